import { Collection } from '@mikro-orm/core';
import { Entity, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { hasRole, RefineResource, Relation, signedIn, where } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { ada, admin, auth } from '../../../fixtures/callers.js';
import { useApp } from '../../../support/index.js';

@Entity()
@RefineResource({ access: { read: signedIn, write: hasRole('admin') } })
class Shelf {
  @PrimaryKey() id!: number;
  @OneToMany(() => Box, 'shelf') @Relation() boxes = new Collection<Box>(this);
}

@Entity()
@RefineResource({ access: { read: where({ secret: false }), write: signedIn } })
class Box {
  @PrimaryKey() id!: number;
  @Property() secret!: boolean;
  @ManyToOne(() => Shelf, { deleteRule: 'cascade' }) shelf!: Shelf;
}

@Entity()
@RefineResource()
class Sticker {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Box, { nullable: true, deleteRule: 'set null' }) box?: Box;
}

/** It has no routes, so no caller can read it. */
@Entity()
class Loan {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Shelf, { nullable: true, deleteRule: 'no action' }) shelf?: Shelf;
  @ManyToOne(() => Box, { nullable: true, deleteRule: 'no action' }) box?: Box;
}

describe('what a delete would do', () => {
  const app = useApp({ resources: [Shelf, Box, Sticker], entities: [Loan], refine: { auth } });
  beforeEach(async () => {
    await app.reset();
    for (const shelf of [1, 2, 3, 4]) {
      await app.db.insert(Shelf, { id: shelf });
      await app.db.insert(Box, { id: shelf, shelf, secret: shelf === 4 });
      await app.db.insert(Sticker, { id: shelf, box: shelf });
    }
  });
  const effects = (ids: string, caller = admin) => app.get(`/_meta/shelves/delete-effects?ids=${ids}`, caller);

  it('is counted at any depth, and nothing is deleted', async () => {
    expect((await effects('1,2')).body.data).toEqual([
      { effect: 'delete', resource: 'boxes', label: 'Boxes', count: 2 },
      { effect: 'change', resource: 'stickers', label: 'Stickers', count: 2 },
    ]);
    expect((await app.get('/boxes', admin)).body.total).toBe(3);
  });

  it('leaves out hidden records, and those that only they lead to', async () => {
    expect((await effects('4')).body.data).toEqual([]);
  });

  it('is refused as the delete would be', async () => {
    const answers = [
      await effects('1', ada),
      await effects('9'),
      await app.get('/_meta/shelves/delete-effects', admin),
    ];
    expect(answers.map(({ status }) => status)).toEqual([403, 404, 400]);
  });

  it('names the items that block a batch, and nothing of what refers to them', async () => {
    await app.db.insert(Loan, { id: 1, shelf: 2 });
    await app.db.insert(Loan, { id: 2, box: 3 });
    const reason = ['is still referred to by other records'];
    const byKey = await app.delete('/shelves/batch?ids=1,2,3', admin);
    expect([byKey.status, byKey.body.errors]).toEqual([409, { 1: reason, 2: reason }]);
    const byHiddenRow = await app.delete('/shelves/batch?ids=1,4', admin);
    expect(byHiddenRow.body).toEqual({ ...byKey.body, errors: { 1: reason } });
    expect((await app.get('/shelves', admin)).body.total).toBe(4);
  });
});
