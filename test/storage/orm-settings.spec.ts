import { Collection, type EventSubscriber, type FlushEventArgs, type Opt, type Rel } from '@mikro-orm/core';
import { Entity, Enum, ManyToMany, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { refineEntities, RefineResource, signedIn } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { admin, auth } from '../fixtures/callers.js';
import { idsOf, readerOf } from '../query/reading/rows.js';
import { DATABASE, describeOnAdapters, useApp } from '../support/index.js';
import { Note } from './plain-classes/examples/note.js';

const PRIORITIES = ['low', 'normal', 'high'];

@Entity()
@RefineResource({ relations: 'all', sortable: 'all' })
class Board {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'integer', customOrder: [20, 10] }) size!: number;
  @OneToMany(() => Ticket, 'board') tickets = new Collection<Ticket>(this);
}

@Entity()
@RefineResource({ relations: 'all' })
class Label {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @ManyToMany(() => Ticket, 'labels') tickets = new Collection<Ticket>(this);
}

@Entity()
@RefineResource({ relations: 'all', sortable: 'all', filterable: 'all' })
class Ticket {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Enum({ items: [...PRIORITIES, 'unlisted'], customOrder: PRIORITIES, nullable: true }) priority?: string;
  @Property({ type: 'integer', version: true }) version!: number & Opt;
  @ManyToOne(() => Board, { nullable: true }) board?: Rel<Board>;
  @ManyToMany(() => Label, 'tickets', { owner: true }) labels = new Collection<Label>(this);
}

@Entity()
@RefineResource()
class Account {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) name!: string;
  @Property({ type: 'string', hydrate: false }) pin!: string;
}

@Entity()
@RefineResource()
class Stock {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) name!: string;
  @Property({ type: 'integer', concurrencyCheck: true }) count!: number;
}

