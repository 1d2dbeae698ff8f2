import { Collection, type Rel } from '@mikro-orm/core';
import { Entity, Filter, ManyToMany, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import {
  anyone,
  anyoneWhere,
  anyOf,
  type ContextOf,
  Filterable,
  getResourceToken,
  hasRole,
  RefineField,
  RefineHooks,
  RefineResource,
  Relation,
  type ResourceService,
  Sortable,
} from 'nestjs-refine';
import { beforeAll, describe, expect, it } from 'vitest';
import { admin, auth } from '../fixtures/callers.js';
import {
  DATABASE,
  dataOf,
  describeOnAdapters,
  idsOf,
  type RequestOptions,
  startApp,
  useApp,
} from '../support/index.js';
import { checkCounts } from './reading/counts.js';

const OPEN = { access: { read: anyone, write: anyone } };

@Entity()
@RefineResource(OPEN)
class Customer {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) name!: string;
  @Property({ type: 'boolean' }) discreet: boolean = false;
  @OneToMany(() => Rental, 'customer') @Relation() rentals = new Collection<Rental>(this);
  @ManyToMany(() => Film) @Relation() favourites = new Collection<Film>(this);
  @OneToMany(() => Rental, 'payer') unlisted = new Collection<Rental>(this);
  @OneToMany(() => Rental, 'payer')
  @Relation()
  @RefineField({ read: hasRole('admin') })
  paid = new Collection<Rental>(this);
  @OneToMany(() => Rental, 'customer')
  @Relation()
  @RefineField({ read: anyoneWhere({ discreet: false }) })
  history = new Collection<Rental>(this);
  @OneToMany(() => Rental, 'referrer') @Relation() referred = new Collection<Rental>(this);
  @OneToMany(() => Review, 'customer') @Relation() reviews = new Collection<Review>(this);
}

@Entity()
@Filter({ name: 'real', cond: { trial: false }, default: true })
@RefineResource({
  softDelete: true,
  access: { read: anyOf(hasRole('admin'), anyoneWhere({ secret: false })), write: anyone },
})
class Rental {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'boolean' }) secret: boolean = false;
  @Property({ type: 'boolean' }) trial: boolean = false;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @ManyToOne(() => Customer, { nullable: true }) @Relation() @Filterable() @Sortable() customer?: Rel<Customer>;
  @ManyToOne(() => Customer, { nullable: true }) payer?: Rel<Customer>;
  @ManyToOne(() => Customer, { nullable: true }) @RefineField({ read: hasRole('admin') }) referrer?: Rel<Customer>;
}

@Entity()
@RefineResource({ ...OPEN, defaultSort: '-fans._count' })
class Film {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @ManyToMany(() => Customer, 'favourites') @Relation() fans = new Collection<Customer>(this);
}

@Entity()
@RefineResource(OPEN)
class Review {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'boolean' }) anonymous!: boolean;
  @ManyToOne(() => Customer, { nullable: true }) @Relation() customer?: Rel<Customer>;
  @ManyToMany(() => Film) @Relation() @Filterable() films = new Collection<Film>(this);
}

@RefineHooks(Review)
class ReviewHooks {
  afterList({ data }: ContextOf<Review, 'afterList'>) {
    for (const review of data.filter(({ anonymous }) => anonymous)) {
      review.customer = undefined;
      Reflect.deleteProperty(review, 'films');
    }
  }
}

it('stops the boot at a rule that tests a count', async () => {
  @Entity()
  @RefineResource({ access: { read: anyoneWhere({ replies: { _count: { gte: 2 } } }) } })
  class Topic {
    @PrimaryKey({ type: 'integer' }) id!: number;
    @ManyToMany(() => Topic) replies = new Collection<Topic>(this);
  }
  await expect(startApp({ resources: [Topic], refine: { auth } })).rejects.toThrow('replies._count cannot decide');
});

