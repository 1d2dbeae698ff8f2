import { EXACT_COLLATION } from '../../support/databases/mysql.js';
import { Embeddable, Embedded, Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Type } from 'class-transformer';
import { IsBoolean, IsDate, IsIn, IsInt, IsNumber, IsObject, IsOptional, IsString } from 'class-validator';
import fc from 'fast-check';
import { refineEntities, RefineResource } from 'nestjs-refine';
import { beforeAll, expect, it } from 'vitest';
import { MYSQL_FAMILY } from '../../support/databases/kind.mjs';
import { useApp } from '../../support/index.js';
import { UndoingStore } from './support.js';

const seed = Number(process.env.TEST_SEED ?? 20260301);
const numRuns = Number(process.env.TEST_RUNS ?? 100);
const open = { filterable: 'all', sortable: 'all', searchable: ['title', 'site', 'labels'] } as const;

/** Columns sort by their collation, and the others by code point. */
const byCodePoint = MYSQL_FAMILY ? { collation: EXACT_COLLATION } : {};

@Embeddable()
class Site {
  @Property() @IsString() city!: string;
  @Property({ nullable: true }) @IsOptional() @IsInt() zip?: number;
}

@Embeddable()
class Part {
  @Property() @IsString() name!: string;
  @Property({ nullable: true }) @IsOptional() @IsInt() count?: number;
}

@Entity({ abstract: true })
abstract class Item {
  @Property() @IsInt() place!: number;
  @Property({ ...byCodePoint }) @IsString() title!: string;
  @Property({ ...byCodePoint, nullable: true }) @IsOptional() @IsString() subtitle?: string;
  @Property() @IsIn(['draft', 'review', 'live']) status!: string;
  @Property({ nullable: true }) @IsOptional() @IsInt() views?: number;
  @Property({ type: 'double', nullable: true }) @IsOptional() @IsNumber() rating?: number;
  @Property({ type: 'bigint', nullable: true }) @IsOptional() bytes?: bigint;
  @Property({ nullable: true }) @IsOptional() @IsBoolean() published?: boolean;
  @Property({ length: 3, nullable: true }) @IsOptional() @IsDate() seenAt?: Date;
  @Property({ type: 'string[]', nullable: true }) @IsOptional() @IsString({ each: true }) labels?: string[];
  @Property({ type: 'json', nullable: true }) @IsOptional() @IsObject() config?: object;
  @Embedded(() => Site, { object: true, nullable: true }) @IsOptional() @Type(() => Site) site?: Site;
  @Embedded(() => Part, { array: true }) @Type(() => Part) parts!: Part[];
}

@Entity()
@RefineResource(open)
class Column extends Item {
  @PrimaryKey() id!: number;
}

@RefineResource({ ...open, store: new UndoingStore() })
class Memory extends Item {
  @IsInt() id!: number;
}

@RefineResource({ ...open, store: 'documents' })
class Document extends Item {}

const app = useApp({
  entities: [Column, Site, Part, ...refineEntities],
  refine: { resources: [Column, Memory, Document] },
});

const PIECES = ['a', 'A', 'b', 'é', 'É', 'Ж', 'ж', '日', 'ｚ', '😀', '%', '_', '\\', "'", '"', '1', '10', '2'];
const text = fc.array(fc.constantFrom(...PIECES), { minLength: 1, maxLength: 2 }).map((pieces) => pieces.join(''));
const integer = fc.constantFrom(-10, -2, 0, 2, 9, 10, 100);
const float = fc.constantFrom(-0.5, 0.25, 2, 10.5, 1e6);
const bigint = fc.constantFrom('-5', '9', '10', '9007199254740992', '9007199254740993');
const status = fc.constantFrom('draft', 'review', 'live');
const MOMENTS = [
  '2025-12-31T23:59:59.999Z',
  '2026-01-01T00:00:00.000Z',
  '2026-03-29T01:30:00.000Z',
  '2026-04-05T22:00:00.001Z',
];
const bound = fc.constantFrom(
  ...MOMENTS,
  '2025-12-31',
  '2026-01-01',
  '2026-01-01T00:00:00.000500Z',
  '2026-03-29T03:30+02:00',
);
const maybe = <T>(values: fc.Arbitrary<T>) => fc.option(values, { freq: 4 });
const loose = fc.oneof(integer, text, fc.boolean());

