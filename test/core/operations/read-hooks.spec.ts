import { Collection, EntityManager, type Opt, type Ref, type Rel } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, OneToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { Controller, ForbiddenException, Get, Inject, NotFoundException } from '@nestjs/common';
import { IsEmail, IsInt, IsString } from 'class-validator';
import {
  Action,
  type CheckedQuery,
  type ContextOf,
  Filterable,
  getResourceToken,
  InjectResource,
  type OutputList,
  type OutputRecord,
  type ReadContext,
  refineEntities,
  RefineHooks,
  RefineQuery,
  RefineResource,
  Relation,
  type ResourceService,
  Searchable,
  signedIn,
  Sortable,
} from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { DATABASE, describeOnAdapters, useApp } from '../../support/index.js';
import { follow } from '../../support/live.js';
import { ada, admin, auth, idsOf } from '../../fixtures/callers.js';

const access = { read: signedIn, write: signedIn, audit: signedIn };
const calls: string[] = [];

/** Only an admin sees a hidden row, or the pay in a private one. */
@Entity({ abstract: true })
abstract class Person {
  @PrimaryKey() id!: number;
  @Property({ unique: true }) @Filterable() @Sortable() @Searchable() name!: string;
  @Property({ type: 'integer', nullable: true }) @Filterable() pay?: number;
  @Property({ type: 'boolean', default: false }) hidden!: Opt<boolean>;
  @Property({ type: 'boolean', default: false }) private!: Opt<boolean>;
}

function hide({ narrow, roles }: ReadContext<Person>): void {
  if (!roles.includes('admin')) narrow({ hidden: false });
}

function mask(record: OutputRecord, roles: readonly string[]): void {
  if (record.private && !roles.includes('admin')) record.pay = null;
  record.passes = Number(record.passes ?? 0) + 1;
}

@Entity()
@RefineResource({ access })
class Clerk extends Person {
  @ManyToOne(() => Clerk, { ref: true, nullable: true }) @Relation() boss?: Ref<Clerk>;
  @OneToMany(() => Clerk, 'boss') @Relation() staff = new Collection<Clerk>(this);
}

@RefineHooks(Clerk)
class ListHooksOnly {
  beforeList(context: ReadContext<Clerk>) {
    calls.push('clerks beforeList');
    hide(context as ReadContext<Person>);
  }

  afterList({ data, roles }: ContextOf<Clerk, 'afterList'>) {
    calls.push('clerks afterList');
    for (const record of data) mask(record, roles);
  }
}

@Entity()
@RefineResource({ access })
class Judge extends Person {
  @OneToMany(() => Case, 'judge') @Relation() cases = new Collection<Case>(this);
}

@RefineHooks(Judge)
class ReadHooksOnly {
  beforeRead(context: ReadContext<Judge>) {
    calls.push('judges beforeRead');
    hide(context as ReadContext<Person>);
  }

  afterRead({ id, data, roles }: ContextOf<Judge, 'afterRead'>) {
    calls.push(`judges afterRead ${id}`);
    mask(data, roles);
  }

  @Action()
  swear() {}
}

@Entity()
@RefineResource({ access })
class Juror extends Person {}

/** Hooks that look at the id, refuse by throwing, and answer with new objects. */
@RefineHooks(Juror)
class AroundHooks {
  async beforeRead({ id, em, roles }: ReadContext<Juror>) {
    const { hidden } = await em.findOneOrFail(Juror, id as number);
    if (hidden && !roles.includes('admin')) throw new NotFoundException();
  }

  async aroundRead({ roles }: ContextOf<Juror, 'aroundRead'>, next: () => Promise<OutputRecord>) {
    const record = { ...(await next()) };
    mask(record, roles);
    return record;
  }

  async aroundList({ roles }: ContextOf<Juror, 'aroundList'>, next: () => Promise<OutputList>) {
    const { data, total } = await next();
    const copies = data.filter(({ name }) => name !== 'excused').map((record) => ({ ...record }));
    for (const record of copies) mask(record, roles);
    return { data: copies, total };
  }
}

