// PostGraphile 5 on Node's own server, with no framework around it.
import { createServer } from 'node:http';
import pg from 'pg';
import { postgraphile } from 'postgraphile';
import { sqlValueWithCodec, TYPES } from 'postgraphile/@dataplan/pg';
import { makePgService } from 'postgraphile/adaptors/pg';
import { grafserv } from 'postgraphile/grafserv/node';
import { PostGraphileAmberPreset } from 'postgraphile/presets/amber';
import { makeV4Preset } from 'postgraphile/presets/v4';
import { addPgTableCondition } from 'postgraphile/utils';
import { announce, POOL, readSettings } from './serve.js';

// Its own conditions only test for equality.
const MinViews = addPgTableCondition({ schemaName: 'public', tableName: 'posts' }, 'minViews', ({ graphql, sql }) => ({
  type: graphql.GraphQLInt,
  apply(condition, value) {
    condition.where(sql`${condition.alias}.views >= ${sqlValueWithCodec(value, TYPES.int)}`);
  },
}));

const instance = postgraphile({
  extends: [PostGraphileAmberPreset, makeV4Preset({ simpleCollections: 'both', disableDefaultMutations: true })],
  plugins: [MinViews],
  pgServices: [
    makePgService({ pool: new pg.Pool({ connectionString: readSettings().url, ...POOL }), schemas: ['public'] }),
  ],
});
await instance.getSchema();

const server = createServer();
await instance.createServ(grafserv).addTo(server);
server.listen(0, '127.0.0.1', () => announce(server));
