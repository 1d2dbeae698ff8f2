import fc from 'fast-check';

export interface Request {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  path: string;
  body?: unknown;
  user?: string;
}

const { constantFrom: oneOf, constant, oneof, record, tuple, array, option } = fc;
export const maybe = <T>(value: fc.Arbitrary<T>, freq = 2) => option(value, { nil: undefined, freq });
export const upTo = (max: number) => fc.integer({ min: 1, max });

export const text = oneOf(
  'Urn',
  'urn',
  'a,b',
  "it's",
  '"q"',
  '50%_\\',
  '?',
  '$1',
  ' pad ',
  'NULL',
  '{x}',
  'żółw 🐢',
  'two\nlines',
);
const uuid = upTo(8).map((digit) => `0000000${digit}-0000-4000-8000-00000000000a`);
export const moment = oneof(
  oneOf(
    '2026-03-01T12:00:00Z',
    '2026-03-01T12:00:00.5Z',
    '2026-03-01T12:00:00.123456Z',
    '0900-01-01T00:00:00Z',
    '2026-03-01T01:00:00+05:30',
  ),
  fc
    .date({ min: new Date('1890-01-01'), max: new Date('2100-01-01'), noInvalidDate: true })
    .map((date) => date.toISOString()),
);
const noteId = tuple(upTo(12), oneOf('a', 'b!~c')).map((parts) => parts.join('~'));

const SCALARS: Record<string, fc.Arbitrary<unknown>> = {
  title: text,
  story: text,
  shown: fc.boolean(),
  floor: fc.integer({ min: -3, max: 3 }),
  visits: oneOf(0, 1, 42, -2147483648, 2147483647),
  serial: oneOf('0', '9007199254740993', '-9223372036854775808'),
  barcode: oneOf('7', '9223372036854775807'),
  atoms: oneOf('1', '9007199254740991'),
  price: oneOf('0', '1.5', '-0.01', '12345678901234567.89'),
  weight: oneOf('0', '2.125', '-99999.999'),
  ratio: oneOf(0, 0.1, 1e21, -1.5e-7, 1 / 3),
  angle: oneOf(0, 0.1, 16777216, -2.5),
  tag: uuid,
  foundOn: oneOf('2026-03-01', '1999-12-31', '0001-01-01'),
  opensAt: oneOf('00:00:00', '09:30:00', '23:59:59'),
  seenAt: moment,
  localAt: moment,
  material: oneOf('stone', 'metal', 'wood'),
  state: oneOf('poor', 'fair', 'good'),
  grade: oneOf(1, 2, 3),
};
const ELEMENTS: Record<string, fc.Arbitrary<unknown>> = {
  colours: oneOf('red', 'green'),
  words: text,
  years: oneOf(-1, 0, 1999),
};

const exhibitValues = {
  ...SCALARS,
  ...Object.fromEntries(Object.entries(ELEMENTS).map(([name, element]) => [name, array(element, { maxLength: 3 })])),
  details: oneOf(
    { depth: 3, maker: { name: 'Ada' } },
    { depth: 'deep', list: [1, null] },
    [],
    [{ depth: 1 }],
    'plain',
    '{"a":1}',
    0,
    false,
  ),
  photo: oneOf('', 'AP8=', 'XHgwMA=='),
  hall: uuid,
};
const NEVER_NULL = ['title', 'shown', 'floor'];
const exhibit = (requiredKeys: string[]) =>
  record(
    Object.fromEntries(
      Object.entries(exhibitValues).map(([name, value]) => [
        name,
        NEVER_NULL.includes(name) ? value : option(value, { freq: 6 }),
      ]),
    ),
    { requiredKeys },
  );

const NEW: Record<string, fc.Arbitrary<object>> = {
  halls: record(
    { code: uuid, name: text, closed: oneOf(false, false, true), wing: maybe(uuid) },
    { requiredKeys: ['code', 'name'] },
  ),
  labels: record({ text: oneof(text, constant('hidden')) }),
  exhibits: oneof(
    exhibit(['title']),
    record({ title: text, hall: maybe(uuid), labels: array(upTo(6).map(String), { maxLength: 3 }) }),
  ),
  notes: record({ exhibit: upTo(12), heading: oneOf('a', 'b~c') }),
  crates: record({ exhibit: upTo(20), note: option(noteId, { freq: 2 }) }, { requiredKeys: [] }),
};

