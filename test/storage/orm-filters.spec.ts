import { Collection, type EntityClass, type Rel } from '@mikro-orm/core';
import { Entity, Filter, ManyToOne, OneToMany, OneToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { refineEntities, RefineResource, signedIn } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { admin, auth } from '../fixtures/callers.js';
import { checkCounts } from '../query/reading/counts.js';
import { idsOf } from '../query/reading/rows.js';
import { DATABASE, describeOnAdapters, useApp } from '../support/index.js';

const OPEN = { relations: 'all', filterable: 'all' } as const;

@Entity()
@RefineResource(OPEN)
class Shop {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @OneToMany(() => Line, 'shop') lines = new Collection<Line>(this);
  @OneToMany(() => Bill, 'shop', { filters: { paid: true } }) bills = new Collection<Bill>(this);
}

@Entity()
@Filter({ name: 'org', cond: { org: 'a' }, default: true })
@Filter({ name: 'paid', cond: { paid: true } })
@RefineResource(OPEN)
class Bill {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) org!: string;
  @Property({ type: 'boolean' }) paid!: boolean;
  @ManyToOne(() => Shop, { nullable: true, deleteRule: 'set null' }) shop?: Rel<Shop>;
}

@Entity()
@RefineResource(OPEN)
class Line {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string', nullable: true }) text?: string;
  @ManyToOne(() => Bill) bill!: Rel<Bill>;
  @ManyToOne(() => Shop, { nullable: true, deleteRule: 'cascade' }) shop?: Rel<Shop>;
}

@Entity()
@Filter({ name: 'current', cond: { expired: false }, default: true, strict: true })
@RefineResource(OPEN)
class Permit {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'boolean' }) expired!: boolean;
  @OneToOne(() => Stall, { nullable: true }) stall?: Rel<Stall>;
}

@Entity()
@RefineResource(OPEN)
class Stall {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @OneToOne(() => Permit, 'stall', { nullable: true }) permit?: Rel<Permit>;
}

/** An entity with nothing but one relation, `to`. */
function referrer(name: string, relation: PropertyDecorator): EntityClass<{ id: number; to?: unknown }> {
  const type = Object.defineProperty(
    class {
      declare id: number;
    },
    'name',
    { value: name },
  );
  PrimaryKey({ type: 'integer' })(type.prototype, 'id');
  relation(type.prototype, 'to');
  Entity()(type);
  RefineResource(OPEN)(type);
  return type;
}
const to = (target: unknown, options: object = {}) => ManyToOne(() => target as never, options) as PropertyDecorator;

const Option = referrer('Option', to(Bill, { nullable: true }));
const Exemption = referrer('Exemption', to(Bill, { filters: { org: false } }));
const Receipt = referrer('Receipt', to(Bill, { filters: { paid: true } }));
const Hint = referrer('Hint', to(Bill, { nullable: true, filters: { paid: true } }));
const Remark = referrer('Remark', to(Line));
const Tax = referrer('Tax', to(Line, { eager: true }));
const Van = referrer('Van', to(Permit, { nullable: true }));
const Pin = referrer('Pin', to([Bill, Shop]));
const ENTITIES = { Line, Option, Exemption, Receipt, Hint, Remark, Tax, Van, Pin, Stall };

