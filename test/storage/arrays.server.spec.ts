import { defineEntity, p, types } from '@mikro-orm/core';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { defineResource, RefineResource } from 'nestjs-refine';
import { beforeEach, expect, it, onTestFinished } from 'vitest';
import { readerOf } from '../query/reading/rows.js';
import { DATABASE, MYSQL_FAMILY } from '../support/databases/kind.mjs';
import { dataOf, describeOnAdapters, startApp, useApp } from '../support/index.js';

const Series = defineEntity({
  name: 'Series',
  abstract: true,
  properties: { id: p.integer().primary(), counts: p.integer().array().nullable() },
});
const Range = defineEntity({ name: 'Range', embeddable: true, properties: { steps: p.integer().array() } });
const Gauge = defineEntity({
  name: 'Gauge',
  extends: Series,
  properties: {
    ratios: p.double().array().nullable(),
    totals: p.bigint().array().nullable(),
    prices: p.decimal().precision(6).scale(2).array().nullable(),
    moments: p.datetime().array().nullable(),
    names: p.string().array().nullable(),
    range: () => p.embedded(Range).nullable(),
  },
});
defineResource(Gauge, { filterable: 'all' });

@Entity()
@RefineResource({ filterable: 'all' })
class Meter {
  @PrimaryKey() id!: number;
  @Property({ type: types.integer, array: true, nullable: true }) counts?: number[];
  @Property({ type: 'double', array: true, nullable: true }) ratios?: number[];
  @Property({ type: 'bigint', array: true, nullable: true }) totals?: string[];
  @Property({ type: 'decimal', array: true, nullable: true }) prices?: string[];
  @Property({ type: 'datetime', array: true, nullable: true }) moments?: Date[];
  @Property({ type: 'boolean', array: true, nullable: true }) flags?: boolean[];
}

describeOnAdapters('arrays, which some databases keep as text', (adapter) => {
  const app = useApp({ adapter, entities: [Series, Range], resources: [Gauge, Meter] });
  const { data, ids } = readerOf(app);
  beforeEach(() => app.reset());

  it.each([
    ['counts', 9, 10],
    ['ratios', 9.5, 10.25],
    ['totals', '9', '9007199254740993'],
    ['totals', '9', '10'],
    ['prices', '9.25', '10.25'],
    ['moments', '2026-03-01T12:00:00.250Z', '2026-03-01T12:00:00.500Z'],
  ])('keeps %s in their own type, and puts %s before %s', async (field, low, high) => {
    for (const path of ['/gauges', '/meters']) {
      const rows = [{ [field]: [low] }, { [field]: [high, low] }];
      await dataOf(app.post(`${path}/batch`, rows));
      expect(await data(path)).toMatchObject(rows);
      expect(await ids(`${path}?filter[${field}][eq]=${high}`)).toEqual([2]);
      expect(await ids(`${path}?filter[${field}][gt]=${low}`)).toEqual([2]);
    }
  });

  it('keeps numbers in an embeddable, and digits in an array of text', async () => {
    const row = { range: { steps: [9, 10] }, names: ['09'] };
    await dataOf(app.post('/gauges', row));
    expect(await data('/gauges/1')).toMatchObject(row);
  });

  it('keeps booleans', async () => {
    const rows = [{ flags: [true] }, { flags: [false, true] }];
    await dataOf(app.post('/meters/batch', rows));
    expect(await data('/meters')).toMatchObject(rows);
    expect(await ids('/meters?filter[flags][eq]=false')).toEqual([2]);
  });
});

it('keeps `p.boolean().array()`, or stops the boot where the ORM would misread it', async () => {
  const Panel = defineEntity({ name: 'Panel', properties: { id: p.integer().primary(), flags: p.boolean().array() } });
  const starting = startApp({ resources: [defineResource(Panel)] });
  if (MYSQL_FAMILY || DATABASE === 'sqlite')
    return expect(starting).rejects.toThrow(/Panel.flags: .* would read each false as true/);
  const app = await starting;
  onTestFinished(app.close);
  await dataOf(app.post('/panels', { flags: [false, true] }));
  expect(await dataOf(app.get('/panels/1'))).toMatchObject({ flags: [false, true] });
});