const ORDER_TESTS = ['eq', 'ne', 'lt', 'lte', 'gt', 'gte'];
const TEXT_TESTS = ['contains', 'ncontains', 'containss', 'startswith', 'nendswith', 'ieq'];
const test = (field: string, operators: string[], value: fc.Arbitrary<unknown>) =>
  record({ field: constant(field), operator: oneOf(...operators), value });
const UNORDERED = ['shown', 'tag', 'material', 'state', 'grade'];

const TESTS: Record<string, fc.Arbitrary<object>[]> = {
  exhibits: [
    ...Object.entries(SCALARS).map(([name, value]) =>
      oneof(
        test(name, UNORDERED.includes(name) ? ['eq', 'ne'] : ORDER_TESTS, value),
        test(name, ['in', 'nin'], array(value, { minLength: 1, maxLength: 3 })),
        UNORDERED.includes(name)
          ? test(name, ['null'], fc.boolean())
          : test(name, ['between', 'nbetween'], tuple(value, value)),
      ),
    ),
    ...Object.entries(ELEMENTS).map(([name, value]) =>
      test(name, ['ina', 'nina'], array(value, { minLength: 1, maxLength: 2 })),
    ),
    ...['title', 'hall.name', 'labels.text', 'hall.wing.name'].map((name) => test(name, TEXT_TESTS, text)),
    test('details.depth', ORDER_TESTS, oneOf(1, 3, 'deep')),
    test('details.maker.name', ['eq', 'contains'], oneOf('Ada', 'd')),
    test('hall', ['eq', 'ne'], uuid),
    test('notes.heading', ['eq', 'ne'], oneOf('a', 'b~c')),
    test('crate.id', ['gt'], upTo(4)),
    ...['labels', 'notes', 'hall.exhibits'].map((name) => test(`${name}._count`, ORDER_TESTS, upTo(3))),
  ],
  halls: [
    test('name', TEXT_TESTS, text),
    test('exhibits.floor', ORDER_TESTS, upTo(3)),
    test('wing', ['null'], fc.boolean()),
    test('exhibits._count', ORDER_TESTS, upTo(3)),
  ],
  labels: [test('id', ORDER_TESTS, upTo(6).map(String)), test('exhibits.title', TEXT_TESTS, text)],
  notes: [
    test('id', ['eq', 'ne'], noteId),
    test('letters', ORDER_TESTS, upTo(3)),
    test('exhibit.shown', ['eq'], fc.boolean()),
  ],
  crates: [
    test('note', ['eq', 'ne'], noteId),
    test('place', ORDER_TESTS, upTo(5)),
    test('exhibit.title', TEXT_TESTS, text),
  ],
};

const SORTS: Record<string, string[]> = {
  exhibits: [...Object.keys(SCALARS), 'id', 'room', 'hall.name', 'hall.wing.name', 'details.depth', 'notes._count'],
  halls: ['name', 'closed', 'wing.name', 'exhibits._count', 'wing.exhibits._count'],
  labels: ['text', 'id', 'exhibits._count'],
  notes: ['letters', 'heading', 'exhibit.title'],
  crates: ['place', 'exhibit.floor', 'note'],
};

const SELECTIONS: Record<string, string[]> = {
  exhibits: [
    'include=hall',
    'include=labels,notes,crate',
    'include=hall.wing.wing,hall.exhibits',
    'include=labels.exhibits.hall',
    'include=crate.note.exhibit',
    'include[labels][limit]=2&include[labels][sort]=-text',
    'include[labels][filter][text][contains]=u',
    'fields=title,story,hall.name',
    'fields=id',
    'fields=labels._count,notes._count,hall.exhibits._count',
    'can=true',
  ],
  halls: [
    'include=exhibits.labels',
    'include=wing&depth=9',
    'include[exhibits][limit]=2&include[exhibits][sort]=-seenAt,hall.name',
    'fields=name',
    'include=exhibits._count,exhibits.labels._count&include[exhibits][sort]=-labels._count',
  ],
  labels: ['include=exhibits.notes', 'include[exhibits][limit]=1'],
  notes: ['include=exhibit.hall', 'fields=letters'],
  crates: ['include=exhibit.crate,note', 'include=note.exhibit.labels'],
};

