import { generateKeyPairSync } from 'node:crypto';
import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { discoverOAuthProtectedResourceMetadata } from '@modelcontextprotocol/client';
import { UseGuards } from '@nestjs/common';
import { JwtService } from '@nestjs/jwt';
import { map } from 'rxjs';
import {
  anyone,
  RefineField,
  RefineHooks,
  type RefineOptions,
  RefineResource,
  Relation,
  signedIn,
} from 'nestjs-refine';
import { describe, expect, it } from 'vitest';
import { describeOnAdapters, startApp, useApp } from '../../support/index.js';
import { connect, post, toolCall } from './support.js';

const needsKey = UseGuards({
  canActivate: (context) => context.switchToHttp().getRequest().headers['x-key'] === 'open',
});

/** REST reaches it from a shelf, whose routes run the same guard. */
@Entity()
@RefineResource({ decorators: [needsKey], searchable: ['code'], filterable: 'all' })
class Safe {
  @PrimaryKey() id!: number;
  @Property() code!: string;
}

@Entity()
@RefineResource({ decorators: [needsKey], access: signedIn, filterable: 'all' })
class Shelf {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Safe, { nullable: true }) @Relation({ include: true }) safe?: Safe;
}

@Entity()
@RefineResource({ access: { read: anyone, write: signedIn } })
class Note {
  @PrimaryKey() id!: number;
  @Property() text!: string;
  @Property({ type: 'string', nullable: true }) @RefineField({ writeOnly: true }) pin?: string;
}

@RefineHooks(Note)
class NoteHooks {
  beforeRead() {
    throw new Error('The password of the database is hunter2');
  }
}

const { publicKey, privateKey } = generateKeyPairSync('ec', {
  namedCurve: 'P-256',
  publicKeyEncoding: { type: 'spki', format: 'pem' },
  privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
});
const PROVIDER = { issuer: 'https://id.example.com', audience: 'notes' };
const callerOf = (sub: string) => ({
  token: new JwtService().sign({ sub }, { privateKey, algorithm: 'ES256', expiresIn: 3600, ...PROVIDER }),
});
const LIST = toolCall('list', { resource: 'notes' });