@Entity()
@RefineResource({
  access,
  scopes: { staffed: { include: ['clerk', 'judges'] } },
  preloads: { bench: { include: ['judge', 'clerks'] } },
})
class Case {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Clerk, { ref: true, nullable: true })
  @Relation()
  @Filterable()
  @Sortable()
  @Searchable()
  clerk?: Ref<Clerk>;
  @ManyToOne(() => Judge, { ref: true, nullable: true })
  @Relation()
  @Filterable()
  @Sortable()
  @Searchable()
  judge?: Ref<Judge>;
  @ManyToOne(() => Juror, { ref: true, nullable: true }) @Relation() juror?: Ref<Juror>;
  @ManyToMany(() => Clerk) @Relation() @Filterable() clerks = new Collection<Clerk>(this);
  @ManyToMany(() => Judge) @Relation() @Filterable() judges = new Collection<Judge>(this);
  @ManyToMany(() => Juror) @Relation() jurors = new Collection<Juror>(this);
}

class Slip {
  @IsInt() pay!: number;
}

@Entity()
@RefineResource({
  access,
  dto: { read: { type: Slip, fromEntity: ({ clerk }) => ({ pay: (clerk as unknown as Clerk).pay! }) } },
})
class Payment {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Clerk, { ref: true }) @Relation({ include: true }) clerk!: Ref<Clerk>;
}

@Entity()
@RefineResource({ access })
class Room {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Room, { ref: true, nullable: true }) @Relation() next?: Ref<Room>;
}

/** Each of these reads its own resource again. */
@RefineHooks(Room)
class RecursiveHooks {
  constructor(@InjectResource(Room) private readonly rooms: ResourceService<Room>) {}

  async beforeList({ narrow, request }: ReadContext<Room>) {
    if (request?.headers['x-closed']) throw new ForbiddenException();
    const { data } = await this.rooms.list({ include: ['next'] });
    narrow({ id: { in: data.map(({ id }) => id).filter((id) => id !== 3) } });
  }

  async afterRead({ id, data }: ContextOf<Room, 'afterRead'>) {
    data.again = (await this.rooms.get(id, { include: ['next'] })).id;
  }
}

@Entity()
@RefineResource({ access })
class Witness {
  @PrimaryKey() id!: number;
  @OneToMany(() => Statement, 'witness') @Relation({ nested: true }) statements = new Collection<Statement>(this);
  @OneToOne(() => Statement, 'signer') @Relation() signed?: Rel<Statement>;
}

@Entity()
@RefineResource({ access, limits: { pageSize: 3 }, pageSize: 3 })
class Statement {
  @PrimaryKey() id!: number;
  @Property({ default: '' }) text!: Opt<string>;
  @Property({ type: 'boolean', default: true }) anonymous!: Opt<boolean>;
  @Property({ type: 'string', nullable: true }) @IsEmail() email?: string;
  @Property({ type: 'string', nullable: true }) phone?: string;
  @Property({ type: 'json', nullable: true }) address?: object;
  @ManyToOne(() => Witness, { ref: true, nullable: true }) @Relation() witness?: Ref<Witness>;
  @OneToOne(() => Witness, 'signed', { owner: true, nullable: true }) @Relation() signer?: Rel<Witness>;
  @ManyToMany(() => Juror) @Relation() jurors = new Collection<Juror>(this);
  @ManyToMany(() => Judge) @Relation() judges = new Collection<Judge>(this);
}

@RefineHooks(Statement)
class AnonymousHooks {
  afterRead({ data, roles }: Pick<ContextOf<Statement, 'afterRead'>, 'data' | 'roles'>) {
    if (!data.anonymous || roles.includes('admin')) return;
    Object.assign(data, { email: '***', witness: null, signer: null, readAt: performance.now() });
    delete data.phone;
    if (data.address) Object.assign(data.address, { street: '***' });
    if (data.judges) data.judges = [];
  }

  afterList({ data, roles }: ContextOf<Statement, 'afterList'>) {
    for (const record of data) this.afterRead({ data: record, roles });
  }
}

class TipInput {
  @IsString() text!: string;
  @IsEmail() email!: string;
}

@Entity()
@RefineResource({ access, dto: { update: TipInput } })
class Tip {
  @PrimaryKey() id!: number;
  @Property() text!: string;
  @Property() email!: string;
}

@RefineHooks(Tip)
class TipHooks {
  afterList({ data }: ContextOf<Tip, 'afterList'>) {
    for (const record of data) record.email = '***';
  }
}

@Controller('own')
class OwnController {
  constructor(@Inject(EntityManager) private readonly em: EntityManager) {}

  @Get('clerks')
  async clerks(@RefineQuery(Clerk) query: CheckedQuery<Clerk>) {
    return { data: await this.em.find(Clerk, query.where, query.findOptions()) };
  }

