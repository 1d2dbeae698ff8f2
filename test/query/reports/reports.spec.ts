import fc from 'fast-check';
import { getResourceToken, type ResourceService } from 'nestjs-refine';
import { beforeAll, describe, expect, it } from 'vitest';
import { ada, admin, auth } from '../../fixtures/callers.js';
import { dataOf, describeOnAdapters, useApp } from '../../support/index.js';
import { readerOf } from '../reading/rows.js';
import { expectedOf, type Report } from './model.js';
import { drawRentals, type Item, Payment, rentals, storeRentals } from './rentals.js';

const seed = Number(process.env.TEST_SEED ?? 1);
const numRuns = Number(process.env.TEST_RUNS ?? (process.env.TEST_DATABASE_URL ? 30 : 12));
const world = drawRentals(seed);

const FILM = 'rental.copy.film';
// prettier-ignore
const CHOICES = {
  payments: {
    paths: ['customer', 'days', 'paidAt:month', 'rental.startedAt:month', 'rental.copy', FILM, `${FILM}.rating`, `${FILM}.categories`, `${FILM}.categories.name`, 'customer.payments.days'],
    metrics: ['sum:amount', 'avg:amount', 'max:amount', 'sum:points', 'avg:points', 'min:points', 'sum:days', 'avg:days', 'sum:weight', 'avg:weight', 'max:paidAt'],
  },
  films: {
    paths: ['rating', 'categories', 'categories.name', 'categories.adult', 'copies', 'copies.rentals.startedAt:month', 'copies.rentals', 'categories.films.rating'],
    metrics: ['sum:id', 'avg:id', 'min:title'],
  },
  customers: {
    paths: ['first', 'payments.amount', 'payments.paidAt:month', 'payments.rental', `payments.${FILM}.categories`],
    metrics: ['sum:id', 'max:last'],
  },
};

function urlOf(resource: string, { groupBy, metrics, having, sort, limit, fill, tz }: Report): string {
  const tests = having.map(([metric, operator, value]) => `&having[${metric}][${operator}]=${value}`);
  const order = `${sort.length > 0 ? `&sort=${sort.join()}` : ''}${limit ? `&limit=${limit}` : ''}`;
  return `/${resource}/aggregate?groupBy=${groupBy.join()}&metrics=${metrics.join()}&fill=${fill}&tz=${tz}${order}${tests.join('')}`;
}

/** The bound of its `having` is the value of one of its groups, so that the last digit matters. */
function reportsOn(resource: keyof typeof CHOICES, isAdmin: boolean): fc.Arbitrary<Report> {
  const { paths, metrics: own } = CHOICES[resource];
  const distinct = paths.filter((path) => !path.includes(':')).map((path) => `distinct:${path}`);
  const metric = fc.oneof(fc.constant('count'), fc.constantFrom(...own), fc.constantFrom(...distinct));
  const operator = fc.constantFrom('eq', 'ne', 'lt', 'lte', 'gt', 'gte');
  return fc.uniqueArray(fc.constantFrom(...paths), { maxLength: 3 }).chain((groupBy) => {
    const key = fc.oneof(metric, fc.constantFrom('count', ...groupBy.map((path) => path.split(':')[0]!)));
    const term = fc.tuple(fc.constantFrom('', '-'), key).map((parts) => parts.join(''));
    return fc
      .record({
        metrics: fc.uniqueArray(metric, { minLength: 1, maxLength: 3 }),
        sort: fc.array(term, { maxLength: 2 }),
        limit: fc.constantFrom(undefined, undefined, 1, 5),
        fill: groupBy.join().includes(':') ? fc.boolean() : fc.constant(false),
        tz: fc.constantFrom('UTC', 'America/Lima', 'Asia/Tokyo'),
        test: fc.option(fc.tuple(metric, operator, fc.nat()), { freq: 2 }),
      })
      .map(({ test, ...rest }): Report => {
        const report = { ...rest, groupBy, having: [] };
        if (!test) return report;
        const [kind, name] = test[0].split(':') as [string, string?];
        const groups: Item[] = expectedOf(world[resource]!, { ...report, metrics: [test[0]] }, isAdmin);
        const values = groups.flatMap((group) => (name ? group[kind][name] : group[kind]) ?? []);
        return values.length > 0
          ? { ...report, having: [[test[0], test[1], values[test[2] % values.length]]] }
          : report;
      });
  });
}

