import { Entity, Enum, ManyToOne, PrimaryKey, Property, Unique } from '@mikro-orm/decorators/legacy';
import { anyone, Filterable, refineEntities, RefineField, RefineResource, Relation } from 'nestjs-refine';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { json, readerOf } from '../query/reading/rows.js';
import { dataOf, startApp, useApp } from '../support/index.js';

@Entity()
@RefineResource({ access: anyone, owner: 'owner' })
class Locker {
  @PrimaryKey() code!: string;
  @Property() owner!: string;
  @Property({ nullable: true }) note?: string;
}

@Entity()
@Unique({ properties: ['shelf', 'slot'], name: 'one_place' })
@RefineResource({ access: anyone, filterable: 'all', sortable: 'all' })
class Parcel {
  @PrimaryKey() @RefineField({ readOnly: false }) id!: number;
  @Property({ nullable: true }) @Filterable({ operators: ['eq', 'in', 'ieq', 'contains', 'match'] }) label?: string;
  @Property({ nullable: true, type: 'text' }) story?: string;
  @Enum({ nullable: true, items: ['small', 'large', 'medium'] }) size?: string;
  @Property({ nullable: true, unique: true }) serial?: string;
  @Property({ nullable: true }) shelf?: string;
  @Property({ nullable: true }) slot?: number;
  @Property({ type: 'integer', defaultRaw: '(6 * 7)' }) weight?: number;
  @Property({ nullable: true, type: 'double' }) ratio?: number;
  @Property({ nullable: true, type: 'float' }) width?: number;
  @Property({ nullable: true, type: 'decimal', precision: 15, scale: 12 }) price?: string;
  @Property({ nullable: true, type: 'bigint' }) big?: bigint;
  @Property({ nullable: true }) sentAt?: Date;
  @Property({ nullable: true, type: 'string[]' }) marks?: string[];
  @Property({ nullable: true, type: 'json' }) extra?: object;
  @ManyToOne(() => Locker, { nullable: true }) @Relation() locker?: Locker;
}

