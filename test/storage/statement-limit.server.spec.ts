import { Entity, Formula, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { Filterable, RefineResource } from 'nestjs-refine';
import { beforeAll, expect, it } from 'vitest';
import { DATABASE, MYSQL_FAMILY, describeOnAdapters, useApp } from '../support/index.js';

const [SLEEP, SLEEPERS] = MYSQL_FAMILY
  ? [
      '(select sleep(600))',
      "select id from information_schema.processlist where db = database() and state = 'User sleep'",
    ]
  : [
      '(select 1 from pg_sleep(600))',
      "select pid from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'",
    ];

@Entity()
@RefineResource({ limits: { statementMs: 300 } })
class Report {
  @PrimaryKey({ type: 'integer' }) id!: number;

  // Runs far longer than a test may, so only a cancellation lets one pass.
  @Formula(SLEEP, { type: 'integer', lazy: true }) @Filterable() slow!: number;
}

describeOnAdapters('the statement limit', (adapter) => {
  const app = useApp({ adapter, resources: [Report], orm: { pool: { min: 1, max: 2 } } });
  beforeAll(() => app.sql('insert into report (id) values (1)'));
  const sleepers = () => app.sql(SLEEPERS);

  it.each([
    '/reports?fields=slow',
    '/reports/1?fields=slow',
    '/reports/count?slow=1',
    '/reports/aggregate?groupBy=slow',
  ])('cancels %s in the database', async (path) => {
    expect((await app.get(path)).body).toMatchObject({
      code: 'limit_exceeded',
      message: expect.stringContaining('limits.statementMs'),
    });
    await expect.poll(sleepers).toEqual([]);
  });

  it('cancels when slow reads hold every connection, and then serves as before', async () => {
    const answers = await Promise.all([1, 2, 3, 4, 5].map(() => app.get('/reports?slow=1')));
    expect(answers.map(({ body }) => body.code)).toEqual(Array(5).fill('limit_exceeded'));
    await expect.poll(sleepers).toEqual([]);
    expect((await app.get('/reports')).body.data).toEqual([{ id: 1 }]);
    if (DATABASE === 'postgres') expect(await app.sql('show statement_timeout')).toEqual([{ statement_timeout: '0' }]);
  });
});
