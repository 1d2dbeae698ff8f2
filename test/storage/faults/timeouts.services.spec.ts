import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { RefineResource } from 'nestjs-refine';
import pg from 'pg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { describeOnAdapters, useApp } from '../../support/index.js';
import { eventually, rowsOf } from './orders.js';

@Entity()
@RefineResource()
class Memo {
  @PrimaryKey() id!: number;
  @Property() text!: string;
}

const POOL_SIZE = 2;

describe.each([
  { setting: 'statement_timeout', ofRead: [400, 'limit_exceeded'] },
  { setting: 'query_timeout', ofRead: [503, 'unavailable'] },
])("the app's own $setting", ({ setting, ofRead }) => {
  describeOnAdapters('on a locked table', (adapter) => {
    const app = useApp({
      adapter,
      entities: [Memo],
      orm: { pool: { min: 0, max: POOL_SIZE }, driverOptions: { [setting]: 2_000 } },
    });

    it('gives no 500, and leaves no connection busy or in a transaction', async () => {
      const url = app.orm.config.get('clientUrl')!;
      await eventually(async () => expect((await app.post('/memos', { text: 'kept' })).status).toBe(201));
      const holder = new pg.Client({ connectionString: url });
      await holder.connect();
      onTestFinished(() => holder.end());
      await holder.query('begin; lock memo');

      const answers = await Promise.all([app.get('/memos'), app.patch('/memos/1', { text: 'late' })]);
      expect(answers.map(({ status, body }) => [status, body.code])).toEqual([ofRead, [503, 'unavailable']]);
      // A connection that still waited for the lock would hold these up.
      await Promise.all(Array.from({ length: POOL_SIZE }, () => app.sql('select 1')));

      await holder.query('commit');
      const open = `select from pg_stat_activity where datname = current_database() and state like 'idle in%'`;
      await eventually(async () => expect(await rowsOf(url, open)).toEqual([]));
      expect((await app.get('/memos/1')).body.data.text).toBe('kept');
    });
  });
});
