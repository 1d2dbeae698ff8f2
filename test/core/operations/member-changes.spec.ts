import { Collection } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Min } from 'class-validator';
import { Action, RefineField, RefineHooks, RefineResource, Relation, type InputOf } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { describeOnAdapters, useApp } from '../../support/index.js';

@Entity()
@RefineResource({ softDelete: true })
class Label {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @ManyToMany(() => Quote, (quote) => quote.labels) @Relation() quotes = new Collection<Quote>(this);
}

/** What `beforeUpdate` was last shown. */
let hooked: unknown;

@Entity()
@RefineResource()
class Quote {
  @PrimaryKey() id!: number;
  @Property() title!: string;

  @OneToMany(() => Item, (item) => item.quote, { orphanRemoval: true })
  @Relation({ nested: true, minItems: 1, maxItems: 4 })
  items = new Collection<Item>(this);

  @ManyToMany(() => Label, (label) => label.quotes, { owner: true, fixedOrder: true })
  @Relation()
  labels = new Collection<Label>(this);
}

@Entity()
@RefineResource()
class Item {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Quote) @Relation() quote!: Quote;
  @Property() name!: string;
  @Property({ type: 'integer', default: 1 }) @Min(1) count!: number;
  @Property({ type: 'string', nullable: true }) @RefineField({ writeOnly: true }) secret?: string;

  @OneToMany(() => Remark, (remark) => remark.item, { orphanRemoval: true })
  @Relation({ nested: true, fields: ['text'] })
  remarks = new Collection<Remark>(this);
}

@Entity()
class Remark {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Item) item!: Item;
  @Property() text!: string;
}

@RefineHooks(Quote)
class QuoteActions {
  beforeUpdate({ input }: { input: InputOf<Quote> }): void {
    hooked = structuredClone(input.items);
  }

  @Action()
  send(): void {}
}