const ITEMS = fc.sample(
  fc.record({
    title: text,
    subtitle: maybe(fc.oneof(text, fc.constant(''))),
    status,
    views: maybe(integer),
    rating: maybe(float),
    bytes: maybe(bigint),
    published: maybe(fc.boolean()),
    seenAt: maybe(fc.constantFrom(...MOMENTS)),
    labels: maybe(fc.array(text, { maxLength: 3 })),
    config: maybe(
      fc.record(
        { size: maybe(integer), any: fc.oneof(loose, fc.array(loose, { maxLength: 2 })) },
        { requiredKeys: [] },
      ),
    ),
    site: maybe(fc.record({ city: text, zip: maybe(integer) })),
    parts: fc.array(fc.record({ name: text, count: maybe(integer) }), { maxLength: 2 }),
  }),
  { seed, numRuns: 50, unbiased: true },
);

const EQUALITY = ['eq', 'ne', 'in', 'nin', 'null', 'nnull'];
const ORDERED = [...EQUALITY, 'lt', 'lte', 'gt', 'gte', 'between', 'nbetween'];
const LIKES = ['contains', 'startswith', 'endswith'].flatMap((name) => [name, `n${name}`, `${name}s`, `n${name}s`]);
const TEXTUAL = [...ORDERED, ...LIKES, 'ieq'];

const leafOf = (fields: string[], values: fc.Arbitrary<unknown>, operators: string[]) => ({
  weight: fields.length,
  arbitrary: fc.constantFrom(...operators).chain((operator) => {
    let value = values;
    if (/^n?null$/.test(operator)) value = fc.constant(true);
    if (/^n?ina?$/.test(operator)) value = fc.array(values, { minLength: 1, maxLength: 3 });
    if (operator.endsWith('between')) value = fc.tuple(values, values);
    return fc.record({ field: fc.constantFrom(...fields), operator: fc.constant(operator), value });
  }),
});
const leaf: fc.Arbitrary<object> = fc.oneof(
  leafOf(['title', 'subtitle', 'site.city', 'parts.name', 'config.any'], text, TEXTUAL),
  leafOf(['views', 'site.zip', 'parts.count', 'config.size', 'config.any'], integer, ORDERED),
  leafOf(['labels', 'labels'], text, [...TEXTUAL, 'ina', 'nina']),
  leafOf(['seenAt', 'seenAt', 'seenAt'], bound, ORDERED),
  leafOf(['rating'], float, ORDERED),
  leafOf(['bytes'], bigint, ORDERED),
  leafOf(['status'], status, EQUALITY),
  leafOf(['published', 'config.any'], fc.boolean(), EQUALITY),
  leafOf(['site', 'parts', 'config'], fc.constant(true), ['null', 'nnull']),
);
const treeOf = (depth: number): fc.Arbitrary<object> =>
  depth === 0
    ? leaf
    : fc.oneof(
        leaf,
        fc.record({ operator: fc.constantFrom('and', 'or'), value: fc.tuple(treeOf(depth - 1), treeOf(depth - 1)) }),
        fc.record({ operator: fc.constant('not'), value: fc.tuple(treeOf(depth - 1)) }),
      );
const filters = treeOf(2).map((tree) => `filters=${encodeURIComponent(JSON.stringify([tree]))}`);

const SCALARS = [
  'title',
  'subtitle',
  'status',
  'views',
  'rating',
  'bytes',
  'published',
  'seenAt',
  'site.zip',
  'config.size',
];
const sorts = fc
  .tuple(fc.shuffledSubarray(SCALARS, { minLength: 1, maxLength: 3 }), fc.infiniteStream(fc.constantFrom('', '-')))
  .map(([fields, signs]) => `sort=${fields.map((field) => signs.next().value + field).join(',')}`);

async function bodyOf(path: string) {
  const { status, body, text } = await app.get(path);
  expect(status, `${path}\n${text}`).toBe(200);
  return body;
}

const placesIn = ({ data, total }) => ({ places: data.map(({ place }) => place), total });

/** Holds a store of its own and documents to what columns answer. */
function expectAgreement<T>(
  values: fc.Arbitrary<T>,
  ask: (root: string, value: T) => Promise<unknown>,
  runs = numRuns,
) {
  return fc.assert(
    fc.asyncProperty(values, async (value) => {
      const [columns, memories, documents] = await Promise.all(
        ['/columns', '/memories', '/documents'].map((root) => ask(root, value)),
      );
      expect({ memories, documents }).toEqual({ memories: columns, documents: columns });
    }),
    { seed, numRuns: runs, unbiased: true, endOnFailure: true },
  );
}

