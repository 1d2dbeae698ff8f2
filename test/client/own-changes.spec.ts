import { Collection } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Transform } from 'class-transformer';
import { IsArray, IsOptional, IsString, Min } from 'class-validator';
import { Action, RefineField, refineEntities, RefineHooks, RefineResource, Relation } from 'nestjs-refine';
import {
  type Conflict,
  type ConflictError,
  createProviders,
  JsonNumber,
  parseJson,
  type ProviderOptions,
  stringifyJson,
} from 'nestjs-refine/client';
import { beforeEach, describe, expect, it } from 'vitest';
import { DATABASE, useApp } from '../support/index.js';

@Entity()
@RefineResource()
class Badge {
  @PrimaryKey() id!: number;
  @Property() name!: string;
}

@Entity()
@RefineResource()
class Trip {
  @PrimaryKey() id!: number;
  @Property() title!: string;
  @Property() region!: string;
  @Property() @RefineField({ form: { dependentOn: 'region' } }) zone!: string;
  @Property({ type: 'json', nullable: true }) extra?: object;
  @ManyToMany({ entity: () => Badge, fixedOrder: true }) @Relation() badges = new Collection<Badge>(this);

  @OneToMany(() => Stop, (stop) => stop.trip, { orphanRemoval: true })
  @Relation({ nested: true })
  stops = new Collection<Stop>(this);
}

@Entity()
@RefineResource({ form: { dependencies: { name: ['hotel'] } } })
class Stop {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Trip) @Relation() trip!: Trip;
  @Property() @Transform(({ value }) => value.trim()) name!: string;
  @Property({ type: 'integer', default: 1 }) @Min(1) nights!: number;
  @Property({ type: 'string', nullable: true }) hotel?: string;
}

class ClubUpdate {
  @IsString() name!: string;
  @IsOptional() @IsArray() badges?: number[];
}

@Entity()
@RefineResource({ dto: { update: ClubUpdate } })
class Club {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @Property({ type: 'integer', version: true }) version!: number;
  @ManyToMany(() => Badge) @Relation() badges = new Collection<Badge>(this);
}

@RefineHooks(Trip)
class TripActions {
  @Action()
  book(): void {}
}

const app = useApp({
  entities: refineEntities,
  resources: [Trip, Stop, Badge, Club],
  providers: [TripActions],
  refine: { auth: false, idempotency: true },
});
const resource = 'trips';
const include = ['stops', 'badges'];
const connect = (options?: Partial<ProviderOptions>) => createProviders({ apiUrl: app.url, ...options });
const stored = async () => (await app.get('/trips/1?include=stops,badges')).body.data;
const idsOf = (records: { id: number }[]) => records.map(({ id }) => id);
const failureOf = (attempt: Promise<unknown>) => attempt.then(expect.unreachable, (error) => error as ConflictError);

async function seed(): Promise<void> {
  await app.reset();
  await app.post('/badges/batch', [{ name: 'a' }, { name: 'b' }, { name: 'c' }, { name: 'd' }]);
  const stops = [{ name: 'Lyon' }, { name: 'Nice' }];
  await app.post('/trips', {
    title: 'Tour',
    region: 'EU',
    zone: 'Paris',
    extra: { a: 1, b: 2 },
    badges: [1, 2],
    stops,
  });
}
beforeEach(seed);