const IDS: Record<string, fc.Arbitrary<unknown>> = {
  exhibits: upTo(18),
  halls: uuid,
  labels: upTo(8),
  notes: noteId,
  crates: upTo(6),
};

function filters(resource: string): fc.Arbitrary<string> {
  const one = oneof(...TESTS[resource]!);
  const group = record({ operator: oneOf('and', 'or'), value: array(one, { minLength: 2, maxLength: 3 }) });
  return oneof(one, one, group).map((filter) => `filters=${encodeURIComponent(JSON.stringify([filter]))}`);
}

export const query = (...parts: fc.Arbitrary<string | undefined>[]) =>
  tuple(...parts).map((all) => `?${all.filter(Boolean).join('&')}`);
export const get = (...parts: fc.Arbitrary<unknown>[]) =>
  record({ method: constant('GET' as const), path: tuple(...parts).map((all) => all.join('')) });

function reads(resource: string): fc.Arbitrary<Request> {
  const selection = maybe(oneOf(...SELECTIONS[resource]!));
  const terms = fc.uniqueArray(oneOf(...SORTS[resource]!), { minLength: 1, maxLength: 2 });
  const sort = tuple(terms, oneOf('', '-')).map(([names, sign]) => `sort=${sign}${names.join()}`);
  const paging = oneOf(
    'pageSize=3',
    'pageSize=3&page=2',
    'pageSize=50',
    'page=40',
    'limit=0',
    'pagination=false',
    'total=none',
    'total=estimate&pageSize=2',
    'cursor=&pageSize=2',
    'cursor=&pageSize=4&total=exact',
  );
  const list = get(constant(`/${resource}`), query(maybe(filters(resource)), maybe(sort, 4), paging, selection));
  return oneof(
    { arbitrary: list, weight: 6 },
    { arbitrary: get(constant(`/${resource}/`), IDS[resource]!, query(selection)), weight: 2 },
    { arbitrary: get(constant(`/${resource}/count`), query(maybe(filters(resource)))), weight: 1 },
  );
}

function creates(resource: string): fc.Arbitrary<Request> {
  const one = NEW[resource]!;
  // Rows with the same fields are inserted by another statement than mixed ones.
  const alike =
    resource === 'exhibits' ? array(exhibit(Object.keys(exhibitValues)), { minLength: 2, maxLength: 3 }) : undefined;
  const batches = [array(one, { minLength: 2, maxLength: 3 }), ...(alike ? [alike] : [])];
  return oneof(
    record({ method: constant('POST' as const), path: constant(`/${resource}`), body: one }),
    record({ method: constant('POST' as const), path: constant(`/${resource}/batch`), body: oneof(...batches) }),
  );
}

const exhibitPath = IDS.exhibits!.map((id) => `/exhibits/${id as number}`);
const changes: fc.Arbitrary<Request> = oneof(
  record({ method: constant('PATCH' as const), path: exhibitPath, body: exhibit([]) }),
  record({
    method: constant('PATCH' as const),
    path: exhibitPath,
    body: record({ labels: array(upTo(6).map(String), { maxLength: 4 }) }),
  }),
  record({ method: constant('DELETE' as const), path: exhibitPath }),
  record({ method: constant('POST' as const), path: exhibitPath.map((path) => `${path}/restore`) }),
);

const ticketValues: Record<string, fc.Arbitrary<unknown>> = {
  ...Object.fromEntries(
    'story visits serial price ratio angle tag foundOn opensAt seenAt state grade'
      .split(' ')
      .map((name) => [name, option(SCALARS[name]!, { freq: 6 })]),
  ),
  title: text,
  shown: fc.boolean(),
  floor: SCALARS.floor!,
  fee: oneOf('1.5', '1.50', '2', 2.5),
  seat: upTo(40),
  pin: oneOf('1234', '0000'),
  gate: oneOf('north', 'south'),
  details: exhibitValues.details,
  replaces: option(upTo(30)),
  holder: oneOf('ada', 'bob'),
  version: upTo(3),
};