describeOnAdapters("the ORM's filters", (adapter) => {
  const app = useApp({
    adapter,
    entities: [...refineEntities],
    resources: [Shop, Bill, Permit, ...Object.values(ENTITIES)],
    refine: { auth, audit: true, defaults: { access: { read: signedIn, write: signedIn, audit: signedIn } } },
  });
  const body = async (path: string) => {
    const answer = await app.get(path, admin);
    expect(answer.status, answer.text).toBe(200);
    return answer.body;
  };
  const ids = async (path: string) => idsOf((await body(path)).data);
  const referring = (...targets: (number | null)[]) => targets.map((target, at) => ({ id: at + 1, to: target }));

  // Bill 2 is another organisation's, and bill 3 is not paid.
  beforeEach(async () => {
    await app.reset();
    await app.db.insert(Shop, { id: 1 }, { id: 2 });
    const bills = [
      { org: 'a', paid: true, shop: 1 },
      { org: 'b', paid: true, shop: 1 },
      { org: 'a', paid: false, shop: 1 },
    ];
    expect((await app.post('/bills/batch', bills, admin)).status).toBe(201);
    await app.db.insert(Line, { id: 1, bill: 1, shop: 1 }, { id: 2, bill: 2, shop: 1 });
  });

  it('hold in a count as in an include', async () => {
    expect(await checkCounts(app, admin)).toContain('shops.bills');
  });

  it('hide the rows that em.find hides', async () => {
    for (const entity of [Option, Exemption, Receipt, Hint]) await app.db.insert(entity, ...referring(1, 2, 3));
    for (const entity of [Remark, Tax]) await app.db.insert(entity, ...referring(1, 2));
    await app.db.insert(Stall, { id: 1 }, { id: 2 });
    await app.db.insert(Permit, { id: 1, expired: false, stall: 1 }, { id: 2, expired: true, stall: 2 });
    await app.db.insert(Van, ...referring(1, 2, null));
    const em = app.em();
    [em.getReference(Bill, 1), em.getReference(Bill, 2), em.getReference(Shop, 2)].forEach((target, at) =>
      em.create(Pin, { id: at + 1, to: target } as never),
    );
    await em.flush();

    const [served, found]: Record<string, number[]>[] = [{}, {}];
    for (const [name, entity] of Object.entries(ENTITIES)) {
      const path = name === 'Tax' ? '/taxes' : `/${name.toLowerCase()}s`;
      found![name] = idsOf(await app.em().find<{ id: number }>(entity, {}, { orderBy: { id: 'asc' } }));
      served![name] = await ids(`${path}?fields=id`);
      expect(await ids(`${path}?cursor=`), name).toEqual(served![name]);
      expect((await body(`${path}?pageSize=1`)).total, name).toBe(served![name]!.length);
    }
    expect(served).toEqual(found);
    if (DATABASE !== 'mongodb')
      expect(served).toMatchObject({ Line: [1], Option: [1, 2, 3], Receipt: [1], Tax: [1], Van: [1, 3], Pin: [1, 3] });
  });

  it("apply to an include as the relation's own filters say", async () => {
    expect(idsOf((await body('/shops/1?include=bills')).data.bills)).toEqual([1]);
    await app.db.insert(Hint, ...referring(1, 3));
    expect(await ids('/hints?to.org=a')).toEqual([1]);
    if (DATABASE !== 'mongodb') expect((await body('/hints/2?include=to')).data.to).toEqual({ id: 3 });
  });

  it('let a write leave them, which then answers only the id', async () => {
    expect((await app.patch('/bills/1', { paid: false }, admin)).body.data).toMatchObject({ org: 'a', paid: false });
    expect((await app.patch('/bills/1', { org: 'b' }, admin)).body.data).toEqual({ id: 1 });
    const bills = ['a', 'b'].map((org) => ({ org, paid: true }));
    const [shown, hidden] = (await app.post('/bills/batch', bills, admin)).body.data;
    expect(shown).toMatchObject(bills[0]!);
    expect(Object.keys(hidden)).toEqual(['id']);
    expect(Object.keys((await app.post('/bills', bills[1], admin)).body.data)).toEqual(['id']);
    expect(await app.db.column(Bill, 'org')).toEqual(['b', 'b', 'a', 'a', 'b', 'b']);
  });

  // On MongoDB the ORM joins nothing, and shows such a row.
  if (DATABASE !== 'mongodb')
    describe('a row whose required target is hidden', () => {
      it('is in no read', async () => {
        await app.db.insert(Remark, ...referring(1, 2));
        expect((await app.get('/lines/2', admin)).status).toBe(404);
        expect((await body('/lines/aggregate')).data).toMatchObject([{ count: 1 }]);
        expect(idsOf((await body('/shops/1?include=lines')).data.lines)).toEqual([1]);
        expect(await ids('/shops/1/lines')).toEqual([1]);
        expect((await body('/remarks/2?include=to')).data.to).toEqual({ id: 2 });
        expect(await ids('/remarks?to.shop=1')).toEqual([1]);
      });

      it('cannot be changed, deleted or linked', async () => {
        expect((await app.patch('/lines/2', { text: 'mine' }, admin)).status).toBe(404);
        expect((await app.delete('/lines/2', admin)).status).toBe(404);
        expect((await app.post('/remarks', { to: 2 }, admin)).status).toBe(422);
        expect((await app.patch('/shops/2', { lines: [2] }, admin)).status).toBe(422);
        expect(await app.db.column(Line, 'shop')).toEqual([1, 1]);
        expect((await app.delete('/lines/1', admin)).status).toBe(204);
      });

      it('has no history', async () => {
        await app.patch('/lines/1', { text: 'private' }, admin);
        expect((await body('/_audit?resource=lines')).total).toBe(1);
        await app.patch('/bills/1', { org: 'b' }, admin);
        expect((await body('/_audit?resource=lines')).total).toBe(0);
      });

      it('is found by a cascade, which refuses as for any row that a filter hides', async () => {
        const answer = await app.delete('/shops/1', admin);
        expect(answer.status, answer.text).toBe(409);
        expect(await app.db.column(Line, 'id')).toEqual([1, 2]);
      });
    });
});