describeOnAdapters('two editors of one record', (adapter) => {
  const app = useApp({ adapter, entities: [Remark], resources: [Quote, Item, Label], providers: [QuoteActions] });
  const change = (body: object, headers = {}) => app.patch('/quotes/1?include=items,labels', body, { headers });
  const stored = async () => (await app.get('/quotes/1?include=items,labels')).body.data;
  const idsOf = (records: { id: number }[]) => records.map(({ id }) => id);

  beforeEach(async () => {
    await app.reset();
    await app.post('/labels/batch', [{ name: 'a' }, { name: 'b' }, { name: 'c' }, { name: 'd' }]);
    await app.post('/quotes', { title: 'First', items: [{ name: 'Ink' }, { name: 'Pens' }], labels: [2, 1] });
    await app.post('/quotes', { title: 'Second', items: [{ name: 'Glue' }] });
  });

  describe('changes to some members', () => {
    it('adds, changes and removes children and links, and keeps those that it does not name', async () => {
      await change({ items: { add: [{ name: 'Paper' }] }, labels: { add: [4] } });
      const mine = {
        items: { update: [{ id: 2, count: 5 }], remove: [1] },
        labels: { add: [3, 4], remove: [2, 99] },
      } satisfies InputOf<Quote>;
      expect((await change(mine)).status).toBe(200);
      const { items, labels } = await stored();
      expect(items).toMatchObject([{ name: 'Pens', count: 5 }, { name: 'Paper' }]);
      expect(idsOf(labels)).toEqual([1, 4, 3]);
      expect(hooked).toEqual([{ id: 2, count: 5 }, 4]);
      expect((await app.get('/items/1')).status).toBe(404);
    });

    it('works at any depth, from the inverse side, in a batch and in a create', async () => {
      await change({ items: { update: [{ id: 1, remarks: { add: [{ text: 'Blue' }] } }] } });
      await change({ items: { update: [{ id: 1, remarks: { add: [{ text: 'Large' }] } }] } });
      expect((await app.get('/items/1/remarks')).body.data).toMatchObject([{ text: 'Blue' }, { text: 'Large' }]);
      await app.patch('/labels/1', { quotes: { add: [2] } });
      await app.patch('/quotes/batch', { ids: [1, 2], values: { labels: { add: [3] } } });
      expect(idsOf((await stored()).labels)).toEqual([2, 1, 3]);
      expect(idsOf((await app.get('/quotes/2?include=labels')).body.data.labels)).toEqual([1, 3]);
      const created = await app.post('/quotes?include=items', { title: 'Third', items: { add: [{ name: 'Tape' }] } });
      expect(created.body.data.items).toMatchObject([{ name: 'Tape' }]);
    });

    it('puts the members in `order` first', async () => {
      const { body } = await change({ labels: { add: [3], order: [3, 4, 1] } });
      expect(idsOf(body.data.labels)).toEqual([3, 1, 2]);
    });

    it('loses nothing of requests that come at once', async () => {
      await Promise.all([3, 4].map((id) => change({ labels: { add: [id] }, items: { add: [{ name: `N${id}` }] } })));
      const { items, labels } = await stored();
      expect([items.length, labels.length]).toEqual([4, 4]);
    });

    it('names what is wrong by its place in the body, and writes nothing', async () => {
      const before = await stored();
      const three = [{ name: 'a' }, { name: 'b' }, { name: 'c' }];
      const cases: [object, string, string][] = [
        [{ items: { add: [{ name: 'Fine' }, { name: 'Bad', count: 0 }] } }, 'items.add.1.count', 'at least 1'],
        [{ items: { update: [{ id: 3, count: 2 }] } }, 'items.update.0', 'is not one of the items'],
        [{ items: { update: [{ count: 2 }] } }, 'items.update.0', 'must have an id'],
        [{ items: { update: [{ id: 1, count: 2 }], remove: [1] } }, 'items.update.0', 'is also in remove'],
        [{ items: { update: [1, 2].map((count) => ({ id: 1, count })) } }, 'items.update.1', 'twice'],
        [{ items: { remove: [1, 2] } }, 'items', 'at least 1 item'],
        [{ items: { add: three } }, 'items', 'at most 4 items'],
        [{ items: { remove: 1 } }, 'items.remove', 'must be an array'],
        [{ items: { remvoe: [1] } }, 'items.remvoe', 'remove'],
        [{ labels: { add: [99] } }, 'labels.add.0', 'does not exist'],
        [{ labels: { update: [{ id: 1, name: 'z' }] } }, 'labels.update', 'cannot be changed through this relation'],
        [{ labels: { id: 1 } }, 'labels', 'must be an array'],
      ];
      for (const [body, path, reason] of cases) {
        const answer = await change({ title: 'Changed', ...body });
        expect([answer.status, answer.body.errors]).toEqual([422, { [path]: [expect.stringContaining(reason)] }]);
      }
      expect(await stored()).toEqual(before);
    });
  });

  describe("a record's tag", () => {
    const tagOf = async (headers = {}) => (await app.get('/quotes/1', { headers })).headers.etag!;

    it('changes with its nested children, however they are written', async () => {
      const tags = [await tagOf()];
      for (const write of [
        () => change({ items: { add: [{ name: 'Free' }] } }),
        () => app.patch('/items/1', { count: 2 }),
        () => app.post('/items/1/remarks', { text: 'Blue' }),
        () => app.delete('/items/2'),
      ]) {
        expect((await write()).status).toBeLessThan(300);
        tags.push(await tagOf());
      }
      expect(new Set(tags).size).toBe(5);
    });

    it('tells nothing of what the caller is not shown, or of other records', async () => {
      const tag = await tagOf();
      await app.patch('/items/1', { secret: 'hidden' });
      await app.patch('/items/3', { count: 9 });
      expect((await app.get('/quotes/1', { headers: { 'If-None-Match': tag } })).status).toBe(304);
    });

    it('holds an update, an action and a delete to the children that were read', async () => {
      const headers = { 'If-Match': await tagOf() };
      await app.patch('/items/1', { count: 6000 });
      expect((await change({ title: 'Late' }, headers)).status).toBe(412);
      expect((await app.post('/quotes/1/actions/send', {}, { headers })).status).toBe(412);
      expect((await app.delete('/quotes/1', { headers })).status).toBe(412);

      let tag = await tagOf();
      for (const write of [
        () => app.patch('/quotes/1', { items: { remove: [1] } }, { headers: { 'If-Match': tag } }),
        () => app.post('/quotes/1/actions/send', {}, { headers: { 'If-Match': tag } }),
      ]) {
        const answer = await write();
        tag = await tagOf();
        expect([answer.status, answer.headers.etag]).toEqual([200, tag]);
      }
      expect((await app.delete('/quotes/1', { headers: { 'If-Match': tag } })).status).toBe(204);
    });
  });

  it('restores several records in one request, all or none', async () => {
    await app.delete('/labels/batch?ids=1,2');
    const refused = await app.post('/labels/batch/restore', { ids: [1, 99] });
    expect([refused.status, refused.body.errors]).toEqual([404, { 1: ['does not exist'] }]);
    expect((await app.get('/labels')).body.total).toBe(2);
    const { status, body } = await app.post('/labels/batch/restore', { ids: [2, 3, 1, 2] });
    expect([status, idsOf(body.data)]).toEqual([200, [2, 3, 1]]);
    expect((await app.get('/labels')).body.total).toBe(4);
  });
});
