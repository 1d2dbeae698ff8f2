import { Collection } from '@mikro-orm/core';
import { Entity, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { hasRole, refineEntities, RefineField, RefineResource, Relation, signedIn, where } from 'nestjs-refine';
import type { AuditEntry } from 'nestjs-refine/client';
import { beforeEach, describe, expect, it } from 'vitest';
import { ada, auth, bob } from '../../fixtures/callers.js';
import { useApp } from '../../support/index.js';

const access = { read: signedIn, write: signedIn, audit: signedIn };

@Entity()
@RefineResource({ owner: 'ownerId', access })
class Bill {
  @PrimaryKey({ autoincrement: false }) id!: number;
  @Property() ownerId!: number;
  @OneToMany(() => Item, 'bill', { orphanRemoval: true }) @Relation({ nested: true }) items = new Collection<Item>(
    this,
  );
  @OneToMany(() => Fee, 'bill', { orphanRemoval: true }) @Relation({ nested: true, fields: ['name'] }) fees =
    new Collection<Fee>(this);
  @OneToMany(() => Memo, 'bill', { orphanRemoval: true }) @Relation({ nested: true }) memos = new Collection<Memo>(
    this,
  );
}

@Entity()
@RefineResource({ owner: 'bill.ownerId', access })
class Item {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @Property({ type: 'integer', nullable: true })
  @RefineField({ read: hasRole('admin'), write: signedIn })
  cost?: number;
  @ManyToOne(() => Bill, { deleteRule: 'cascade' }) bill!: Bill;
}

/** It has no routes of its own. */
@Entity()
class Fee {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @Property({ default: 'not for callers' }) remark!: string;
  @ManyToOne(() => Bill, { deleteRule: 'cascade' }) bill!: Bill;
}

@Entity()
@RefineResource({ access: { ...access, read: where({ name: 'open' }) } })
class Memo {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @ManyToOne(() => Bill, { deleteRule: 'cascade' }) bill!: Bill;
}

describe("a record's history with its nested children", () => {
  const app = useApp({
    resources: [Bill, Item, Memo],
    entities: [Fee, ...refineEntities],
    refine: { auth, audit: true },
  });
  beforeEach(() => app.reset());
  const HISTORY = '/_audit?resource=bills&recordId=1&sort=id&pageSize=50';
  const history = async (caller = ada) => {
    const { data, total } = (await app.get(`${HISTORY}&nested=true`, caller)).body as {
      data: AuditEntry[];
      total: number;
    };
    expect(JSON.stringify(data)).not.toContain('not for callers');
    expect(total).toBe(data.length);
    return data
      .filter(({ relation }) => relation)
      .map(({ operation, before, after }) => [operation, before?.name, after?.name]);
  };

  it.each(['items', 'fees'])('tells of %s that are added, changed and removed', async (relation) => {
    await app.post('/bills', { id: 1, [relation]: [{ name: 'Ink' }] }, ada);
    await app.patch('/bills/1', { [relation]: [{ id: 1, name: 'Paper' }] }, ada);
    await app.patch('/bills/1', { [relation]: [] }, ada);
    expect(await history()).toEqual([
      ['create', undefined, 'Ink'],
      ['update', 'Ink', 'Paper'],
      ['delete', 'Paper', undefined],
    ]);
    expect(await history(bob)).toEqual([]);
    const plain = (await app.get('/_audit?pageSize=50', ada)).body.data as AuditEntry[];
    expect(plain.filter((entry) => entry.relation ?? entry.resource.includes('#'))).toEqual([]);
  });

  it("has the changes by a child's own routes, without the values that the caller may not read", async () => {
    await app.post('/bills', { id: 1 }, ada);
    await app.post('/items', { bill: 1, name: 'Ink', cost: 98_765 }, ada);
    expect((await app.patch('/items/1', { cost: 87_654 }, ada)).status).toBe(200);
    expect(await history()).toEqual([['create', undefined, 'Ink']]);
    const { body } = await app.get(`${HISTORY}&nested=true`, ada);
    expect(body.data.at(-1)).toMatchObject({ resource: 'items', recordId: '1', relation: 'items' });
    expect(body.data.at(-1).after).toEqual({ id: 1, name: 'Ink' });
  });

  it('leaves out the children that a rule hides', async () => {
    await app.post('/bills', { id: 1 }, ada);
    for (const name of ['open', 'private']) await app.post('/memos', { bill: 1, name }, ada);
    expect(await history()).toEqual([['create', undefined, 'open']]);
  });

  it('is not handed down to the next record with the same id', async () => {
    await app.post('/bills', { id: 1, items: [{ name: 'Ink' }] }, ada);
    await app.delete('/bills/1', ada);
    await app.post('/bills', { id: 1, items: [{ name: 'Glue' }] }, bob);
    expect(await history(bob)).toEqual([['create', undefined, 'Glue']]);
  });

  it('is about one record', async () => {
    expect((await app.get('/_audit?resource=bills&nested=true', ada)).status).toBe(400);
  });
});