/** Few fields with few values, so that some change nothing. */
const ticketChange = fc
  .uniqueArray(oneOf(...Object.keys(ticketValues), 'title', 'title'), { minLength: 1, maxLength: 2 })
  .chain((names) => record(Object.fromEntries(names.map((name) => [name, ticketValues[name]!]))));

export const send = (
  method: Request['method'],
  path: fc.Arbitrary<string>,
  body: fc.Arbitrary<unknown> = constant(undefined),
) => record({ method: constant(method), path, body });
const pathOf = (resource: string, id = IDS[resource]!) => id.map((one) => `/${resource}/${one as string}`);
export const several = <T>(item: fc.Arbitrary<T>) => array(item, { minLength: 2, maxLength: 3 });
export const withId = (id: fc.Arbitrary<unknown>, change: fc.Arbitrary<object>) =>
  tuple(id, change).map(([one, values]) => ({ ...values, id: one }));

const ticketId = upTo(32);
const writes: fc.Arbitrary<Request> = oneof(
  { arbitrary: send('PATCH', pathOf('tickets', ticketId), ticketChange), weight: 16 },
  { arbitrary: send('PATCH', constant('/tickets/batch'), several(withId(ticketId, ticketChange))), weight: 8 },
  send('PATCH', constant('/tickets/batch'), several(withId(ticketId, record({ title: text, story: text })))),
  send('PUT', pathOf('tickets', ticketId), record({ title: text })),
  send('DELETE', pathOf('tickets', ticketId)),
  send('PATCH', constant('/exhibits/batch'), several(withId(IDS.exhibits!, exhibit([])))),
  send('PATCH', pathOf('halls'), record({ name: text, closed: fc.boolean(), wing: uuid }, { requiredKeys: [] })),
  send('PATCH', pathOf('labels'), NEW.labels),
  send('PATCH', pathOf('crates'), NEW.crates),
);

/** They come last, as they leave less to read. */
const deletes: fc.Arbitrary<Request> = oneof(
  ...['halls', 'labels', 'notes', 'crates'].map((resource) => send('DELETE', pathOf(resource))),
  { arbitrary: send('DELETE', pathOf('tickets', ticketId)), weight: 3 },
  {
    arbitrary: send(
      'DELETE',
      several(ticketId).map((ids) => `/tickets/batch?ids=${ids.join()}`),
    ),
    weight: 4,
  },
);

const others: fc.Arbitrary<Request> = oneof(
  get(exhibitPath, oneOf('/labels', '/notes', '/labels/count')),
  get(constant('/halls/'), uuid, constant('/exhibits?sort=-price')),
  get(constant('/exhibits?deleted=only')),
  get(constant('/exhibits?q='), text.map(encodeURIComponent)),
  get(constant('/exhibits/batch?ids='), array(upTo(25), { minLength: 1, maxLength: 5 })),
);

/** First some rows of each kind, then everything mixed. The same seed gives the same requests. */
export function requestsOf(seed: number, count: number): Request[] {
  const resources = Object.keys(NEW);
  const sample = (requests: fc.Arbitrary<Request>, users: (string | undefined)[], numRuns: number): Request[] =>
    fc
      .sample(tuple(requests, oneOf(...users)), { seed, numRuns, unbiased: true })
      .map(([request, user]) => ({ ...request, user }));
  const mixed = oneof(
    { arbitrary: reads('exhibits'), weight: 8 },
    { arbitrary: oneof(...resources.map(reads)), weight: 6 },
    { arbitrary: oneof(...resources.map(creates)), weight: 2 },
    { arbitrary: changes, weight: 4 },
    { arbitrary: others, weight: 1 },
  );
  return [
    ...resources.flatMap((resource) => sample(creates(resource), ['ada', 'bob', 'curator'], 14)),
    ...sample(mixed, ['ada', 'ada', 'bob', 'curator', 'curator', undefined], count),
    ...sample(
      send('POST', constant('/tickets'), record({ title: oneOf('Urn', 'a,b'), fee: constant('1.50') })),
      ['ada', 'ada', 'ada', 'bob'],
      30,
    ),
    ...sample(writes, ['ada', 'ada', 'curator', 'curator', 'curator', 'bob'], count / 2),
    ...sample(deletes, ['ada', 'curator'], 24),
  ];
}
