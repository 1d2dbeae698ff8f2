import { expect, it } from 'vitest';
import { useBlog } from './reading/rows.js';
import { describeOnAdapters } from '../support/index.js';

describeOnAdapters('aggregates', (adapter) => {
  const { data, refusal } = useBlog(adapter);
  const aggregate = (query: string) => data(`/posts/aggregate?${query}`);
  const counts = async (query: string) =>
    ((await aggregate(query)) as { group: object; count: number }[]).map(({ group, count }) => [
      ...Object.values(group),
      count,
    ]);

  it('counts the living rows unless told more', async () => {
    expect(await aggregate('')).toEqual([{ group: {}, count: 5 }]);
  });

  it('gives every metric for each group', async () => {
    expect(await aggregate('groupBy=status&metrics=count,sum:views,avg:views,min:title,max:publishedAt')).toMatchObject(
      [
        { group: { status: 'draft' }, count: 2, sum: { views: 10 }, avg: { views: 10 }, min: { title: 'Alpha' } },
        { group: { status: 'live' }, count: 2, sum: { views: 60 }, max: { publishedAt: '2026-03-02T00:00:00.000Z' } },
        { group: { status: 'review' }, count: 1 },
      ],
    );
  });

  it('loses no digit', async () => {
    expect(await aggregate('metrics=sum:price,sum:big,max:price,min:big,min:day')).toMatchObject([
      {
        sum: { price: '12345678901234578.69', big: '18014398509481985' },
        max: { price: '12345678901234567.89' },
        min: { big: '9007199254740992', day: '2026-03-01' },
      },
    ]);
    const [{ avg }] = await aggregate('metrics=avg:price,avg:big,avg:views&id=2&id=4&id=1');
    expect(avg).toEqual({
      price: expect.stringMatching(/^3\.60*$/),
      big: expect.stringMatching(/^9007199254740992\.50*$/),
      views: 20,
    });
  });

  it('answers for no rows', async () => {
    expect(await aggregate('id=99&metrics=count,max:views')).toEqual([{ group: {}, count: 0, max: { views: null } }]);
    expect(await aggregate('id=99&groupBy=status')).toEqual([]);
  });

  it('does not count a row twice for a filter on a to-many', async () => {
    expect(await aggregate('filter[tags.name][in]=a,b&metrics=count,sum:views')).toMatchObject([
      { count: 2, sum: { views: 50 } },
    ]);
  });

  // prettier-ignore
  it.each([
    ['groupBy=published', [[false, 1], [true, 2], [null, 2]]],
    ['groupBy=status,views', [['draft', 10, 1], ['draft', null, 1], ['live', 30, 2], ['review', 20, 1]]],
    ['groupBy=author.id', [[1, 2], [2, 1], [3, 1], [null, 1]]],
    ['groupBy=author', [[1, 2], [2, 1], [3, 1], [null, 1]]],
    ['groupBy=author.name&filter[id][ne]=3', [['Ada', 2], ['Émile', 1], [null, 1]]],
    ['groupBy=address.city', [['Oslo', 1], ['Paris', 1], [null, 3]]],
    ['groupBy=config.on', [[false, 1], [true, 1], [null, 3]]],
    ['groupBy=day:month', [['2026-03-01', 2], ['2026-04-01', 1], [null, 2]]],
    ['groupBy=day:week&tz=America/Lima', [['2026-02-23', 1], ['2026-03-02', 1], ['2026-04-06', 1], [null, 2]]],
    ['groupBy=publishedAt:month', [['2026-02-01', 1], ['2026-03-01', 3], [null, 1]]],
    ['groupBy=publishedAt:day&tz=Europe/Paris', [['2026-03-01', 2], ['2026-03-02', 2], [null, 1]]],
    ['groupBy=publishedAt:year&q=alpha', [['2026-01-01', 2]]],
    ['groupBy=publishedAt:hour&tz=Asia/Kolkata&id=1', [['2026-03-01T05:00:00', 1]]],
    ['groupBy=tags.name', [['a', 2], ['a,b', 1], ['b', 1], ['news', 1], ['tech', 1], [null, 2]]],
    ['groupBy=day:month&fill=true&filter[day][gt]=2026-01-31&filter[day][lt]=2026-06-01&tz=America/Lima', [['2026-02-01', 0], ['2026-03-01', 2], ['2026-04-01', 1], ['2026-05-01', 0]]],
    ['groupBy=status&labels=true&labels=a', [['draft', 1]]],
    ['groupBy=status&deleted=only', [['live', 1]]],
  ])('%s', async (query, expected) => {
    expect(await counts(query)).toEqual(expected);
  });

  it.each([
    ['groupBy=staus', /groupBy.*Did you mean "status"/],
    ['groupBy=note', /note/],
    ['groupBy=labels', /labels/],
    ['groupBy=title:month', /title/],
    ['groupBy=day:fortnight', /fortnight/],
    ['groupBy=day:hour', /hour/],
    ['groupBy=day:month,day:year', /day/],
    ['metrics=median:views', /median/],
    ['metrics=sum:title', /title/],
    ['metrics=sum', /sum/],
    ['metrics=max:published', /published/],
    ['include=author', /include/],
    ['page=2', /page/],
    ['sort=views', /sort/],
  ])('refuses %s', async (query, message) => {
    expect(await refusal(`/posts/aggregate?${query}`)).toMatch(message);
  });
});