describeOnAdapters("MikroORM's settings", (adapter) => {
  let onFlush: ((event: FlushEventArgs) => unknown) | undefined;
  const subscriber: EventSubscriber = {
    async onFlush(event) {
      await onFlush?.(event);
    },
  };
  const app = useApp({
    adapter,
    resources: [Board, Label, Ticket, Account, Stock],
    orm: { subscribers: [subscriber] },
  });
  const { body, data, ids } = readerOf(app);
  const create = async (path: string, records: object[]) => {
    const answer = await app.post(`${path}/batch`, records);
    expect(answer.status, answer.text).toBe(201);
  };
  beforeEach(() => {
    onFlush = undefined;
    return app.reset();
  });

  describe('customOrder', () => {
    const ascending = [3, 6, 4, 1, 5, 2];
    beforeEach(async () => {
      await create('/boards', [{ size: 10 }, { size: 20 }, { size: 5 }]);
      const priorities = ['high', null, 'low', 'normal', 'unlisted', 'low'];
      await create(
        '/tickets',
        priorities.map((priority, index) => ({ priority, board: index === 3 ? 2 : 1 })),
      );
    });

    it('sorts the listed values first, then the others, then null', async () => {
      expect(await ids('/tickets?sort=priority,id')).toEqual(ascending);
      expect(await ids('/tickets?sort=-priority,-id')).toEqual(ascending.toReversed());
      expect(await ids('/boards?sort=size')).toEqual([2, 1, 3]);
      expect(await ids('/tickets?sort=board.size,id')).toEqual([4, 1, 2, 3, 5, 6]);
    });

    it.each([
      ['priority,id', ascending],
      ['-priority,-id', ascending.toReversed()],
      ['board.size,id', [4, 1, 2, 3, 5, 6]],
    ])('pages by cursor through %s', async (sort, expected) => {
      const found: number[] = [];
      for (let cursor: string | null = ''; cursor !== null && found.length < 9;) {
        const page = await body(`/tickets?sort=${sort}&pageSize=1&cursor=${cursor}`);
        found.push(...idsOf(page.data));
        cursor = page.meta.cursor.next;
      }
      expect(found).toEqual(expected);
    });

    it('sorts an include and the groups of an aggregate', async () => {
      const board = await data('/boards/1?include[tickets][sort]=priority,id&include[tickets][limit]=3');
      expect(idsOf(board.tickets)).toEqual([3, 6, 1]);
      const groups = JSON.stringify(await data('/tickets/aggregate?groupBy=priority'));
      expect(groups.match(/low|normal|high|unlisted/g)).toEqual([...PRIORITIES, 'unlisted']);
    });
  });

  it('stores a property with hydrate: false, and never shows it', async () => {
    const answers = [
      await app.post('/accounts', { name: 'a', pin: 'first' }),
      await app.patch('/accounts/1', { name: 'b' }),
      await app.get('/accounts'),
      await app.get('/accounts/1?fields=pin'),
    ];
    expect(answers.map(({ status }) => status)).toEqual([201, 200, 200, 400]);
    expect(answers.map(({ text }) => text).join()).not.toContain('first');
    expect(await app.em().count(Account, { name: 'b', pin: 'first' })).toBe(1);
    expect((await app.patch('/accounts/1', { pin: 'second' })).text).not.toContain('second');
    expect(await app.em().count(Account, { pin: 'second' })).toBe(1);
  });

  it('updates any field of an entity with concurrencyCheck', async () => {
    await create('/stocks', [
      { name: 'a', count: 1 },
      { name: 'b', count: 0 },
    ]);
    expect((await app.patch('/stocks/1', { name: 'c' })).body.data).toEqual({ id: 1, name: 'c', count: 1 });
    expect((await app.patch('/stocks/1', { count: 0 })).body.data).toEqual({ id: 1, name: 'c', count: 0 });
    const batch = await app.patch('/stocks/batch', [
      { id: 1, name: 'd' },
      { id: 2, name: 'e' },
    ]);
    expect(batch.status, batch.text).toBe(200);
    expect(await app.db.column(Stock, 'name')).toEqual(['d', 'e']);

    const em = app.em();
    (await em.findOneOrFail(Stock, 1)).name = "the app's own write is still checked";
    await expect(em.flush()).rejects.toThrow(/optimistic lock/);
  });

  describe('a flush subscriber', () => {
    const labelsOf = async (id: number) => idsOf((await data(`/tickets/${id}?include=labels`)).labels);
    const updatesIn = ({ uow }: FlushEventArgs) => uow.getCollectionUpdates() as Collection<Label, Ticket>[];
    beforeEach(async () => {
      await create('/labels', [{}, {}, {}, {}]);
      await create('/tickets', [{ priority: 'low', labels: [1, 2] }]);
    });

    it('sees the links that each request adds and removes, on the owning side', async () => {
      const seen: unknown[] = [];
      onFlush = (event) => {
        for (const collection of updatesIn(event)) {
          const [before, after] = [idsOf(collection.getSnapshot()!), idsOf(collection.getItems())];
          const [added, removed] = [
            after.filter((id) => !before.includes(id)),
            before.filter((id) => !after.includes(id)),
          ];
          seen.push([collection.owner.id, collection.property.name, added, removed]);
        }
      };
      const { version } = await data('/tickets/1');
      expect((await app.patch('/tickets/1', { labels: [2, 3] })).body.data.version).toBe(version + 1);
      await app.post('/tickets', { labels: [4] });
      await app.patch('/labels/1', { tickets: [2] });
      await app.delete('/tickets/1/labels/2');
      expect(seen).toEqual([
        [1, 'labels', [3], [1]],
        [2, 'labels', [4], []],
        [2, 'labels', [1], []],
        [1, 'labels', [], [2]],
      ]);
      expect([await labelsOf(1), await labelsOf(2)]).toEqual([[3], [1, 4]]);
    });

    it('can change the collection, and can refuse the write', async () => {
      onFlush = (event) => {
        for (const collection of updatesIn(event)) {
          collection.remove(event.em.getReference(Label, 3));
          collection.add(event.em.getReference(Label, 4));
        }
      };
      await app.patch('/tickets/1', { labels: [2, 3] });
      expect(await labelsOf(1)).toEqual([2, 4]);

      onFlush = (event) => updatesIn(event).length > 0 && Promise.reject(new Error('Refused'));
      expect((await app.patch('/tickets/1', { labels: [1] })).status).toBe(500);
      expect(await labelsOf(1)).toEqual([2, 4]);
    });

    it('can load the whole collection without undoing the request', async () => {
      onFlush = (event) => Promise.all(updatesIn(event).map((collection) => collection.loadItems()));
      await app.patch('/tickets/1', { labels: [2, 3] });
      expect(await labelsOf(1)).toEqual([2, 3]);
    });

    // On MongoDB the links are part of the owner's document.
    if (DATABASE !== 'mongodb')
      it('is not given the links that stay', async () => {
        const sizes: number[] = [];
        onFlush = (event) => sizes.push(...updatesIn(event).map((collection) => collection.length));
        await app.patch('/tickets/1', { labels: [1, 2, 3] });
        expect(sizes).toEqual([1]);
      });
  });
});

@Entity()
@RefineResource()
class Memo {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) tenant!: string;
  @Property({ type: 'boolean' }) archived!: boolean;
}

describeOnAdapters('global ORM filters', (adapter) => {
  const app = useApp({
    adapter,
    entities: [...refineEntities],
    resources: [Memo, Note],
    refine: { auth, audit: true, defaults: { access: { read: signedIn, write: signedIn, audit: signedIn } } },
    orm: { filters: { current: { cond: { archived: false }, default: true } } },
  });

  it("apply to the app's tables, and not to the module's own", async () => {
    app.orm.em.addFilter({ name: 'tenant', cond: () => ({ tenant: 'a' }) });
    await app.db.insert(Memo, { id: 7, tenant: 'b', archived: false }, { id: 8, tenant: 'a', archived: true });
    const note = await app.post('/notes', { title: 'Kept' }, admin);
    expect(note.status, note.text).toBe(201);
    expect((await app.patch(`/notes/${note.body.data.id}`, { title: 'Changed' }, admin)).status).toBe(200);

    expect((await app.get('/memos', admin)).body.data).toEqual([]);
    expect((await app.get('/notes?pageSize=1', admin)).body).toMatchObject({ data: [{ title: 'Changed' }], total: 1 });
    expect((await app.get('/notes/aggregate', admin)).status).toBe(200);
    expect((await app.get('/_audit?pageSize=1', admin)).body).toMatchObject({
      data: [{ resource: 'notes' }],
      total: 2,
    });
    expect((await app.get('/_audit?cursor=', admin)).body.data).toHaveLength(2);
  });
});