describe('where SQL databases differ by themselves', () => {
  const app = useApp({
    resources: [Locker, Parcel],
    refine: { auth: { authenticate: (request) => ({ sub: decodeURIComponent(String(request.headers['x-user'])) }) } },
  });
  const as = (user: string) => ({ headers: { 'x-user': encodeURIComponent(user) } });
  const { body, data, ids } = readerOf(app);
  const store = (field: string, values: unknown[]) =>
    dataOf(
      app.post(
        '/parcels/batch',
        values.map((value) => ({ [field]: value })),
      ),
    );
  const where = (field: string, operator: string, value: unknown) =>
    ids(`/parcels?limit=99&filters=${json([{ field, operator, value }])}`);
  const walk = async (sort: string) => {
    const seen: number[] = [];
    for (let cursor = ''; cursor !== null && seen.length < 30;) {
      const page = await body(`/parcels?sort=${sort}&pageSize=1&cursor=${cursor}`);
      seen.push(page.data[0].id);
      cursor = page.meta.cursor.next;
    }
    expect(seen).toEqual(await ids(`/parcels?sort=${sort}&limit=99`));
    return seen;
  };
  beforeEach(() => app.reset());

  it('tells case, accents and trailing spaces apart, in filters and in groups', async () => {
    const labels = ['resume', 'Resume', 'résumé', 'resume ', '😀', '😁'];
    await store('label', labels);
    for (const [index, label] of labels.entries()) expect(await where('label', 'eq', label)).toEqual([index + 1]);
    expect(await where('label', 'in', ['RESUME', 'resume ', '😁'])).toEqual([4, 6]);
    expect(await where('label', 'ieq', 'RESUME')).toEqual([1, 2]);
    expect(await where('label', 'contains', 'ÉSUMÉ')).toEqual([3]);
    const groups = await data('/parcels/aggregate?groupBy=label');
    expect(groups.map(({ group }) => group.label).toSorted()).toEqual(labels.toSorted());
  });

  it.each(['ADA', 'ada ', 'adá'])(
    "keeps ada's row from %j, and answers to no such spelling of its id",
    async (like) => {
      await dataOf(app.post('/lockers', { code: 'ada' }, as('ada')));
      const path = `/lockers/${encodeURIComponent(like)}`;
      const answers = [
        await app.get('/lockers/ada', as(like)),
        await app.delete('/lockers/ada', as(like)),
        await app.get(path, as('ada')),
        await app.patch(path, { note: 'x' }, as('ada')),
        await app.delete(path, as('ada')),
        await app.post('/parcels', { locker: like }, as('ada')),
      ];
      expect(answers.map(({ status }) => status)).toEqual([404, 404, 404, 404, 404, 422]);
      await app.post('/lockers?onConflict=update', { code: like, note: 'x' }, as(like));
      expect(await app.db.rows(Locker, ['note'], { code: 'ada' })).toEqual([{ note: null }]);
    },
  );

  it('takes the signs of every kind of pattern as they are', async () => {
    const signs = ['*', '?', '[', ']', '^', '!', '-', '[a]'];
    await store('label', [...signs.slice(0, -1), 'a']);
    for (const [index, sign] of signs.entries())
      expect(await where('label', 'contains', sign)).toEqual(index < 7 ? [index + 1] : []);
  });

  it.each(['^a|b', 'a$|^c', '^[^a]{2,3}$', '^日.$', '本', 'a.b', '\\d\\.', '^(ab)*$', 'A'])(
    'matches %s as JavaScript does',
    async (pattern) => {
      const labels = ['ab', 'cb', 'ca', '日本', 'a\nb', 'x1.', 'abab', 'A'];
      await store('label', labels);
      const expected = labels.flatMap((label, index) => (RegExp(pattern, 's').test(label) ? index + 1 : []));
      expect(await where('label', 'match', pattern)).toEqual(expected);
    },
  );

  it('finds whole elements of an array, whatever its neighbours hold', async () => {
    await store('marks', [['x,a,y'], ['a'], [''], [], ['\\', '",a,"', 'b\n']]);
    expect(await where('marks', 'eq', 'a')).toEqual([2]);
    expect(await where('marks', 'eq', '')).toEqual([3]);
    expect(await where('marks', 'ina', ['\\', '",a,"', 'b\n'])).toEqual([5]);
    expect((await data('/parcels/3')).marks).toEqual(['']);
  });

  it('orders JSON by type and then by value', async () => {
    const values = [true, 10, 'b', null, 9, false, 'null', -0.5, 1e21, '10', 'a'];
    await store(
      'extra',
      values.map((n) => ({ n })),
    );
    const inOrder = ['10', 'a', 'b', 'null', -0.5, 9, 10, 1e21, false, true, null];
    expect((await walk('extra.n')).map((id) => values[id - 1])).toEqual(inOrder);
    expect((await walk('-extra.n')).map((id) => values[id - 1])).toEqual(inOrder.toReversed());
    expect((await data('/parcels/aggregate?groupBy=extra.n')).map(({ group }) => group['extra.n'])).toEqual(inOrder);
    expect(await where('extra.n', 'eq', true)).toEqual([1]);
    expect(await where('extra.n', 'in', [0, 1, 'B', 'null'])).toEqual([7]);
  });

  it('follows a JSON path through arrays, and by any key', async () => {
    await store('extra', [
      { a: [{ b: 1 }, { b: [2, 3] }] },
      { a: { b: 3 } },
      { a: [[{ b: 3 }]] },
      { 'é"\\*': 3 },
      { A: { b: 3 } },
    ]);
    expect(await where('extra.a.b', 'eq', 3)).toEqual([1, 2]);
    expect(await where('extra.a.b', 'null', true)).toEqual([3, 4, 5]);
    expect(await where('extra.é"\\*', 'eq', 3)).toEqual([4]);
  });

  it.each([
    ['size', ['small', 'large', null, 'medium'], [2, 4, 1, 3]],
    ['width', [0.3, 0.1, 0.1, 1e-7], [4, 2, 3, 1]],
    ['ratio', [0.1 + 0.2, 0.3, 204.5209115371227, 0.007167009679397512], [4, 2, 1, 3]],
    ['big', ['9007199254740993', '9007199254740992', '-9223372036854775808'], [3, 2, 1]],
    ['price', ['0.000000100000', '204.520911537122', '-1.000000000000'], [3, 1, 2]],
  ])('keeps, finds and walks %s', async (field, values, order) => {
    expect((await store(field, values)).map((record) => record[field])).toEqual(values);
    for (const [index, value] of values.entries()) expect(await where(field, 'eq', value)).toContain(index + 1);
    expect(await walk(field)).toEqual(order);
  });

  it('walks long texts that differ only at their ends', async () => {
    await store(
      'story',
      ['c', 'a', 'b'].map((end) => 'x'.repeat(3000) + end),
    );
    expect(await walk('story')).toHaveLength(3);
    expect(await data('/parcels/aggregate?groupBy=story')).toHaveLength(3);
  });

  it('adds up and averages with every digit', async () => {
    await dataOf(app.post('/parcels/batch', [{ price: '0.1', slot: 1 }, { price: '0.2', slot: 0 }, { slot: 0 }]));
    expect(await data('/parcels/aggregate?metrics=sum:price,avg:slot')).toMatchObject([
      { sum: { price: '0.300000000000' }, avg: { slot: 1 / 3 } },
    ]);
  });

  it.each([
    ['hour', 'America/New_York', ['1969-12-31T18', '2026-03-08T01', '2026-03-08T03', '2026-09-30T19', '2026-11-01T01']],
    [
      'hour',
      'Australia/Lord_Howe',
      ['1970-01-01T09', '2026-03-08T17', '2026-03-08T18', '2026-10-01T10', '2026-11-01T16', '2026-11-01T17'],
    ],
    ['day', 'UTC', ['1969-12-31', '2026-03-08', '2026-09-30', '2026-11-01']],
    ['week', 'UTC', ['1969-12-29', '2026-03-02', '2026-09-28', '2026-10-26']],
    ['quarter', 'UTC', ['1969-10-01', '2026-01-01', '2026-07-01', '2026-10-01']],
    ['quarter', 'Europe/Paris', ['1970-01-01', '2026-01-01', '2026-10-01']],
  ])('cuts moments to the %s in %s, around its clock changes', async (bucket, zone, starts) => {
    // prettier-ignore
    await store('sentAt', [
      '1969-12-31T23:59:59.500Z', '2026-03-08T06:59:59.999Z', '2026-03-08T07:00:00Z', '2026-09-30T23:45:00Z',
      '2026-11-01T05:30:00Z', '2026-11-01T06:30:00Z',
    ]);
    const groups = await data(`/parcels/aggregate?groupBy=sentAt:${bucket}&tz=${zone}`);
    expect(groups.map(({ group }) => group.sentAt.slice(0, 13))).toEqual(starts);
  });

  it('gives each row of a batch its own key and defaults, when only some bring theirs', async () => {
    const rows = [{ label: 'a' }, { label: 'b', id: 50, weight: 1 }, { label: 'c' }, { label: 'd', weight: 2 }];
    const created = await dataOf(app.post('/parcels/batch', rows));
    expect(created).toMatchObject(rows.map((row) => ({ weight: 42, ...row })));
    expect(await data('/parcels?sort=label')).toEqual(created);
  });

  it('names the item of a batch that takes a unique value', async () => {
    await dataOf(app.post('/parcels/batch', [{ serial: 's', shelf: 'a-b', slot: 1 }, { shelf: 'a-b', slot: 2 }, {}]));
    const taken = async (method: string, rows: object[]) => {
      const answer = await app.request(method, '/parcels/batch', { body: rows });
      return [answer.status, ...Object.keys(answer.body.errors)];
    };
    const many = Array.from({ length: 400 }, (_, index) => ({ serial: `n${index}` }));
    expect(await taken('POST', [...many, { serial: 's' }, { serial: 't' }])).toEqual([409, '400.serial']);
    expect(await taken('POST', [{ serial: 't' }, { serial: 't' }, { serial: 'u' }])).toEqual([409, '1.serial']);
    expect(
      await taken('PATCH', [
        { id: 2, slot: 1 },
        { id: 3, slot: 1 },
      ]),
    ).toEqual([409, '0.shelf', '0.slot']);
    expect(await ids('/parcels')).toHaveLength(3);
  });
});

it("leaves a migration nothing to change in the module's own tables", async () => {
  const { orm, close } = await startApp({ entities: refineEntities, resources: [] });
  onTestFinished(close);
  expect(await orm.schema.getUpdateSchemaSQL({ wrap: false })).toBe('');
});