describe('an update of what a hook has read', () => {
  const meta = { include, queryKey: ['data', {}] };

  it("sends only the form's own changes", async () => {
    const { dataProvider } = connect();
    const { data: form } = await dataProvider.getOne({ resource, id: 1, meta });
    await app.patch('/trips/1', {
      title: 'Theirs',
      extra: { b: 3 },
      badges: { add: [3] },
      stops: { add: [{ name: 'Metz' }], update: [{ id: 2, name: 'Nizza' }] },
    });
    form.stops[1].nights = 4;
    const variables = { ...form, extra: { a: 5, b: 2 }, badges: [2, 1, 4], stops: form.stops.slice(1) };
    await dataProvider.update({ resource, id: 1, variables });
    const { badges, ...trip } = await stored();
    expect(idsOf(badges)).toEqual([2, 1, 4, 3]);
    expect(trip).toMatchObject({
      title: 'Theirs',
      extra: { a: 5, b: 3 },
      stops: [{ name: 'Nizza', nights: 4 }, { name: 'Metz' }],
    });
  });

  it("puts an error on the form's own row", async () => {
    const { dataProvider } = connect();
    await dataProvider.getOne({ resource, id: 1, meta });
    const stops = [{ id: 1 }, { id: 2, nights: 0 }, { name: 'Metz', nights: 0 }];
    const { errors } = await failureOf(dataProvider.update({ resource, id: 1, variables: { stops } }));
    expect(Object.keys(errors!).toSorted()).toEqual(['stops.1.nights', 'stops.2.nights']);
  });

  it('sends one value alone, and one that a list has since shown otherwise', async () => {
    const { dataProvider } = connect();
    for (const variables of [{ title: 'Tour' }, { title: 'Tour', region: 'EU' }]) {
      await dataProvider.getOne({ resource, id: 1, meta });
      await app.patch('/trips/1', { title: 'Theirs' });
      if (variables.region) await dataProvider.getList({ resource });
      await dataProvider.update({ resource, id: 1, variables });
      expect((await stored()).title).toBe('Tour');
    }
  });

  it('still has its version checked', async () => {
    await app.post('/clubs', { name: 'Old' });
    const { dataProvider } = connect();
    const { data } = await dataProvider.getOne({ resource: 'clubs', id: 1, meta: { queryKey: meta.queryKey } });
    await app.patch('/clubs/1', { name: 'Theirs' });
    const attempt = dataProvider.update({ resource: 'clubs', id: 1, variables: { ...data, name: 'Mine' } });
    expect((await failureOf(attempt)).code).toBe('stale_version');
  });
});