@Entity()
@Filter({ name: 'open', cond: () => ({ note: { $ne: 'closed?' } }), default: true })
class Bay {
  @PrimaryKey({ type: 'integer' }) aisle!: number;
  @PrimaryKey({ type: 'integer' }) place!: number;
  @Property({ type: 'string' }) note!: string;
}

@Entity({ inheritance: 'tpt' })
@RefineResource()
class Load {
  @PrimaryKey({ type: 'integer' }) id!: number;
  // The ORM would put the index on the subclass's table too, which lacks the columns.
  @ManyToOne(() => Bay, { index: false }) bay!: Rel<Bay>;
}

@Entity()
@RefineResource()
class Pallet extends Load {
  @Property({ type: 'integer' }) height!: number;
}

// MongoDB has neither composite keys nor a table for each type.
if (DATABASE !== 'mongodb')
  describeOnAdapters('a filter on a target that is no resource and has a composite key', (adapter) => {
    const app = useApp({ adapter, entities: [Bay], resources: [Load, Pallet] });

    it('hides the rows of a subclass that inherits the relation', async () => {
      const em = app.em();
      for (const [at, note] of ['open', 'closed?'].entries())
        em.create(Pallet, { id: at + 1, height: 1, bay: em.create(Bay, { aisle: at + 1, place: 2 - at, note }) });
      await em.flush();
      for (const path of ['/loads', '/pallets?pageSize=1', '/pallets?cursor='])
        expect((await app.get(path)).body.data, path).toMatchObject([{ id: 1 }]);
      expect((await app.get('/pallets/count')).text).toMatch(/:1\b/);
    });
  });

describeOnAdapters('an ORM that is told to leave relations unfiltered', (adapter) => {
  for (const option of ['autoJoinRefsForFilters', 'filtersOnRelations'])
    describe(`${option}: false`, () => {
      const app = useApp({ adapter, resources: [Shop, Bill, Line], orm: { [option]: false } });

      it('shows the rows that em.find shows', async () => {
        await app.db.insert(Bill, { id: 1, org: 'b', paid: true });
        await app.db.insert(Line, { id: 1, bill: 1 });
        expect(idsOf((await app.get('/lines')).body.data)).toEqual(idsOf(await app.em().find(Line, {})));
      });
    });
});

@Entity()
@RefineResource()
class Locker {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string', nullable: true }) name?: string;
  @Property({ type: 'string', nullable: true, hydrate: false }) code?: string | null;
}

@Entity()
@Filter({ name: 'tenant', cond: ({ tenant }: { tenant: string }) => ({ tenant }), default: true })
@RefineResource()
class Enquiry {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) tenant!: string;
}

describeOnAdapters('what the ORM stores and does not read back', (adapter) => {
  const app = useApp({
    adapter,
    entities: [...refineEntities],
    resources: [Locker, Enquiry],
    refine: { auth, audit: true, defaults: { access: { read: signedIn, write: signedIn, audit: signedIn } } },
  });

  it('treats a property with hydrate: false as write-only', async () => {
    const stored = (code: string | null) => app.em().count(Locker, { code });
    expect((await app.post('/lockers', { code: 'first' }, admin)).body.data).toEqual({ id: 1, name: null });
    await app.patch('/lockers/1', { code: 'second' }, admin);
    expect(await stored('second')).toBe(1);
    await app.patch('/lockers/1', { code: null }, admin);
    expect(await stored(null)).toBe(1);
    await app.em().nativeUpdate(Locker, 1, { code: 'third' });
    await app.patch('/lockers/1', { name: 'beside another change', code: null }, admin);
    expect(await stored(null)).toBe(1);

    const log = await app.get('/_audit?resource=lockers', admin);
    expect(log.body.data.map(({ operation }: { operation: string }) => operation)).toEqual([
      'update',
      'update',
      'update',
      'create',
    ]);
    expect(log.text).not.toMatch(/first|second/);
  });

  it('creates a record under a filter that has no parameters yet, and answers its id', async () => {
    expect((await app.post('/enquiries', { tenant: 'a' }, admin)).body.data).toEqual({ id: 1 });
  });
});
