import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { MariaDbDriver } from '@mikro-orm/mariadb';
import { MySqlDriver } from '@mikro-orm/mysql';
import { refineEntities, RefineHooks, RefineResource, type UpdateContext } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { EXACT_COLLATION } from '../../support/databases/mysql.js';
import { DATABASE, dataOf, startApp, useApp } from '../../support/index.js';

@Entity()
@RefineResource({ filterable: 'all', sortable: 'all' })
class Member {
  @PrimaryKey() id!: number;
  @Property({ unique: true }) name!: string;
  @Property({ nullable: true, type: 'text' }) story?: string;
  @Property({ nullable: true, type: 'string', columnType: 'varchar(9) character set latin1' }) city?: string;
  @Property({ nullable: true, type: 'json' }) extra?: object;
  @Property({ nullable: true, type: 'datetime', length: 0, index: true }) joinedAt?: Date;
  @Property({ nullable: true, type: 'time', index: true }) opensAt?: string;
}

@Entity()
@RefineResource()
class Voucher {
  @PrimaryKey({ type: 'uuid', defaultRaw: '(uuid())' }) id!: string;
}

@Entity()
@RefineResource()
class Code {
  @PrimaryKey({ type: 'string', columnType: `varchar(9) collate ${EXACT_COLLATION}` }) id!: string;
}

/** Holds each update with the story `meet` until two have locked their rows. */
@RefineHooks(Member)
class Meeting {
  #waiting?: () => void;