describe('an update with `meta.original`', () => {
  const keeping = (keep: Conflict['keep'], { conflicts }: ConflictError) =>
    conflicts.map((each) => ({ ...each, keep }));
  const rowsOf = ({ conflicts }: ConflictError) =>
    conflicts.map(({ fields }) => fields.map(({ label, mine, theirs }) => [label, mine, theirs]));

  async function race(theirs: object, variables: object, options?: Partial<ProviderOptions>) {
    const original = await stored();
    expect((await app.patch('/trips/1', theirs)).status).toBe(200);
    const { dataProvider } = connect(options);
    return (resolved?: Conflict[]) => dataProvider.update({ resource, id: 1, variables, meta: { original, resolved } });
  }

  it.each(['mine', 'theirs'] as const)('shows both values of each real conflict, and keeps %s', async (keep) => {
    const save = await race(
      { title: 'B', extra: { a: 7, b: 8 }, stops: { update: [{ id: 1, name: 'Lugdunum', nights: 2 }] } },
      { title: 'A', extra: { a: 6 }, badges: [1], stops: [{ id: 1, nights: 3 }, { id: 2 }] },
    );
    const failure = await failureOf(save());
    expect(rowsOf(failure)).toEqual([[['Title', 'A', 'B']], [['Extra › a', 6, 7]], [['Stops › Lyon › Nights', 3, 2]]]);
    expect(failure.errors).toMatchObject({ 'stops.0.nights': ['Somebody else changed this to 2'] });
    expect((await stored()).badges).toHaveLength(2);

    await save(keeping(keep, failure));
    const [title, a, nights] = keep === 'mine' ? ['A', 6, 3] : ['B', 7, 2];
    const stops = [{ name: 'Lugdunum', nights }, { name: 'Nice' }];
    expect(await stored()).toMatchObject({ title, extra: { a, b: 8 }, badges: [{ id: 1 }], stops });
  });

  it.each([
    ['mine', 'EU', 'Rome'],
    ['theirs', 'Asia', 'Paris'],
  ] as const)('decides a field together with the one that it depends on: %s', async (keep, region, zone) => {
    const save = await race({ region: 'Asia' }, { zone: 'Rome' });
    await save(keeping(keep, await failureOf(save())));
    expect(await stored()).toMatchObject({ region, zone });
  });

  it("does the same for a form's `dependencies`, in a child too", async () => {
    const save = await race({ stops: { update: [{ id: 1, name: 'Metz' }] } }, { stops: [{ id: 1, hotel: 'Rhône' }] });
    expect(rowsOf(await failureOf(save())).map((fields) => fields.map(([label]) => label))).toEqual([
      ['Stops › Lyon › Name', 'Stops › Lyon › Hotel'],
    ]);
  });

  it.each([
    ['mine', [{ name: 'Lyon', nights: 5 }]],
    ['theirs', [{ name: 'Nice', nights: 9 }]],
  ] as const)('asks about a child that one removed and the other changed: %s', async (keep, stops) => {
    const save = await race({ stops: [{ id: 2, nights: 9 }] }, { stops: [{ id: 1, nights: 5 }] });
    const failure = await failureOf(save());
    expect(rowsOf(failure)).toMatchObject([
      [['Stops › Lyon', { nights: 5 }, null]],
      [['Stops › Nice', null, { nights: 9 }]],
    ]);
    await save(keeping(keep, failure));
    expect((await stored()).stops).toMatchObject(stops);
  });

  it('asks again about a value that changes after the choice, or between its read and its write', async () => {
    let intrude = false;
    const fetch: ProviderOptions['fetch'] = async (url, init) => {
      if (init.method === 'PATCH' && intrude) await app.patch('/trips/1', { title: 'C' });
      return globalThis.fetch(url, init);
    };
    const save = await race({ title: 'B' }, { title: 'A' }, { fetch });
    const resolved = keeping('mine', await failureOf(save()));
    intrude = true;
    expect(rowsOf(await failureOf(save(resolved)))).toEqual([[['Title', 'A', 'C']]]);
  });

  it('merges the whole list for a DTO, which takes nothing else', async () => {
    const { body } = await app.post('/clubs?include=badges', { name: 'Old', badges: [1, 2] });
    await app.patch('/clubs/1', { name: 'Theirs', badges: [1, 2, 3] });
    const meta = { original: body.data, include: 'badges' };
    const variables = { name: 'Old', version: 1, badges: [2, 4] };
    const { data } = await connect().dataProvider.update({ resource: 'clubs', id: 1, variables, meta });
    expect([data.name, idsOf(data.badges)]).toEqual(['Theirs', [2, 3, 4]]);
  });
});

it('makes a delete and an action only on the record that was shown', async () => {
  const { dataProvider, ifUnchanged } = connect();
  const original = await stored();
  const headers = await ifUnchanged(resource, original);
  await app.patch('/stops/1', { nights: 8 });
  for (const attempt of [
    () => dataProvider.custom({ url: 'trips/1/actions/book', method: 'post', headers }),
    () => ifUnchanged(resource, original),
    () => dataProvider.deleteOne({ resource, id: 1, meta: { original } }),
    () => dataProvider.deleteMany({ resource: 'stops', ids: [1, 2], meta: { original: original.stops } }),
  ])
    expect((await failureOf(attempt())).statusCode).toBe(412);
  await dataProvider.deleteOne({ resource, id: 1, meta: { original: await stored() } });
  expect((await app.get('/trips')).body.total).toBe(0);
});

