import { defineEntity, p } from '@mikro-orm/core';
import { defineResource } from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import { readerOf } from '../query/reading/rows.js';
import { dataOf, describeOnAdapters, useApp } from '../support/index.js';

const Lap = defineEntity({
  name: 'Lap',
  properties: {
    id: p.integer().primary(),
    start: p.time().nullable().index(),
    split: p.time().columnType('time(3)').nullable(),
    finish: p.time().columnType('time(6)').default('00:00:00').index(),
  },
});
defineResource(Lap, { filterable: 'all', sortable: 'all' });

describeOnAdapters('a time with a fraction of a second', (adapter) => {
  const app = useApp({ adapter, resources: [Lap] });
  const { body, data, ids } = readerOf(app);
  const store = (...rows: object[]) => dataOf(app.post('/laps/batch', rows));
  beforeEach(() => app.reset());

  it('is refused where the column would round it or cut it', async () => {
    const answer = await app.post('/laps', { start: '23:59:59.5', split: '10:00:00.0005' });
    expect([answer.status, answer.body.errors]).toEqual([
      422,
      { start: ['must have whole seconds'], split: ['must have at most 3 decimal places'] },
    ]);
  });

  it('has one spelling', async () => {
    const shown = { start: '10:00:00', split: '10:00:10.05', finish: '23:59:59.999999' };
    expect(await store({ ...shown, start: '10:00:00.000', split: '10:00:10.050000' })).toMatchObject([shown]);
    expect(await data('/laps/1')).toMatchObject(shown);
    expect(await dataOf(app.patch('/laps/1', { split: '10:00' }))).toMatchObject({ split: '10:00:00' });
  });

  it('is compared in full with a column of whole seconds', async () => {
    await store({ start: '10:00:00' }, { start: '10:00:01' });
    const expected = { eq: [], in: [], lt: [1], lte: [1], gt: [2], gte: [2] };
    for (const [operator, found] of Object.entries(expected))
      expect(await ids(`/laps?filter[start][${operator}]=10:00:00.5`), operator).toEqual(found);
  });

  it.each(['split', 'finish'])(
    "is found, walked and grouped in %s, however the app's code spelled it",
    async (field) => {
      const em = app.em();
      for (const time of ['10:00:00.500', '10:00:00.000', '10:00:00.5', '10:00:00.05', '10:00:00', '10:00:10'])
        await em.persist(em.create(Lap, { [field]: time })).flush();

      const expected = { eq: [1, 3], in: [1, 3], lt: [2, 4, 5], lte: [1, 2, 3, 4, 5], gt: [6], gte: [1, 3, 6] };
      for (const [operator, found] of Object.entries(expected))
        expect(await ids(`/laps?filter[${field}][${operator}]=10:00:00.50`), operator).toEqual(found);
      expect(await ids(`/laps?filter[${field}][between]=10:00,10:00:00.4999`)).toEqual([2, 4, 5]);

      const walked: number[] = [];
      for (let cursor = ''; cursor !== null && walked.length < 9;) {
        const page = await body(`/laps?sort=${field}&pageSize=1&cursor=${cursor}`);
        walked.push(page.data[0].id);
        cursor = page.meta.cursor.next;
      }
      expect(walked).toEqual([2, 5, 4, 1, 3, 6]);

      const groups = await data(`/laps/aggregate?groupBy=${field}&metrics=count,max:${field}`);
      expect(groups).toEqual(
        Object.entries({ '10:00:00': 2, '10:00:00.05': 1, '10:00:00.5': 2, '10:00:10': 1 }).map(([time, count]) => ({
          group: { [field]: time },
          count,
          max: { [field]: time },
        })),
      );
    },
  );

  it('sorts a missing one last', async () => {
    await store({}, { split: '10:00:00.5' });
    expect(await ids('/laps?sort=split')).toEqual([2, 1]);
    expect(await ids('/laps?filter[split][lt]=11:00')).toEqual([2]);
  });
});
