import { setTimeout } from 'node:timers/promises';
import { Collection, type Ref } from '@mikro-orm/core';
import { Entity, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Action, type ActionContext, anyone, RefineHooks, RefineResource, Relation, where } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { DATABASE, MYSQL_FAMILY, dataOf, useApp } from '../support/index.js';

@Entity()
@RefineResource({ access: anyone })
class Bill {
  @PrimaryKey() id!: number;
  @Property({ default: false }) sent!: boolean;
  @OneToMany(() => Item, 'bill') @Relation({ nested: true }) items = new Collection<Item>(this);
}

@Entity()
@RefineResource({
  access: {
    read: anyone,
    write: where({ bill: { sent: false } }),
    delete: ({ record }) => record.text !== 'kept' && { bill: { sent: false } },
  },
})
class Item {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Bill, { ref: true }) @Relation() bill!: Ref<Bill>;
  @Property() text!: string;
  @OneToMany(() => Remark, 'item') @Relation({ nested: true }) remarks = new Collection<Remark>(this);
}

@Entity()
@RefineResource({ access: { read: anyone, write: where({ item: { bill: { sent: false } } }) } })
class Remark {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Item, { ref: true }) @Relation() item!: Ref<Item>;
}

const WAITERS = MYSQL_FAMILY
  ? `select 1 from information_schema.processlist where db = database() and id <> connection_id() and command = 'Query' and ${DATABASE === 'mysql' ? 'time > 0' : 'time_ms > 20'}`
  : "select 1 from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";

let whileSending: () => Promise<void>;

@RefineHooks(Bill)
class Sending {
  @Action()
  async send({ record }: ActionContext<Bill>) {
    await whileSending();
    record.sent = true;
  }
}

describe('a rule that reads the parent', () => {
  const app = useApp({
    resources: [Bill, Item, Remark],
    providers: [Sending],
    refine: { auth: { authenticate: () => ({ sub: 1 }) } },
  });
  const isWaiting = async () => (await app.sql(WAITERS)).length > 0;

  beforeEach(async () => {
    await app.reset();
    await dataOf(app.post('/bills/batch', [{ items: [{ text: 'one' }] }, {}]));
    await dataOf(app.post('/items', { bill: 2, text: 'two' }));
  });

  it.each([
    ['an update', () => app.patch('/items/1', { text: 'late' })],
    ['a delete, whose rule sees the record,', () => app.delete('/items/1')],
    ['a create', () => app.post('/items', { bill: 1, text: 'late' })],
    ['a nested create', () => app.post('/bills/1/items', { text: 'late' })],
    ['a move', () => app.patch('/items/2', { bill: 1 })],
    ['a grandchild', () => app.post('/remarks', { item: 1 })],
  ])('refuses %s while the parent is being sent', async (_name, write) => {
    let status: Promise<number> | undefined;
    whileSending = async () => {
      const progress = { answered: false };
      status = write().then((answer) => ((progress.answered = true), answer.status));
      while (!progress.answered && !(await isWaiting())) await setTimeout(10);
    };
    await dataOf(app.post('/bills/1/actions/send', {}));
    expect(await status).toBe(403);
    expect(await app.sql('select bill_id, text from item order by id')).toEqual([
      { bill_id: 1, text: 'one' },
      { bill_id: 2, text: 'two' },
    ]);
    expect(await app.sql('select id from remark')).toEqual([]);
  });

  it('does not deadlock with nested writes of the parent', async () => {
    const writes = Array.from({ length: 20 }, (_, index) =>
      index % 2
        ? app.patch('/items/1', { text: `own ${index}` })
        : app.patch('/bills/1', { items: [{ id: 1, text: `nested ${index}` }] }),
    );
    expect((await Promise.all(writes)).map(({ status }) => status)).toEqual(Array(20).fill(200));
  });
});