describe('a write whose answer is lost', () => {
  const CUTS: Record<string, () => Response> = {
    'before it starts': () => {
      throw new TypeError('fetch failed');
    },
    halfway: () =>
      new Response(new ReadableStream({ pull: (stream) => stream.error(new TypeError('terminated')) }), {
        headers: { 'Content-Type': 'application/json' },
      }),
    'at a gateway': () => new Response('Gateway Timeout', { status: 504 }),
  };
  /** The server carries out the first write, and the client gets `cut` for its answer. */
  const losingOne = (cut: () => Response) => {
    let isFirst = true;
    const fetch: ProviderOptions['fetch'] = async (url, init) => {
      const response = await globalThis.fetch(url, init);
      if (init.method === 'GET' || !isFirst) return response;
      isFirst = false;
      return cut();
    };
    return connect({ fetch }).dataProvider;
  };

  it.each(Object.entries(CUTS))('%s is made once when it is sent again', async (_when, cut) => {
    const provider = losingOne(cut);
    const create = () => provider.create({ resource: 'badges', variables: { name: 'e' } });
    const { code, message } = await failureOf(create());
    expect([code, message]).toEqual(['unknown_result', expect.stringContaining('it will not be done twice')]);
    expect((await create()).data.id).toBe(5);
    // That was answered, so the same again is another record.
    expect((await create()).data.id).toBe(6);
  });

  it('adds a child once, even if more is changed before the next attempt', async () => {
    const provider = losingOne(CUTS.halfway!);
    const original = await stored();
    const variables = { title: 'New', stops: [{ id: 2 }, { name: 'Metz' }] };
    const save = () => provider.update({ resource, id: 1, variables, meta: { original } });
    await failureOf(save());
    variables.stops.push({ name: 'Metz' }, { name: 'Caen' });
    await save();
    expect((await stored()).stops.map(({ name }) => name)).toEqual(['Nice', 'Metz', 'Metz', 'Caen']);
  });

  const [lyon, nice] = [{ id: 1 }, { id: 2 }];
  const metz = { name: 'Metz', nights: 1 };
  const asBefore = {
    title: 'Tour',
    extra: { a: 1, b: 2 },
    badges: [{ id: 1 }, { id: 2 }],
    stops: [{ name: 'Lyon', nights: 1 }, { name: 'Nice' }],
  };
  const everything = {
    title: 'Tuor',
    extra: { a: null, b: 3, c: { d: 1 } },
    badges: [2, 3],
    stops: [{ id: 1, nights: 7 }, { name: 'Mezt' }],
  };

  it.each([
    ['a corrected value', [{ title: 'Tuor' }, { title: 'Trip' }], { title: 'Trip' }],
    ['a value that is taken back', [{ title: 'Tuor' }, {}], {}],
    ['everything taken back', [everything, {}], {}],
    [
      'a corrected key',
      [{ extra: { c: { d: 1 } } }, { extra: { c: { e: 1 } } }],
      { extra: { a: 1, b: 2, c: { e: 1 } } },
    ],
    ['JSON that was emptied', [{ extra: null }, { extra: { b: 5 } }], { extra: { a: 1, b: 5 } }],
    ['another link', [{ badges: [1, 3] }, { badges: [1, 2, 4] }], { badges: [{ id: 1 }, { id: 2 }, { id: 4 }] }],
    [
      'a new child that is corrected twice',
      [{ name: 'Mezt', nights: 3 }, { name: 'Mets ' }, { name: 'Metz' }].map((stop) => ({ stops: [lyon, nice, stop] })),
      { stops: [...asBefore.stops, { id: 3, ...metz }] },
    ],
    [
      'one of two new children removed',
      [{ stops: [lyon, nice, { name: 'Caen' }, metz] }, { stops: [lyon, nice, metz] }],
      { stops: [...asBefore.stops, metz] },
    ],
    [
      'a changed child removed',
      [{ stops: [{ id: 1, nights: 7 }, nice] }, { stops: [nice] }],
      { stops: [{ name: 'Nice' }] },
    ],
  ])('leaves what the last attempt asks for: %s', async (_case, attempts: object[], changes) => {
    for (const arrives of [true, false]) {
      await seed();
      let toLose = attempts.length - 1;
      const fetch: ProviderOptions['fetch'] = async (url, init) => {
        if (init.method === 'GET' || toLose-- <= 0) return globalThis.fetch(url, init);
        if (arrives) expect((await globalThis.fetch(url, init)).status).toBe(200);
        throw new TypeError('fetch failed');
      };
      const { dataProvider } = connect({ fetch });
      const meta = { original: await stored() };
      const save = (variables: object) => dataProvider.update({ resource, id: 1, variables, meta });
      for (const values of attempts.slice(0, -1)) expect((await failureOf(save(values))).code).toBe('unknown_result');
      await save(attempts.at(-1)!);
      const [trip, expected] = [await stored(), { ...asBefore, ...changes }];
      expect(trip).toMatchObject(expected);
      expect(trip.extra).toEqual(expected.extra);
    }
  });

  it('takes a correction from a form that gives no `meta.original` too', async () => {
    const provider = losingOne(CUTS.halfway!);
    const { data: form } = await provider.getOne({ resource, id: 1, meta: { include, queryKey: ['data', {}] } });
    const save = (title: string, name: string) =>
      provider.update({ resource, id: 1, variables: { ...form, title, stops: [...form.stops, { name }] } });
    await failureOf(save('Tuor', 'Mezt'));
    await save('Tour', 'Metz');
    expect(await stored()).toMatchObject({ ...asBefore, stops: [...asBefore.stops, metz] });
  });

  it("still keeps a colleague's changes, and asks about one to the same field", async () => {
    const provider = losingOne(CUTS.halfway!);
    const original = await stored();
    const save = (variables: object, resolved?: Conflict[]) =>
      provider.update({ resource, id: 1, variables, meta: { original, resolved } });
    await failureOf(save({ title: 'Tuor', stops: [lyon, nice, metz] }));
    await app.patch('/trips/1', { title: 'Theirs', stops: { add: [{ name: 'Caen' }] } });
    const { conflicts } = await failureOf(save({ title: 'Trip' }));
    expect(conflicts).toMatchObject([{ fields: [{ mine: 'Trip', theirs: 'Theirs' }] }]);
    await save({ title: 'Trip' }, [{ ...conflicts[0]!, keep: 'theirs' }]);
    expect(await stored()).toMatchObject({ title: 'Theirs', stops: [...asBefore.stops, { name: 'Caen' }] });
  });

  it('is carried out again after another write has undone it', async () => {
    const provider = losingOne(CUTS.halfway!);
    const rename = (title: string) => provider.update({ resource, id: 1, variables: { title } });
    await failureOf(rename('One'));
    await rename('Two');
    await rename('One');
    expect((await stored()).title).toBe('One');
  });

  it('promises nothing for a route that takes no key', async () => {
    const { message } = await failureOf(losingOne(CUTS.halfway!).custom({ url: 'own-route', method: 'post' }));
    expect(message).toBe('No answer came, so it is unknown whether this was saved. Check that before you try again.');
  });
});

it('keeps every digit of a long number, in both directions', async () => {
  // MySQL refuses a fraction that it would round.
  const fraction = DATABASE === 'mysql' ? '0.5' : '0.12345678901234567891';
  const text = `{"big":12345678901234567890,"fine":${fraction},"plain":1.5,"text":"1 12345678901234567890"}`;
  const { dataProvider } = connect();
  await dataProvider.update({ resource, id: 1, variables: { extra: { a: null, b: null, list: [parseJson(text)] } } });
  const { data } = await dataProvider.getOne({ resource, id: 1 });
  const [{ big, fine, plain, text: words }] = data.extra.list;
  expect(big).toBeInstanceOf(JsonNumber);
  expect(stringifyJson({ big, fine, plain, text: words })).toBe(text);
});