describeOnAdapters('the number of related records', (adapter) => {
  const app = useApp({
    adapter,
    resources: [Customer, Rental, Film, Review],
    providers: [ReviewHooks],
    refine: {
      auth,
      cache: { ttl: 3600 },
      limits: { conditions: 8, relationDepth: 2 },
      mounts: [
        { prefix: 'simple', dialect: 'simple-rest' },
        { prefix: 'crud', dialect: 'nestjsx-crud' },
      ],
    },
  });
  const ids = async (path: string, caller?: RequestOptions) => idsOf(await dataOf(app.get(path, caller)));
  const counts = async (path: string, caller?: RequestOptions) =>
    (await dataOf(app.get(path, caller))).map(({ _count }: { _count: unknown }) => _count);
  const refusal = async (path: string) => {
    const { status, body } = await app.get(path);
    expect(status, path).toBe(400);
    return body.message as string;
  };

  // Anybody may list 1, 3, 0 and 2 rentals of the four customers. An admin sees three more of the first.
  beforeAll(async () => {
    await app.db.insert(Film, { id: 1 }, { id: 2 }, { id: 3 });
    await app.db.insert(
      Customer,
      { id: 1, name: 'Ada', favourites: [2] },
      { id: 2, name: 'Bob', discreet: true },
      { id: 3, name: 'Cy', favourites: [1, 2] },
      { id: 4, name: 'Di' },
    );
    const rentals = [
      ...[1, 2, 2, 2, 4, 4, undefined].map((customer) => ({ customer, payer: 3, referrer: 4 })),
      ...[1, 1, 1].map((customer) => ({ customer, secret: true })),
      { customer: 3, trial: true },
      { customer: 3, deletedAt: new Date() },
    ];
    await app.db.insert(Rental, ...rentals.map((rental, index) => ({ id: index + 1, ...rental })));
    await app.db.insert(
      Review,
      { id: 1, customer: 1, anonymous: false, films: [1, 2] },
      { id: 2, customer: 1, anonymous: true, films: [1] },
    );
    await app.skipKeys('rental', 100);
  });

  describe('is shown', () => {
    it('by `fields`, alone or beside the fields that are named', async () => {
      expect(await dataOf(app.get('/customers?fields=name,rentals._count,favourites._count&pageSize=3'))).toEqual([
        { id: 1, name: 'Ada', _count: { rentals: 1, favourites: 1 } },
        { id: 2, name: 'Bob', _count: { rentals: 3, favourites: 0 } },
        { id: 3, name: 'Cy', _count: { rentals: 0, favourites: 2 } },
      ]);
      expect(await dataOf(app.get('/films/2?fields=fans._count'))).toEqual({ id: 2, _count: { fans: 2 } });
    });

    it('by `include`, beside all the fields, and whole where the relation itself is cut short', async () => {
      const bob = await dataOf(app.get('/customers/2?include=rentals._count&include[rentals][limit]=1'));
      expect(bob).toMatchObject({ name: 'Bob', rentals: [{ id: 2 }], _count: { rentals: 3 } });
    });

    it('in included records and under a parent', async () => {
      expect(await dataOf(app.get('/rentals?id=2&id=7&include=customer&fields=customer.rentals._count'))).toEqual([
        { id: 2, customer: { id: 2, _count: { rentals: 3 } } },
        { id: 7, customer: null },
      ]);
      expect(await counts('/films/2/fans?include=rentals._count&sort=rentals._count')).toEqual([
        { rentals: 0 },
        { rentals: 1 },
      ]);
    });

    it('in the answer to a write, which may send it back', async () => {
      const read = await dataOf(app.get('/customers/4?include=rentals._count'));
      expect(await dataOf(app.patch('/customers/4?include=rentals._count', read))).toEqual(read);
    });

    it.each(['csv', 'json'])('in an export as %s, which can be imported again', async (format) => {
      const query = 'fields=name,rentals._count&sort=-rentals._count&filter[rentals._count][gte]=2';
      const { text, headers } = await app.get(`/customers/export?format=${format}&${query}`);
      if (format === 'csv') expect(text.trim().split('\r\n')).toEqual(['id,name,rentals._count', '2,Bob,3', '4,Di,2']);
      else expect(JSON.parse(text)).toMatchObject([{ _count: { rentals: 3 } }, { _count: { rentals: 2 } }]);
      const file = { raw: text, headers: { 'content-type': headers['content-type'] } };
      const imported = await app.request('POST', '/customers/import?onConflict=update&dryRun=true', file);
      expect(imported.status, imported.text).toBe(200);
    });

    it('with one more statement for each relation, however many rows and levels show it', async () => {
      const statementsOf = async (query: string) => {
        app.statements.clear();
        await dataOf(app.get(`/customers?total=none&_nocache&${query}`));
        return app.statements.length;
      };
      const plain = await statementsOf('include=favourites');
      expect(await statementsOf('include=favourites.fans._count,favourites._count')).toBe(plain + 2);
    });
  });

  describe('sorts', () => {
    it.each([
      ['/customers?sort=-rentals._count', [2, 4, 1, 3]],
      ['/customers?sort=favourites._count,rentals._count', [4, 2, 1, 3]],
      ['/customers?sort=-rentals._count&pageSize=2&page=2', [1, 3]],
      ['/rentals?sort=customer.rentals._count', [1, 5, 6, 2, 3, 4, 7]],
      ['/films', [2, 1, 3]],
    ])('%s', async (path, expected) => expect(await ids(path)).toEqual(expected));

    // Only there does MikroORM leave a foreign key without an index.
    if (DATABASE === 'postgres')
      it('in one pass over a table with no index on the link, and otherwise through the index', async () => {
        const groups = async (relation: string) => {
          app.statements.clear();
          await ids(`/customers?sort=${relation}._count&_nocache`);
          return app.statements.some((statement) => statement.includes('group by'));
        };
        expect([await groups('rentals'), await groups('favourites')]).toEqual([true, false]);
      });

    it('the members of an include', async () => {
      const { fans } = await dataOf(app.get('/films/2?include[fans][sort]=rentals._count&include[fans][limit]=1'));
      expect(idsOf(fans)).toEqual([3]);
    });

    it.each(['/customers?sort=-favourites._count', '/rentals?sort=-customer.rentals._count'])(
      'by cursor, both ways: %s',
      async (path) => {
        const walk = async (way: 'next' | 'prev', cursor: string): Promise<{ ids: unknown[]; back: string }> => {
          const { data, meta } = (await app.get(`${path}&pageSize=1&cursor=${cursor}`)).body;
          const rest = meta.cursor[way] ? await walk(way, meta.cursor[way]) : { ids: [], back: meta.cursor.prev };
          return { ...rest, ids: [...idsOf(data), ...rest.ids] };
        };
        const forward = await walk('next', '');
        expect(forward.ids).toEqual(await ids(path));
        expect((await walk('prev', forward.back)).ids).toEqual(forward.ids.toReversed().slice(1));
      },
    );
  });

  describe('filters', () => {
    it.each([
      ['filter[rentals._count][gte]=2', [2, 4]],
      ['rentals._count=0', [3]],
      ['rentals._count=0&_fuzzy=true', [3]],
      ['filter[rentals._count][ne]=0', [1, 2, 4]],
      ['filter[rentals._count][in]=0,3', [2, 3]],
      ['filter[rentals._count][nbetween]=1,2', [2, 3]],
      ['filter[rentals._count][null]=true', []],
      ['where=rentals._count > 2 or favourites._count == 2', [2, 3]],
      ['filters=[{"field":"rentals._count","operator":"lt","value":2}]', [1, 3]],
    ])('%s', async (query, expected) => {
      expect(await ids(`/customers?${query}`)).toEqual(expected);
      expect((await app.get(`/customers/count?${query}`)).body.count).toBe(expected.length);
    });

    it('through a to-one relation, where a missing record has no count', async () => {
      expect(await ids('/rentals?filter[customer.rentals._count][lte]=2')).toEqual([1, 5, 6]);
      expect(await ids('/rentals?filter[customer.rentals._count][null]=true')).toEqual([7]);
    });

    it('the members of an include, and the rows of an aggregate', async () => {
      const { fans } = await dataOf(app.get('/films/2?include[fans][filter][rentals._count][gt]=0'));
      expect(idsOf(fans)).toEqual([1]);
      expect(await dataOf(app.get('/customers/aggregate?filter[rentals._count][gt]=1'))).toMatchObject([{ count: 2 }]);
    });
  });

  it('has the spellings of the other dialects', async () => {
    const expected = [{ _count: { rentals: 3 } }, { _count: { rentals: 2 } }];
    const simple = 'rentals._count_gte=2&_sort=rentals._count&_order=desc&_embed=rentals._count';
    expect((await app.get(`/simple/customers?${simple}`)).body).toMatchObject(expected);
    const crud = 'filter=rentals._count||$gte||2&sort=rentals._count,DESC&join=rentals._count';
    expect((await app.get(`/crud/customers?${crud}`)).body).toMatchObject(expected);
  });

  it('is in a ResourceService', async () => {
    const customers = app.app.get<ResourceService<Customer>>(getResourceToken(Customer)).asSystem();
    const { data } = await customers.list({
      where: { rentals: { _count: { gte: 3 } } },
      sort: '-rentals._count',
      fields: ['rentals._count'],
    });
    expect(data).toEqual([
      { id: 1, _count: { rentals: 4 } },
      { id: 2, _count: { rentals: 3 } },
    ]);
  });

  describe('tells only what the caller may see:', () => {
    it('rows under a rule count for those who may list them', async () => {
      const query = 'sort=-rentals._count&filter[rentals._count][gte]=3&fields=rentals._count';
      expect(await counts(`/customers?${query}`, admin)).toEqual([{ rentals: 4 }, { rentals: 3 }]);
      expect(await counts(`/customers?${query}`)).toEqual([{ rentals: 3 }]);
    });

    it.each(['sort=X._count', 'filter[X._count]=1', 'fields=X._count', 'include=X._count'])(
      'a hidden relation is refused like one that does not exist, in %s',
      async (query) => {
        const refusalOf = async (name: string) =>
          (await refusal(`/customers?${query.replace('X', name)}`)).replaceAll(name, 'X');
        expect(await refusalOf('paid')).toBe(await refusalOf('laid'));
        expect(await refusalOf('unlisted')).toBe(await refusalOf('unlister'));
        expect((await app.get(`/customers?${query.replace('X', 'paid')}`, admin)).status).toBe(200);
      },
    );

    it('a relation whose rule depends on the row has a count on the rows that show it, and no order', async () => {
      expect(await counts('/customers?fields=history._count&pageSize=2')).toEqual([{ history: 1 }, {}]);
      expect(await refusal('/customers?sort=history._count')).toContain('"history" is not sortable');
    });

    it('a count is the length of the include, for every caller and relation', async () => {
      for (const caller of [undefined, admin]) expect(await checkCounts(app, caller)).toContain('films.fans');
    });

    it('a link that a read hook masks is not counted, and only a filterable relation has an order', async () => {
      expect(await counts('/customers?fields=reviews._count&pageSize=2')).toEqual([{ reviews: 1 }, { reviews: 0 }]);
      expect(await counts('/reviews?fields=films._count&sort=-films._count')).toEqual([{ films: 2 }, { films: 0 }]);
      expect(await refusal('/customers?sort=reviews._count')).toContain('read hooks may hide some of "reviews"');
    });

    it('in the metadata and the OpenAPI document', async () => {
      const countable = async (caller?: RequestOptions) =>
        (await app.get('/_meta/customers', caller)).body.relations.flatMap((relation: Record<string, unknown>) =>
          relation.countable ? relation.name : [],
        );
      expect(await countable()).toEqual(['rentals', 'favourites', 'referred']);
      expect(await countable(admin)).toContain('paid');
      expect((await app.get('/_meta/films')).body.defaultSort).toEqual([{ field: 'fans._count', order: 'desc' }]);
      const { text } = await app.get('/swagger.json');
      expect(text).toContain('"-rentals._count"');
      expect(text).toContain('"filter[rentals._count]"');
      expect(text).not.toContain('paid._count');
    });
  });

  it.each([
    ['/customers?sort=rental._count', 'no relation "rental" to count. Did you mean "rentals"?'],
    ['/rentals?sort=customer._count', 'there is no field "_count"'],
    ['/customers?filter[rentals._count]=many', '"rentals._count" must be'],
    ['/customers?filter[rentals._count][contains]=1', 'the operator "contains" is not allowed'],
    ['/customers?include[rentals._count][limit]=1', 'is a number, so it takes no options'],
    ['/customers?fields=rentals.customer.rentals._count', 'relationDepth'],
    [`/customers?include=rentals._count&where=${Array(8).fill('rentals._count > 0').join(' or ')}`, 'conditions'],
    ['/customers/aggregate?groupBy=rentals._count', 'groupBy'],
  ])('refuses %s', async (path, message) => expect(await refusal(path)).toContain(message));

  it('leaves the cache when a counted row or link changes', async () => {
    const paths = [
      '/customers?id=3&fields=rentals._count,favourites._count',
      '/customers?filter[rentals._count]=0&fields=id',
      '/customers?sort=-favourites._count&pageSize=1&fields=id',
    ];
    const read = async () => (await Promise.all(paths.map((path) => dataOf(app.get(path))))).flat();
    const before = await read();
    app.statements.clear();
    expect(await read()).toEqual(before);
    expect([...app.statements]).toEqual([]);

    await dataOf(app.post('/rentals', { customer: 3 }));
    expect(await read()).toEqual([{ id: 3, _count: { rentals: 1, favourites: 2 } }, { id: 3 }]);
    await dataOf(app.patch('/films/1', { fans: [1] }));
    expect(await read()).toEqual([{ id: 3, _count: { rentals: 1, favourites: 1 } }, { id: 1 }]);
  });
});
