import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { RefineResource } from 'nestjs-refine';
import { beforeAll, expect, it } from 'vitest';
import { idsOf } from '../../fixtures/callers.js';
import { useApp } from '../../support/index.js';

@Entity()
@RefineResource({ filterable: 'all' })
class Reading {
  @PrimaryKey() id!: number;
  @Property({ index: true }) takenAt!: Date;
}

const sent: [sql: string, params: readonly unknown[]][] = [];
const app = useApp({ resources: [Reading], orm: { onQuery: (sql, params) => (sent.push([sql, params]), sql) } });

/** The first four are one moment. */
const SPELLINGS = [
  Date.parse('2026-03-01T23:30:00Z'),
  '2026-03-01 23:30:00',
  '2026-03-02T13:30:00.000+14:00',
  '2026-03-01T11:30:00-12:00',
  '2026-03-01T23:30:00.000001Z',
  Date.parse('2026-03-01T23:29:59.999Z'),
  '2031-01-01',
  -1,
];

beforeAll(async () => {
  for (const stored of SPELLINGS) await app.sql('insert into reading (taken_at) values (?)', [stored]);
});

it.each([
  ['eq', '2026-03-01T23:30:00Z', [1, 2, 3, 4]],
  ['in', '2026-03-01T23:30:00.000001Z,2031-01-01T00:00:00Z', [5, 7]],
  ['gt', '2026-03-01T23:30:00Z', [5, 7]],
  ['gte', '2026-03-01T23:30:00Z', [1, 2, 3, 4, 5, 7]],
  ['lt', '2026-03-01T23:30:00Z', [6, 8]],
  ['between', '2026-03-01T23:29:59.999Z,2026-03-01T23:30:00Z', [1, 2, 3, 4, 6]],
])('finds every spelling of a moment through its index, with %s', async (operator, value, ids) => {
  expect(idsOf(await app.get(`/readings?filter[takenAt][${operator}]=${value}`))).toEqual(ids);
  const [sql, params] = sent.at(-1)!;
  const plan = JSON.stringify(await app.sql(`explain query plan ${sql}`, [...params]));
  expect(plan).toContain('INDEX reading_taken_at_index (taken_at>? AND taken_at<?)');
  expect(plan).not.toContain('SCAN');
});