beforeAll(async () => {
  for (const root of ['/columns', '/memories', '/documents']) {
    const { status, text } = await app.post(
      `${root}/batch`,
      ITEMS.map((item, place) => ({ ...item, place })),
    );
    expect(status, text).toBe(201);
  }
});

it('shows the same records', () =>
  expectAgreement(
    fc.constant('limit=99'),
    async (root, query) => (await bodyOf(`${root}?${query}`)).data.map(({ id, createdAt, updatedAt, ...rest }) => rest),
    1,
  ));

it('filters alike', async () => {
  const totals = new Set();
  await expectAgreement(
    filters,
    async (root, query) => {
      const body = await bodyOf(`${root}?limit=99&fields=place&${query}`);
      totals.add(body.total);
      return placesIn(body);
    },
    3 * numRuns,
  );
  expect(totals.size).toBeGreaterThan(20);
});

it('searches alike', () =>
  expectAgreement(
    text,
    async (root, word) => placesIn(await bodyOf(`${root}?limit=99&q=${encodeURIComponent(word)}`)),
    20,
  ));

it('sorts and pages alike', () =>
  expectAgreement(
    fc.tuple(sorts, fc.nat(2)),
    async (root, [sort, page]) => placesIn(await bodyOf(`${root}?${sort}&pageSize=20&page=${page + 1}`)),
    numRuns / 2,
  ));

it('walks cursors alike, there and back', () =>
  expectAgreement(
    sorts,
    async (root, sort) => {
      const pages: unknown[] = [];
      let cursor = { next: '', prev: null };
      for (const way of ['next', 'prev'])
        while (cursor[way] !== null) {
          const body = await bodyOf(`${root}?${sort}&pageSize=17&fields=place&cursor=${cursor[way]}`);
          pages.push(placesIn(body));
          cursor = body.meta.cursor;
        }
      expect(pages).toHaveLength(5);
      return pages;
    },
    numRuns / 5,
  ));

it('aggregates alike', () => {
  const buckets = ['hour', 'day', 'week', 'month', 'quarter', 'year'].map((bucket) => `seenAt:${bucket}`);
  const groups = fc.uniqueArray(fc.constantFrom(...SCALARS, ...buckets), {
    maxLength: 2,
    selector: (name) => name.split(':')[0],
  });
  const metrics = 'count,sum:views,avg:views,sum:rating,sum:bytes,max:bytes,min:title,max:seenAt,min:site.zip';
  const zones = fc.constantFrom('UTC', 'Europe/Berlin', 'Asia/Kathmandu', 'America/Los_Angeles');
  return expectAgreement(
    fc.tuple(groups, zones, filters),
    async (root, [by, zone, filter]) => {
      const groupBy = by.length > 0 ? `&groupBy=${by.join(',')}` : '';
      const { data } = await bodyOf(`${root}/aggregate?metrics=${metrics}&tz=${zone}&${filter}${groupBy}`);
      // Databases keep different numbers of digits in an average.
      return data.map((row) => ({ ...row, avg: row.avg.views?.toFixed(3) }));
    },
    numRuns / 2,
  );
});

it('sorts, filters and fills groups alike, and counts distinct values alike', () => {
  const metric = fc.oneof(
    fc.constantFrom(
      'count',
      'sum:views',
      'avg:views',
      'avg:rating',
      'sum:bytes',
      'avg:bytes',
      'max:bytes',
      'min:views',
    ),
    fc.constantFrom(...SCALARS).map((name) => `distinct:${name}`),
  );
  const sorted = fc.oneof(metric, fc.constantFrom('seenAt', 'max:seenAt'));
  const sign = fc.constantFrom('', '-');
  const having = fc.tuple(metric, fc.constantFrom('eq', 'ne', 'lt', 'gte'), fc.constantFrom(0, 1, 2, 10));
  return expectAgreement(
    fc.tuple(
      fc.constantFrom(...SCALARS.filter((name) => name !== 'seenAt')),
      metric,
      sign,
      sorted,
      sign,
      having,
      fc.boolean(),
    ),
    async (root, [by, shown, first, term, second, [tested, operator, bound], fill]) => {
      const groups = `groupBy=${by},seenAt:quarter&fill=${fill}&sort=${first}${term},${second}${by}&limit=12`;
      return (await bodyOf(`${root}/aggregate?${groups}&metrics=${shown}&having[${tested}][${operator}]=${bound}`))
        .data;
    },
    numRuns / 4,
  );
});