  @Get('joined')
  async joined(@RefineQuery(Case) query: CheckedQuery<Case>) {
    return { data: await query.applyTo((this.em as SqlEntityManager).createQueryBuilder(Case)).getResultList() };
  }

  @Get('cases')
  async cases(@RefineQuery(Case) query: CheckedQuery<Case>) {
    return { data: await this.em.find(Case, query.where, query.findOptions()) };
  }
}

describeOnAdapters('read hooks', (adapter) => {
  const app = useApp({
    adapter,
    entities: [Person, ...refineEntities],
    resources: [Clerk, Judge, Juror, Case, Payment, Room, Witness, Statement, Tip],
    providers: [ListHooksOnly, ReadHooksOnly, AroundHooks, RecursiveHooks, AnonymousHooks, TipHooks],
    controllers: [OwnController],
    refine: { auth, audit: true, live: true, cache: { ttl: 60 } },
  });
  const get = async (path: string, caller = ada) => {
    const { status, body } = await app.get(path, caller);
    expect(status, JSON.stringify(body)).toBe(200);
    return body.data;
  };
  const OPEN = { id: 1, name: 'open', pay: 10, passes: 1 };
  const MASKED = { id: 2, name: 'private', pay: null, passes: 1 };

  beforeEach(async () => {
    await app.reset();
    for (const table of [Clerk, Judge, Juror])
      await app.db.insert(
        table,
        { name: 'open', pay: 10 },
        { name: 'private', pay: 20, private: true },
        { name: 'hidden', pay: 30, hidden: true },
      );
    const all = { clerks: [1, 2, 3], judges: [1, 2, 3], jurors: [1, 2, 3] };
    await app.db.insert(Case, ...[1, 2, 3, 2].map((id) => ({ clerk: id, judge: id, juror: id, ...all })));
    calls.length = 0;
  });

  describe.each(['clerk', 'judge', 'juror'])('of a %s', (one) => {
    const many = `${one}s`;

    it('hold in to-one and to-many includes, also when the rows come from the cache', async () => {
      for (const _time of [1, 2]) {
        const cases: Record<string, unknown>[] = await get(`/cases?include=${one},${many}`);
        expect(cases.map((record) => record[one])).toMatchObject([OPEN, MASKED, { id: 3 }, MASKED]);
        expect(cases[2]![one]).toEqual({ id: 3 });
        for (const record of cases) expect(record[many]).toMatchObject([OPEN, MASKED]);
      }
      expect((await get(`/cases/3?include=${many}`, admin))[many]).toMatchObject([
        { pay: 10 },
        { pay: 20 },
        { pay: 30 },
      ]);
    });

    it('see the whole record when `fields` leaves out what they decide by', async () => {
      expect(await get(`/cases/2?fields=${one}.pay,${many}.pay`)).toEqual({
        id: 2,
        [one]: { id: 2, pay: null, passes: 1 },
        [many]: [
          { id: 1, pay: 10, passes: 1 },
          { id: 2, pay: null, passes: 1 },
        ],
      });
    });

    it('hold on a nested route to one record, and in the includes of a write', async () => {
      expect(await get(`/cases/2/${one}`)).toMatchObject(MASKED);
      expect((await app.get(`/cases/3/${one}`, ada)).status).toBe(404);
      const { body } = await app.patch(`/cases/1?include=${one},${many}`, { [one]: 2 }, ada);
      expect(body.data).toMatchObject({ [one]: MASKED, [many]: [OPEN, MASKED] });
    });

    it('mask the answer of a write', async () => {
      expect((await app.patch(`/${many}/2`, { pay: 21 }, ada)).body.data).toMatchObject(MASKED);
      const created = await app.post(`/${many}?fields=pay`, { name: 'new', pay: 5, private: true }, ada);
      expect(created.body.data).toEqual({ id: 4, pay: null, passes: 1 });
    });

    it('keep masked values out of the audit log, even once the record is gone', async () => {
      await app.post(`/${many}`, { name: 'new', pay: 71 }, admin);
      await app.patch(`/${many}/4`, { pay: 72, private: true }, admin);
      await app.patch(`/${many}/4`, { pay: 73, name: 'newer' }, admin);
      await app.patch(`/${many}/1`, { pay: 11 }, admin);
      const pays = async (caller: typeof ada) =>
        ((await get(`/_audit?resource=${many}`, caller)) as { after: Record<string, unknown> | null }[]).map(
          ({ after }) => after?.pay,
        );
      expect(await pays(admin)).toEqual([11, 73, 72, 71]);
      expect(await pays(ada)).toEqual([11, undefined, undefined, undefined]);
      await app.delete(`/${many}/4`, admin);
      expect(await pays(admin)).toEqual([undefined, 11, 73, 72, 71]);
      expect(JSON.stringify(await get(`/_audit?resource=${many}`))).not.toMatch(/"pay":7/);
    });
  });

  describe.each(['clerk', 'judge'])('narrowing of a %s', (one) => {
    const many = `${one}s`;

    it('holds in filters, searches, sorts, groups and nested lists', async () => {
      for (const query of [`filter[${one}.name]=hidden`, `filter[${many}.name]=hidden`, 'q=hidden']) {
        expect(await get(`/cases?${query}`)).toEqual([]);
        expect(await get(`/cases?${query}`, admin)).not.toEqual([]);
      }
      expect(idsOf(await app.get(`/cases?sort=${one}.name`, ada))).toEqual([1, 2, 4, 3]);
      const groups: { group: object }[] = await get(`/cases/aggregate?groupBy=${one}.name`);
      expect(groups.flatMap(({ group }) => Object.values(group))).toEqual(['open', 'private', null]);
      expect((await app.get(`/cases/1/${many}`, ada)).body).toMatchObject({ data: [OPEN, MASKED], total: 2 });
      expect(await get(`/own/cases?filter[${one}.name]=hidden`)).toEqual([]);
    });

    it('keeps the members that it hides when a write replaces the others', async () => {
      await app.patch('/cases/1', { [many]: [] }, ada);
      expect(idsOf(await app.get(`/cases/1/${many}`, admin))).toEqual([3]);
    });

    it('holds in the audit log and in live events', async () => {
      const stream = await follow(`${app.url}/_live?resources=${many}`, ada.token);
      await app.patch(`/${many}/3`, { pay: 31 }, admin);
      await app.patch(`/${many}/2`, { hidden: true }, admin);
      await app.patch(`/${many}/1`, { pay: 11 }, admin);
      expect(await stream.until(`${many} updated 1`)).toEqual([`${many} deleted 2`, `${many} updated 1`]);
      expect(await get(`/_audit?resource=${many}`)).toMatchObject([{ recordId: '1' }]);
    });
  });

  it.each(['judge', 'juror'])('make a %s that `beforeRead` hides absent for writes and links', async (one) => {
    const many = `${one}s`;
    const answers = [
      await app.patch(`/${many}/3`, { pay: 0 }, ada),
      await app.delete(`/${many}/3`, ada),
      await app.patch('/cases/1', { [one]: 3 }, ada),
      await app.post(`/${many}?onConflict=ignore&key=name`, { name: 'hidden' }, ada),
      await app.post(`/${many}?onConflict=update&key=name`, { name: 'hidden', pay: 0 }, ada),
    ];
    expect(answers.map(({ status }) => status)).toEqual([404, 404, 422, 409, 409]);
    expect(await app.db.column(one === 'judge' ? Judge : Juror, 'pay')).toEqual([10, 20, 30]);
    expect((await app.patch(`/${many}/1`, { hidden: true }, ada)).body.data).toEqual({ id: 1 });
  });

  describe('of an anonymous record', () => {
    const ALL = '/statements/1?include=witness,jurors,judges';
    const stored = async () => {
      // The hooks drop an excused juror for every caller.
      await app.db.update(Juror, { name: 'open' }, { id: 1 });
      const { email, phone, address, witness, signer, jurors, judges } = await get(ALL, admin);
      await app.db.update(Juror, { name: 'excused' }, { id: 1 });
      const ids = (records: { id: number }[]) => records.map(({ id }) => id);
      return { email, phone, address, witness: witness?.id, signer, jurors: ids(jurors), judges: ids(judges) };
    };
    const secrets = { email: 'a@example.com', phone: '555', address: { street: 'Elm', city: 'Oslo' } };
    const STORED = { ...secrets, witness: 1, signer: { id: 1 }, jurors: [1, 2], judges: [1] };

    beforeEach(async () => {
      await app.db.update(Juror, { name: 'excused' }, { id: 1 });
      await app.db.insert(Witness, {}, {});
      await app.db.insert(Statement, { ...STORED, signer: 1 }, { anonymous: false, witness: 1 });
    });

    it('lose nothing when what was read is sent back, and take what the caller changed', async () => {
      const send = async (method: 'patch' | 'put', path: string, body: object) => {
        const answer = await app[method](path, body, ada);
        expect(answer.status, JSON.stringify(answer.body)).toBe(200);
      };
      for (const method of ['patch', 'put'] as const)
        for (const path of [ALL, '/statements/1']) {
          await send(method, '/statements/1', { ...(await get(path)), text: method });
          expect(await stored()).toEqual(STORED);
        }
      await send('patch', '/witnesses/1', await get('/witnesses/1?include=statements'));
      await send('patch', '/witnesses/1', { statements: [{ ...(await get(ALL)), text: 'nested' }] });
      expect(await stored()).toEqual(STORED);
      expect((await get(ALL)).text).toBe('nested');

      const edits = { email: 'b@example.com', witness: 2 };
      await send('patch', '/statements/1', {
        ...edits,
        address: { street: '***', city: 'Rome' },
        jurors: [],
        judges: [2],
      });
      const address = { street: 'Elm', city: 'Rome' };
      expect(await stored()).toEqual({ ...STORED, ...edits, address, jurors: [1], judges: [1, 2] });

      await app.db.insert(Tip, { text: 'old', email: 'a@example.com' });
      await send('put', '/tips/1', { ...(await get('/tips'))[0], text: 'new' });
      expect(await get('/tips/1')).toEqual({ id: 1, text: 'new', email: 'a@example.com' });
    });

    it('hide a masked link from nested routes, and from its other side', async () => {
      for (const path of ['/statements/1/witness', '/witnesses/1/statements/1', '/witnesses/1/signed']) {
        expect([path, (await app.get(path, ada)).status]).toEqual([path, 404]);
        await get(path, admin);
      }
      expect(await get('/statements/2/witness')).toEqual({ id: 1, signed: null });
      expect(await get('/witnesses/1', admin)).toEqual({ id: 1, signed: { id: 1 } });
      expect(await get('/statements/1/judges')).toEqual([]);
      expect((await app.get('/witnesses/1/statements', ada)).body).toMatchObject({ data: [{ id: 2 }], total: 1 });
      expect(await get('/witnesses/1?include=statements,signed')).toMatchObject({
        statements: [{ id: 2 }],
        signed: null,
      });
      await app.post('/witnesses/2/statements', { text: 'new' }, admin);
      await app.patch('/witnesses/2', { statements: [] }, admin);
      await app.patch('/statements/3', { witness: 1 }, admin);
      expect(await get('/_audit')).toMatchObject([{ operation: 'create', url: null }]);
      // More members than are checked ahead.
      await app.db.insert(Statement, { witness: 1 }, { witness: 1 }, { witness: 1 });
      expect(idsOf(await app.get('/witnesses/1/statements', ada))).toEqual([2]);
      expect((await app.get('/witnesses/1/statements/5', ada)).status).toBe(404);
    });
  });

  it('hold for actions and for the parent of a nested route', async () => {
    expect((await app.post('/judges/2/actions/swear', {}, ada)).body.data).toMatchObject(MASKED);
    expect((await app.post('/judges/3/actions/swear', {}, ada)).status).toBe(404);
    expect((await app.get('/judges/3/cases', ada)).status).toBe(404);
    expect(idsOf(await app.get('/judges/3/cases', admin))).toEqual([3]);
  });

  it("leave a resource's own read and list to the hooks of their own kind", async () => {
    expect(await get('/clerks/3')).toMatchObject({ pay: 30 });
    expect((await app.patch('/clerks/3', { pay: 31 }, ada)).body.data).toMatchObject({ pay: 31 });
    expect(await get('/judges')).toHaveLength(3);
    expect(await get('/clerks?fields=pay')).toMatchObject([{ pay: 10 }, { pay: null }]);
    expect(await get('/judges/2?fields=pay')).toEqual({ id: 2, pay: null, passes: 1 });
  });

  it('hold in scopes, preloads, exports, deep includes and what a DTO is made from', async () => {
    expect(await get('/cases/2?scope[staffed]')).toMatchObject({ clerk: MASKED, judges: [OPEN, MASKED] });
    expect(await get('/cases/2?preload[bench]')).toMatchObject({ judge: MASKED, clerks: [OPEN, MASKED] });
    expect((await get('/judges/1?include=cases.clerks')).cases).toMatchObject([{ clerks: [OPEN, MASKED] }]);
    const { body } = await app.get('/cases/export?format=json&include=clerk,judges', ada);
    expect(body[1]).toMatchObject({ clerk: MASKED, judges: [OPEN, MASKED] });
    await app.db.insert(Payment, { clerk: 1 }, { clerk: 2 });
    expect(await get('/payments')).toEqual([
      { id: 1, pay: 10 },
      { id: 2, pay: null },
    ]);
  });

  it('hold at each level of a tree, which still stops at a cycle', async () => {
    await app.db.update(Clerk, { boss: 1 }, { id: { $in: [2, 3] } });
    await app.db.update(Clerk, { boss: 2 }, { id: 1 });
    const [first] = await get('/clerks?include=staff&depth=9');
    expect(first).toMatchObject({ ...OPEN, staff: [{ ...MASKED, staff: [OPEN] }] });
    expect(first.staff[0].staff[0]).not.toHaveProperty('staff');
  });

  it('leave out what `aroundList` drops', async () => {
    await app.db.update(Juror, { name: 'excused' }, { id: 1 });
    expect((await get('/cases/1?include=jurors')).jurors).toMatchObject([MASKED]);
  });

  it('run once for a relation, or once for each distinct record, and add no statement', async () => {
    app.statements.clear();
    await app.get('/cases?include=clerks,judge&filter[clerk.name][ne]=x', {
      ...ada,
      headers: { 'cache-control': 'no-cache' },
    });
    expect(calls.toSorted()).toEqual([
      'clerks afterList',
      'clerks beforeList',
      'judges afterRead 1',
      'judges afterRead 2',
      'judges beforeRead',
    ]);
    expect(app.statements.length).toBeLessThanOrEqual(5);
  });

  it('refuse an aggregate of a value that they mask', async () => {
    const { status, body } = await app.get('/clerks/aggregate?metrics=max:pay', ada);
    expect([status, body.message]).toEqual([400, expect.stringContaining('"pay" is not shown as it is stored')]);
    expect((await app.get('/cases/aggregate?groupBy=judge.pay', ada)).body.message).toContain('as it is stored');
    expect(await get('/cases/aggregate?groupBy=judge.pay', admin)).toHaveLength(3);
    expect(await get('/clerks/aggregate?metrics=max:pay&name=open')).toMatchObject([{ max: { pay: 10 } }]);
    expect(await get('/clerks/aggregate?metrics=max:pay', admin)).toMatchObject([{ max: { pay: 30 } }]);
  });

  it('keep a masked field out of a hand-written query', async () => {
    const clerks = await get('/own/clerks');
    expect(clerks).toMatchObject([{ name: 'open' }, { name: 'private' }]);
    expect(JSON.stringify(clerks)).not.toContain('pay');
    expect(await get('/own/clerks', admin)).toMatchObject([{ pay: 10 }, { pay: 20 }, { pay: 30 }]);
  });

  // MongoDB has no QueryBuilder.
  if (DATABASE !== 'mongodb')
    it.each(['clerk', 'judge', 'juror'])('hold in a hand-written join of a %s', async (one) => {
      const text = JSON.stringify(await get(`/own/joined?include=${one}`));
      expect(text).toContain('"name":"private"');
      expect(text).not.toMatch(/"pay"|"name":"hidden"/);
      expect(JSON.stringify(await get(`/own/joined?include=${one}`, admin))).toContain('"pay":30');
    });

  it('hold for a ResourceService, but in relations not for the system', async () => {
    const cases = app.app.get<ResourceService<Case>>(getResourceToken(Case));
    expect(await cases.as({ sub: 1 }).get(2, { include: ['clerk', 'judges'] })).toMatchObject({
      clerk: MASKED,
      judges: [OPEN, MASKED],
    });
    expect(await cases.asSystem().get(3, { include: ['judge'] })).toMatchObject({ judge: { pay: 30 } });
  });

  it('end when they read their own resource, and hide the rows of a relation when they refuse', async () => {
    await app.db.insert(Room, {}, {}, {});
    await app.db.update(Room, { next: 2 }, { id: 1 });
    await app.db.update(Room, { next: 1 }, { id: 2 });
    expect(idsOf(await app.get('/rooms', ada))).toEqual([1, 2]);
    expect(await get('/rooms/1?include=next')).toMatchObject({ again: 1, next: { again: 2 } });
    const closed = { ...ada, headers: { 'x-closed': 'yes' } };
    expect((await app.get('/rooms', closed)).status).toBe(403);
    expect((await get('/rooms/1?include=next', closed)).next).toEqual({ id: 2 });
  });
});
