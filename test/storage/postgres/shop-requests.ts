import fc from 'fast-check';
import { get, maybe, moment, query, type Request, send, several, text, upTo, withId } from './museum-requests.js';

const { constantFrom: oneOf, constant, oneof, record, tuple, array, option } = fc;
const orNull = <T>(value: fc.Arbitrary<T>) => option(value, { freq: 4 });
const some = (values: Record<string, fc.Arbitrary<unknown>>, ...requiredKeys: string[]) =>
  record(values, { requiredKeys });

const site = oneOf(1, 1, 1, 1, 1, 1, 2);
const code = oneOf('a', 'ab  ', 'abcde');
const amount = oneOf('0.00', '1.50', '-20.01');
const position = some({ north: oneOf(0, -41.25), east: orNull(oneOf(174.5)) }, 'north');
const address = some({ street: text, country: text, since: orNull(moment), position: orNull(position) }, 'street');
const parcel = some(
  {
    grams: upTo(3),
    fragile: fc.boolean(),
    barcode: orNull(oneOf('7', '9007199254740993')),
    postage: orNull(amount),
    sentAt: orNull(moment),
    extra: oneOf({ depth: 1 }, [1, null], 'plain'),
    seen: orNull(position),
  },
  'grams',
);
const named = { name: text };

/** For each resource: the values of a body, and those that a create must give. */
const BODIES: Record<string, [Record<string, fc.Arbitrary<unknown>>, ...string[]]> = {
  tills: [{ code, host: orNull(oneOf('10.0.0.1', '10.0.0.1', '10.0.0.0/8', '::1')) }, 'code'],
  buyers: [{ site, code }, 'site', 'code'],
  cards: [{ points: oneOf(0, 5, 5, -1), buyer: orNull(upTo(12)) }, 'points'],
  coupons: [
    { kind: orNull(oneOf('fresh', 'fresh', 'fresh', 'spent')), rate: orNull(upTo(3)), public: orNull(fc.boolean()) },
  ],
  vehicles: [named, 'name'],
  vans: [{ ...named, load: upTo(3) }, 'name'],
  coolers: [{ ...named, load: upTo(3), degrees: orNull(upTo(3)) }, 'name'],
  bikes: [{ ...named, electric: fc.boolean() }, 'name'],
  sales: [
    {
      site,
      total: amount,
      greeting: orNull(text),
      within: orNull(oneOf('PT1H', '60 minutes', 'P1Y2M3DT4.5S')),
      spot: orNull(oneOf('(1,2)', '(0.5, -3)')),
      home: address,
      office: orNull(address),
      gift: orNull(parcel),
      parcels: array(parcel, { maxLength: 2 }),
      buyer: upTo(6),
      coupon: orNull(upTo(5)),
      offers: array(upTo(5), { maxLength: 2 }),
    },
    'site',
    'total',
    'home',
    'buyer',
  ],
  items: [
    { count: oneOf(0, 1, 1, 1, 2, 2, 2, 3, 3, 3, null), sale: upTo(14), van: orNull(fc.integer({ min: 14, max: 36 })) },
    'sale',
    'count',
  ],
};

const READS: Record<string, string[]> = {
  buyers: [
    'include=sales.items,card',
    'include[sales][limit]=1&include[sales][sort]=-total',
    'filter[sales.total][gt]=0',
    'filter[sales.coupon.rate][null]=false',
    'filter[code]=ab',
    'sort=card.points',
    'sort=-sales._count&include=sales._count',
  ],
  tills: ['sort=-host,code', 'filter[host]=10.0.0.1'],
  cards: ['include=buyer.sales', 'sort=buyer.code', 'filter[buyer.code][ne]=a'],
  coupons: ['sort=-rate', 'filter[kind][ne]=fresh'],
  sales: [
    'include=buyer,coupon',
    'include=offers,items.van',
    'fields=total,coupon',
    'fields=summary',
    'fields=home,gift,within',
    'filter[home.country]=NZ&sort=home.street',
    'filter[office][null]=true',
    'filter[parcels.grams][gt]=1',
    'filter[offers.rate][lt]=4',
    'filter[total][gte]=1.50&sort=-total',
    'sort=coupon.rate,within',
    'filter[offers._count][lt]=2&fields=offers._count,items._count',
  ],
  items: ['include=sale.coupon,van', 'sort=van.load,sale.total', 'filter[van.name][contains]=u'],
  vehicles: ['sort=name', 'fields=title', 'fields=name'],
  vans: ['sort=-load', 'fields=load'],
  coolers: ['filter[degrees][null]=false'],
  bikes: ['filter[electric]=true'],
};

const id = (resource: string) =>
  upTo(['tills', 'buyers', 'cards', 'coupons', 'sales', 'items'].includes(resource) ? 10 : 56);
const pathOf = (resource: string) => id(resource).map((one) => `/${resource}/${one}`);

function reads(resource: string): fc.Arbitrary<Request> {
  const parameters = maybe(oneOf(...READS[resource]!), 6);
  const paging = oneOf('pageSize=3', 'pageSize=3&page=2', 'pageSize=50', 'limit=0', 'cursor=&pageSize=2&total=exact');
  const list = get(constant(`/${resource}`), query(parameters, paging));
  return oneof(list, list, list, get(pathOf(resource)));
}

function creates(resource: string): fc.Arbitrary<Request> {
  const body = some(...BODIES[resource]!);
  const one = send('POST', constant(`/${resource}`), body);
  // One link to a row that a filter hides would refuse the whole batch.
  const item = body.map((values) => ({ ...values, coupon: undefined, offers: undefined, van: undefined }));
  return oneof(one, one, send('POST', constant(`/${resource}/batch`), several(item)));
}

function changes(resource: string): fc.Arbitrary<Request> {
  const [values] = BODIES[resource]!;
  const change = fc
    .uniqueArray(oneOf(...Object.keys(values)), { minLength: 1, maxLength: 2 })
    .chain((names) => record(Object.fromEntries(names.map((name) => [name, values[name]!]))));
  const one = send('PATCH', pathOf(resource), change);
  return oneof(one, one, one, send('PATCH', constant(`/${resource}/batch`), several(withId(id(resource), change))));
}

/** First some rows of each kind, then everything mixed, and deletes last. The user is the number of a site. */
export function shopRequestsOf(seed: number, count: number): Request[] {
  const resources = Object.keys(BODIES);
  const sample = (requests: fc.Arbitrary<Request>, numRuns: number): Request[] =>
    fc
      .sample(tuple(requests, site), { seed, numRuns, unbiased: true })
      .map(([request, user]) => ({ ...request, user: String(user) }));
  const mixed = oneof(
    { arbitrary: oneof(reads('sales'), reads('buyers'), reads('items')), weight: 5 },
    { arbitrary: oneof(...resources.map(reads), get(constant('/takings'))), weight: 5 },
    { arbitrary: oneof(...resources.map(creates)), weight: 1 },
    { arbitrary: oneof(changes('sales'), changes('sales'), changes('tills')), weight: 5 },
    { arbitrary: oneof(...resources.map(changes)), weight: 4 },
  );
  return [
    ...resources.flatMap((resource) =>
      sample(creates(resource), resource === 'sales' || resource === 'items' ? 24 : 10),
    ),
    ...sample(mixed, count),
    ...resources
      .toReversed()
      .flatMap((resource) => sample(send('DELETE', pathOf(resource)), resource === 'sales' ? 10 : 4)),
  ];
}