  async afterUpdate({ input }: UpdateContext<Member>) {
    if (input.story !== 'meet') return;
    const other = this.#waiting;
    this.#waiting = undefined;
    if (other) other();
    else await new Promise<void>((resolve) => (this.#waiting = resolve));
  }
}

const inMode = (mode: string) => ({
  onCreateConnection: (connection) => connection.executeQuery({ sql: `set sql_mode = '${mode}'`, parameters: [] }),
});

describe(DATABASE, () => {
  const sent: [string, readonly unknown[]][] = [];
  const app = useApp({
    resources: [Member],
    entities: refineEntities,
    providers: [Meeting],
    refine: { idempotency: true },
    orm: { onQuery: (sql, values) => (sent.push([sql, values]), sql) },
  });
  beforeEach(async () => {
    await app.reset();
    await dataOf(
      app.post(
        '/members/batch',
        Array.from({ length: 200 }, (_, index) => ({ name: `m${index}` })),
      ),
    );
  });

  it.each(['name=m7', 'name=m7&name=m9'])('finds %s by the index', async (query) => {
    await app.get(`/members?${query}`);
    const statements = sent.map(([sql, values]) => app.orm.em.getPlatform().formatQuery(sql, values));
    const plan = await app.sql(`explain format=traditional ${statements.findLast((sql) => sql.includes("'m7'"))}`);
    // The page is found by the name, and its rows are then loaded by their keys.
    expect(plan.filter(({ table }) => table && !table.startsWith('<'))).toMatchObject([
      { key: 'PRIMARY', type: expect.toBeOneOf(['const', 'eq_ref']) },
      { key: 'member_name_unique', type: expect.toBeOneOf(['const', 'range']) },
    ]);
  });

  it.each(['story', 'extra.note'])('sorts, walks and groups by a %s that differs only near its end', async (path) => {
    const rows = ['c', 'a', 'b'].map((name) => {
      const story = `${'é'.repeat(2000)}${name}`;
      return { name, story, extra: { note: story } };
    });
    await dataOf(app.post('/members/batch', rows));
    const among = 'name=a&name=b&name=c';
    const walked: string[] = [];
    for (let cursor = ''; cursor !== null && walked.length < 9;) {
      const { body } = await app.get(`/members?${among}&sort=${path}&pageSize=1&cursor=${cursor}`);
      walked.push(body.data[0].name);
      cursor = body.meta.cursor.next;
    }
    expect(walked).toEqual(['a', 'b', 'c']);
    const groups = await dataOf(app.get(`/members/aggregate?${among}&groupBy=${path}&metrics=min:name`));
    expect(groups.map(({ min }) => min.name)).toEqual(['a', 'b', 'c']);
  });

  it('does not round a moment or a time to look it up in an index', async () => {
    await dataOf(app.patch('/members/1', { joinedAt: '2026-01-01T10:00:01Z', opensAt: '10:00:01' }));
    const count = async (filter: string) => (await app.get(`/members/count?${filter}`)).body.count;
    for (const [field, spell] of [
      ['joinedAt', (time) => `2026-01-01T${time}Z`],
      ['opensAt', String],
    ] as const) {
      expect(await count(`${field}=${spell('10:00:01')}`)).toBe(1);
      for (const operator of ['eq', 'in', 'lte'])
        expect(await count(`filter[${field}][${operator}]=${spell('10:00:00.5')}`)).toBe(0);
      expect(await count(`${field}=${spell('10:00:00.5')}&${field}=${spell('10:00:00.6')}`)).toBe(0);
      expect(await count(`filter[${field}][gt]=${spell('10:00:00.5')}`)).toBe(1);
    }
  });

  it("leaves uniqueness to the column's collation", async () => {
    const { status, body } = await app.post('/members/batch', [{ name: 'new' }, { name: 'M7' }]);
    expect([status, body.errors]).toEqual([409, { '1.name': ['is already taken'] }]);
  });

  it.each([
    ['story', 'é'.repeat(40_000), 'does not fit its column'],
    ['city', '日本', 'does not fit its column'],
    ...(DATABASE === 'mariadb' ? [['extra', JSON.parse('['.repeat(32) + ']'.repeat(32)), 'is not allowed']] : []),
  ])('refuses what the column %s cannot hold', async (field, value, reason) => {
    const { status, body } = await app.post('/members', { name: 'new', [field]: value });
    expect([status, body.errors]).toEqual([422, { [field]: [reason] }]);
  });

  it("refuses a filter outside the column's character set", async () => {
    expect((await app.get(`/members?city=${encodeURIComponent('日本')}`)).status).toBe(400);
  });

  it('repeats an answer that is too long for a text column', async () => {
    const rows = ['a', 'b', 'c'].map((name) => ({ name, story: name.repeat(60_000) }));
    const send = () => dataOf(app.post('/members/batch', rows, { headers: { 'Idempotency-Key': 'k' } }));
    expect(await send()).toEqual(await send());
  });

  it('does not report as kept the items that a deadlock undid', async () => {
    const crossing = (first: number, second: number) => {
      const items = [
        { id: first, story: 'meet' },
        { id: second, story: `after ${first}` },
        { id: first + 10, story: 'last' },
      ];
      return app.patch(
        '/members/batch',
        { items, options: { atomic: false } },
        { headers: { 'Idempotency-Key': `k${first}` } },
      );
    };
    const answers = await Promise.all([crossing(1, 2), crossing(2, 1)]);
    expect(answers.map(({ status }) => status).toSorted((a, b) => a - b)).toEqual([200, 503]);
    expect((await app.get('/members/count?story=last')).body.count).toBe(1);
  });

  it.each([
    [{ resources: [Voucher] }, /Voucher\.id: .*`onCreate`/],
    [{ orm: { driver: DATABASE === 'mysql' ? MariaDbDriver : MySqlDriver } }, RegExp(`Use @mikro-orm/${DATABASE}`)],
    [{ orm: { forceUtcTimezone: false } }, /another zone than UTC/],
    [{ orm: inMode('') }, /STRICT_TRANS_TABLES/],
    [{ orm: inMode('STRICT_ALL_TABLES,NO_BACKSLASH_ESCAPES') }, /NO_BACKSLASH_ESCAPES/],
  ])('stops the boot on what it cannot serve (%#)', async (options, message) => {
    await expect(startApp({ resources: [Member], ...options })).rejects.toThrow(message);
  });
});

describe(`the audit log on ${DATABASE}`, () => {
  const app = useApp({ resources: [Code], entities: refineEntities, refine: { audit: true } });

  it('keeps the history of a record when another takes its id in other letters', async () => {
    for (const id of ['abc', 'ABC']) await dataOf(app.post('/codes', { id }));
    expect(await app.sql('select record_id from refine_audit where not superseded')).toHaveLength(2);
  });
});