describeOnAdapters('reports', (adapter) => {
  const mounts = [
    { prefix: 'rest', dialect: 'simple-rest' },
    { prefix: 'crud', dialect: 'nestjsx-crud' },
  ] as const;
  const app = useApp({ adapter, entities: rentals, refine: { auth, mounts, limits: { unpagedRows: 1000 } } });
  const { refusal } = readerOf(app, () => ada.token);
  const report = (query: string, caller = admin, resource = 'payments'): Promise<Item[]> =>
    dataOf(app.get(`/${resource}/aggregate?${query}`, caller));
  const expected = (parts: Partial<Report>) => {
    const plain = { groupBy: [], metrics: ['count'], having: [], sort: [], fill: false, tz: 'UTC' };
    return expectedOf(world.payments!, { ...plain, ...parts }, true);
  };
  beforeAll(() => storeRentals(app, world));

  it.each([
    ['payments', true],
    ['payments', false],
    ['films', false],
    ['customers', false],
  ] as const)('on %s give what the records themselves do (admin: %s)', (resource, isAdmin) =>
    fc.assert(
      fc.asyncProperty(reportsOn(resource, isAdmin), async (asked) => {
        const url = urlOf(resource, asked);
        const answer = await app.get(url, isAdmin ? admin : ada);
        const groups = expectedOf(world[resource]!, asked, isAdmin);
        const tooMany = expectedOf(world[resource]!, { ...asked, having: [], limit: undefined }, isAdmin).length > 1000;
        if (tooMany && (asked.fill || groups.length > 1000)) expect(answer.body.code, url).toBe('limit_exceeded');
        else expect(answer.body, url).toEqual({ data: groups });
      }),
      { seed, numRuns, endOnFailure: true },
    ),
  );

  it('give the top groups, in the spelling of each API style', async () => {
    const top = expected({ groupBy: [FILM], sort: ['-count'], limit: 3 });
    expect(await report(`groupBy=${FILM}&metrics=count&sort=-count&limit=3`)).toEqual(top);
    for (const path of [
      '/rest/payments/aggregate?_sort=count&_order=desc&_start=0&_end=3',
      '/crud/payments/aggregate?sort=count,DESC&limit=3',
    ])
      expect((await app.get(`${path}&groupBy=${FILM}`, admin)).body).toEqual(top);
  });

  it('find the top groups among more than an answer may hold', async () => {
    const groupBy = ['id', 'customer.payments', 'customer.payments.customer.payments'];
    expect(await report(`groupBy=${groupBy.join()}&sort=-id&limit=2`)).toEqual(
      expected({ groupBy, sort: ['-id'], limit: 2 }),
    );
    expect((await app.get(`/payments/aggregate?groupBy=${groupBy.join()}`, admin)).body.code).toBe('limit_exceeded');
  });

  it('take two bounds on a metric, and a day as a bound on a moment', async () => {
    const groupBy = ['customer'];
    const having: Report['having'] = [
      ['sum:amount', 'gte', '20.5'],
      ['sum:amount', 'lte', '300'],
    ];
    expect(await report('groupBy=customer&having[sum:amount][between]=20.5,3e2')).toEqual(
      expected({ groupBy, having }),
    );
    expect(await report('groupBy=rental&having[max:paidAt][lte]=2026-05-01&tz=Asia/Tokyo')).toEqual(
      expected({ groupBy: ['rental'], having: [['max:paidAt', 'lt', '2026-05-01T15:00:00.000Z']] }),
    );
  });

  it('are typed in a service', async () => {
    const payments = app.app.get<ResourceService<Payment>>(getResourceToken(Payment)).asSystem();
    const groups = await payments.aggregate({
      groupBy: ['customer', 'paidAt:month'],
      metrics: ['sum:amount', 'distinct:rental'],
      having: { count: { lt: 3 } },
      sort: '-sum:amount',
      limit: 4,
      fill: true,
      labels: true,
    });
    const having: Report['having'] = [['count', 'lt', '3']];
    const parts = { groupBy: ['customer', 'paidAt:month'], metrics: ['sum:amount', 'distinct:rental'], having };
    expect(groups).toMatchObject(expected({ ...parts, sort: ['-sum:amount'], limit: 4, fill: true }));
    expect(groups[0]!.labels!.customer).toMatch(/^(ann|bo) no\d$/);
    // @ts-expect-error -- there is no such field
    await expect(payments.aggregate({ having: { 'sum:amuont': { gt: 1 } } })).rejects.toThrow(/amuont/);
    // @ts-expect-error -- a metric takes operators
    await expect(payments.aggregate({ having: { count: 2 } })).rejects.toThrow(/operators/);
  });

  describe('with empty periods', () => {
    const periods = async (bucket: string, query: string) =>
      (await report(`groupBy=paidAt:${bucket}&fill=true&${query}`)).map(({ group }) => group.paidAt);
    const range = (first: string, last: string) => `filter[paidAt][between]=${first},${last}`;

    it('have zeros of the type of each metric', async () => {
      const metrics = 'count,sum:amount,sum:points,sum:days,avg:days,min:amount,distinct:customer';
      expect(await report(`groupBy=paidAt:year&fill=true&metrics=${metrics}&paidAt=2020-05-05`)).toEqual([
        {
          group: { paidAt: '2020-01-01' },
          count: 0,
          sum: { amount: '0.00', points: '0', days: 0 },
          avg: { days: null },
          min: { amount: null },
          distinct: { customer: 0 },
        },
      ]);
    });

    // prettier-ignore
    it.each([
      ['month', range('2019-11-30', '2020-02-01'), ['2019-11-01', '2019-12-01', '2020-01-01', '2020-02-01']],
      ['month', 'filter[paidAt][gt]=2019-11-30&filter[paidAt][lt]=2020-02-01&tz=Pacific/Auckland', ['2019-12-01', '2020-01-01']],
      ['month', `where=${encodeURIComponent("not (paidAt < '2020-01-01' or paidAt >= '2020-03-01') and paidAt != null")}`, ['2020-01-01', '2020-02-01']],
      ['month', 'filter[paidAt][in]=2020-01-05,2020-04-05', ['2020-01-01', '2020-04-01']],
      ['quarter', 'filter[paidAt][gte]=2025-08-01', ['2025-07-01', '2025-10-01', '2026-01-01', '2026-04-01', '2026-07-01']],
      ['year', 'filter[paidAt][lte]=2028-01-01', ['2026-01-01', '2027-01-01', '2028-01-01']],
      ['year', 'filter[paidAt][gte]=2030-01-01', []],
      ['week', range('2019-12-29', '2020-01-06'), ['2019-12-23', '2019-12-30', '2020-01-06']],
      ['day', `${range('2020-02-28', '2020-03-01')}&tz=Asia/Kathmandu`, ['2020-02-28', '2020-02-29', '2020-03-01']],
      ['day', `${range('2018-11-03', '2018-11-05')}&tz=America/Sao_Paulo`, ['2018-11-03', '2018-11-04', '2018-11-05']],
      ['day', `${range('2011-12-29', '2011-12-31')}&tz=Pacific/Apia`, ['2011-12-29', '2011-12-31']],
      ['hour', `${range('2020-03-08T06:00Z', '2020-03-08T08:00Z')}&tz=America/New_York`, ['01', '03', '04'].map((hour) => `2020-03-08T${hour}:00:00`)],
      ['hour', `${range('2020-11-01T04:00Z', '2020-11-01T07:00Z')}&tz=America/New_York`, ['00', '01', '02'].map((hour) => `2020-11-01T${hour}:00:00`)],
      ['hour', `${range('2020-10-03T15:00Z', '2020-10-03T16:00Z')}&tz=Australia/Lord_Howe`, ['01', '02', '03'].map((hour) => `2020-10-04T${hour}:00:00`)],
    ])('by %s cover %s', async (bucket, query, names) => {
      expect(await periods(bucket, query)).toEqual(names);
    });

    it('take their range from a filter through a relation', async () => {
      const groups = await report('groupBy=rental.startedAt:year&fill=true&filter[rental.startedAt][gte]=2025-03-03');
      expect(groups.map(({ group }) => group['rental.startedAt'])).toEqual(['2025-01-01', '2026-01-01']);
    });

    it.each([`paidAt:hour&${range('0001-01-01', '9999-12-31')}`, 'paidAt:day,customer'])(
      'are bounded: %s',
      async (query) => {
        const { status, body } = await app.get(`/payments/aggregate?fill=true&limit=1&groupBy=${query}`, admin);
        expect([status, body.message]).toEqual([400, expect.stringMatching(/^fill: .*limits\.unpagedRows/)]);
      },
    );
  });

  describe('with labels', () => {
    it('name the record of each relation, with one more statement for each', async () => {
      const query = `groupBy=customer.id,days,${FILM}.categories`;
      app.statements.clear();
      await report(query, ada);
      const without = [...app.statements].length;
      app.statements.clear();
      const groups = await report(`${query}&labels=true`, ada);
      expect([...app.statements]).toHaveLength(without + 2);
      expect(groups.length).toBeGreaterThan(10);
      for (const { group, labels } of groups) {
        const { first, last } = world.customers![group['customer.id'] - 1]!;
        const category = world.categories![group[`${FILM}.categories`] - 1];
        expect(labels).toEqual({ 'customer.id': `${first} ${last}`, [`${FILM}.categories`]: category?.name ?? null });
      }
    });

    it('name no record that the caller cannot read, and fall back to the id', async () => {
      const groups = await report('groupBy=copy&labels=true', ada, 'rentals');
      const lost = groups.filter(({ group }) => group.copy % 5 === 0);
      expect(lost.length).toBeGreaterThan(0);
      for (const each of groups) expect(each.labels.copy).toBe(lost.includes(each) ? null : String(each.group.copy));
    });

    it('are a column of a CSV answer', async () => {
      const headers = { accept: 'text/csv' };
      const { text } = await app.get('/copies/aggregate?groupBy=film&labels=true', { ...admin, headers });
      expect(text).toMatch(/group\.film,labels\.film,count\r?\n\d,film [a-h],\d/);
    });
  });

  it.each([
    ['sort=amount', /sort.*"amount" is neither a metric nor in groupBy/],
    ['sort=-sum:paidAt', /sort.*sum does not apply/],
    ['limit=0', /limit.*1 or more/],
    ['offset=5', /offset/],
    ['having=2', /having\[count]\[gte]/],
    ['having[cuont][gt]=1', /having.*"cuont" is not a metric/],
    ['having[count][like]=1', /having\[count].*no operator "like"/],
    ['having[count][gt]=many', /having\[count].*must be a number/],
    ['having[count][gt]', /must be a number/],
    ['having[count][gt]=1&having[count][gt]=2', /one value/],
    ['having[count][between]=1', /two values/],
    ['having[sum:amount][gt]=1e99', /at most 65 digits/],
    ['having[avg:weight][gt]=1e999', /must be a number/],
    ['having[max:paidAt][gt]=soon', /having\[max:paidAt]/],
    ['fill=true&groupBy=paidAt', /fill.*bucket/],
    ['labels=yes', /labels.*"yes" is not allowed/],
    ['metrics=sum:customer.payments.amount', /"customer" is a relation/],
    ['groupBy=customer.payments._count', /in a filter or in the sort/],
    ['metrics=distinct:customer.payments._count', /_count/],
    [`groupBy=${FILM}.cost`, /no field "cost"/],
    [`metrics=distinct:${FILM}.categories.films.cost`, /no field "cost"|too many relations/],
    [`sort=distinct:${FILM}.cost`, /no field "cost"/],
    [`having[distinct:${FILM}.cost]=1`, /no field "cost"/],
    [`groupBy=${FILM}.categories.films.copies,${FILM}.copies.rentals,customer.payments`, /too many to-many relations/],
  ])('refuse %s', async (query, message) => {
    expect(await refusal(`/payments/aggregate?${query}`)).toMatch(message);
  });
});