describeOnAdapters('the MCP endpoint', (adapter) => {
  const app = useApp({
    adapter,
    resources: [Note],
    providers: [NoteHooks],
    refine: {
      mcp: true,
      prefix: 'api',
      auth: { jwt: { publicKey, verifyOptions: PROVIDER } },
      trustedOrigins: ['https://trusted.example.com'],
      rateLimit: { requests: 3, by: ({ user }) => (user?.sub === 'busy' ? 'busy' : false) },
    },
    setup(nest) {
      nest.setGlobalPrefix('v1');
      nest.enableCors({ origin: ['https://app.example.com'], credentials: true });
      nest.useGlobalInterceptors({ intercept: (_context, next) => next.handle().pipe(map((result) => ({ result }))) });
    },
  });
  const PATH = '/v1/api/mcp';
  const METADATA = `/.well-known/oauth-protected-resource${PATH}`;

  it('only reads, unless writes are switched on', async () => {
    const { client, use } = await connect(app.url + PATH, callerOf('ada'));
    expect((await client.listTools()).tools.map(({ name }) => name)).toEqual(['describe', 'list', 'get', 'aggregate']);
    const create = client.callTool({ name: 'create', arguments: { resource: 'notes', data: { text: 'Hi' } } });
    await expect(create).rejects.toThrow('There is no tool "create"');
    expect(await use('list', { resource: 'notes' })).toMatchObject({ data: [], total: 0 });
    expect((await use('describe')).resources).toMatchObject([
      { tools: ['list', 'get', 'aggregate'], fields: [{ name: 'id' }, { name: 'text' }] },
    ]);
  });

  it('sends a stranger to the identity provider, even where a resource is public', async () => {
    const pointer = `resource_metadata="${app.url}${METADATA}"`;
    expect(await post(app, PATH, LIST)).toMatchObject({
      status: 401,
      headers: { 'www-authenticate': `Bearer ${pointer}` },
    });
    expect(await post(app, PATH, LIST, { token: 'forged' })).toMatchObject({
      status: 401,
      headers: { 'www-authenticate': `Bearer error="invalid_token", ${pointer}` },
    });
    expect(await discoverOAuthProtectedResourceMetadata(app.url + PATH)).toEqual({
      resource: app.url + PATH,
      authorization_servers: [PROVIDER.issuer],
      bearer_methods_supported: ['header'],
    });
    const headers = { 'x-forwarded-proto': 'https', 'x-forwarded-host': 'api.example.com' };
    expect((await app.get(METADATA, { headers })).body.resource).toBe(`https://api.example.com${PATH}`);
    expect((await app.get('/.well-known/oauth-protected-resource/other')).status).toBe(404);
  });

  it('admits a page only of an origin that the app names', async () => {
    const statusFrom = async (origin: string, host?: string) =>
      (await post(app, PATH, LIST, { ...callerOf('ada'), headers: { origin, ...(host && { host }) } })).status;
    expect(await statusFrom('https://app.example.com')).toBe(200);
    expect(await statusFrom('https://trusted.example.com')).toBe(200);
    expect(await statusFrom('https://other.example.com')).toBe(403);
    expect(await statusFrom('null')).toBe(403);
    // What a browser sends once a site has pointed its own name at this server.
    expect(await statusFrom('http://other.example.com', 'other.example.com')).toBe(403);
  });

  it('counts each call once against the rate limit', async () => {
    const statuses: number[] = [];
    for (let count = 0; count < 4; count++) statuses.push((await post(app, PATH, LIST, callerOf('busy'))).status);
    expect(statuses).toEqual([200, 200, 200, 429]);
  });

  it('logs a failure, and does not show it', async () => {
    const { fail } = await connect(app.url + PATH, callerOf('ada'));
    const failure = await fail('get', { resource: 'notes', id: 1 });
    expect(failure).toEqual({ statusCode: 500, message: 'Internal Server Error', requestId: expect.any(String) });
    expect(app.logs.join('\n')).toContain(`An MCP tool failed (request ${failure.requestId})`);
  });
});

describe('a relation to a resource that only guards protect', () => {
  const app = useApp({
    resources: [Safe, Shelf],
    refine: { mcp: { writes: true }, auth: { jwt: { publicKey, verifyOptions: PROVIDER } } },
  });

  it('does not exist through MCP, which runs no such guard', async () => {
    const withKey = { ...callerOf('ada'), headers: { 'x-key': 'open' } };
    await app.db.load('Safe', [{ id: 1, code: '1234' }]);
    await app.db.load('Shelf', [{ id: 1, safe: 1 }]);
    expect((await app.get('/shelves', withKey)).body.data).toEqual([{ id: 1, safe: { id: 1, code: '1234' } }]);

    const { use, fail } = await connect(`${app.url}/mcp`, callerOf('ada'));
    expect((await use('list', { resource: 'shelves' })).data).toEqual([{ id: 1 }]);
    const filters = [{ field: 'safe.code', operator: 'eq', value: '1234' }];
    for (const query of [{ include: ['safe'] }, { fields: ['safe.code'] }, { filters }])
      expect((await fail('list', { resource: 'shelves', ...query })).code).toBe('invalid_query');
    expect((await fail('aggregate', { resource: 'shelves', groupBy: ['safe.code'] })).code).toBe('invalid_query');
    expect((await fail('create', { resource: 'shelves', data: { safe: 1 } })).code).toBe('forbidden');
    expect(JSON.stringify(await use('describe'))).not.toContain('code');
  });
});

describe('the option mcp', () => {
  const withAuth = { auth: { jwt: { publicKey } } };

  it.each<[RefineOptions, RegExp]>([
    [{ mcp: { access: signedIn } }, /mcp\.access: it depends on who calls/],
    [{ ...withAuth, mcp: { authorizationServers: ['id.example.com'] } }, /authorizationServers: .* not an HTTP URL/],
  ])('stops the boot when it is wrong (%#)', async (refine, message) => {
    await expect(startApp({ entities: [Note], refine: { resources: [], ...refine } })).rejects.toThrow(message);
  });
});
