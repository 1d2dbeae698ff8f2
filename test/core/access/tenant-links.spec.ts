import { Collection, type Rel } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, OneToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { anyOf, hasRole, ownerFromJwt, RefineResource, Relation, where } from 'nestjs-refine';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { type Answer, DATABASE, describeOnAdapters, useApp } from '../../support/index.js';
import { as, auth } from '../../fixtures/callers.js';

const tenant = { field: 'org', from: ownerFromJwt('org'), bypass: hasRole('support') } as const;

@Entity()
@RefineResource({ owner: { ...tenant, field: 'tenantId', from: ownerFromJwt('org') }, softDelete: true })
class Customer {
  @PrimaryKey() id!: number;
  @Property() tenantId!: string;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @OneToMany(() => Invoice, 'customer') @Relation({ nested: true }) invoices = new Collection<Invoice>(this);
}

@Entity()
class Label {
  @PrimaryKey() id!: number;
  @Property() org!: string;
  @ManyToMany(() => Invoice, 'labels') @Relation() invoices = new Collection<Invoice>(this);
}

@Entity()
@RefineResource({ owner: false })
class Currency {
  @PrimaryKey() id!: number;
}

@Entity()
@RefineResource({ owner: { ...tenant, bypass: anyOf(tenant.bypass, where({ shared: true })) } })
class Template {
  @PrimaryKey() id!: number;
  @Property() org!: string;
  @Property({ default: false }) shared!: boolean;
}

@Entity()
@RefineResource({ owner: { field: 'org', from: ownerFromJwt('region') } })
class Depot {
  @PrimaryKey() id!: number;
  @Property() org!: string;
}

@Entity()
class Invoice {
  @PrimaryKey() id!: number;
  @Property() org!: string;
  @ManyToOne(() => Customer, { nullable: true }) @Relation({ nested: true }) customer?: Customer;
  @ManyToOne(() => Currency, { nullable: true }) currency?: Currency;
  @ManyToOne(() => Template, { nullable: true }) template?: Template;
  @ManyToOne(() => Depot, { nullable: true }) depot?: Depot;
  @ManyToMany(() => Label, 'invoices', { owner: true }) @Relation() labels = new Collection<Label>(this);
  @OneToMany(() => Line, 'invoice') @Relation({ nested: true }) lines = new Collection<Line>(this);
  @OneToMany(() => Remark, 'invoice')
  @Relation({ nested: true, fields: ['label'] })
  remarks = new Collection<Remark>(this);
}

@Entity()
@RefineResource({ owner: { ...tenant, field: 'invoice.org' } })
class Line {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Invoice) invoice!: Invoice;
  @ManyToOne(() => Label, { nullable: true }) label?: Label;
}

/** A part of its invoice. */
@Entity()
class Remark {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Invoice) invoice!: Invoice;
  @ManyToOne(() => Label, { nullable: true }) label?: Label;
}

const user = (field: string) => ({ field, bypass: hasRole('support') }) as never;

@Entity()
@RefineResource({ owner: [tenant, user('author')] })
class Essay {
  @PrimaryKey() id!: number;
  @Property() org!: string;
  @Property() author!: number;
  @ManyToOne(() => Essay, { nullable: true }) answers?: Essay;
}

@Entity()
@RefineResource({ owner: [tenant, user('teacher')] })
class Grade {
  @PrimaryKey() id!: number;
  @Property() org!: string;
  @Property() teacher!: number;
  @ManyToOne(() => Essay) essay!: Essay;
}

@Entity()
class Licence {
  @PrimaryKey() id!: number;
  @Property() org!: string;
  @OneToOne(() => Device, 'licence', { owner: true, nullable: true }) device?: Rel<Device>;
}

@Entity()
@RefineResource({ owner: { ...tenant, field: 'licence.org' } })
class Device {
  @PrimaryKey() id!: number;
  @OneToOne(() => Licence, 'device') licence?: Licence;
  @ManyToOne(() => Label) label!: Label;
}

const both = as({ sub: 1, org: ['acme', 'zenith'], region: 'north' });
const acme = as({ sub: 2, org: 'acme', region: 'north' });
const support = as({ sub: 9, roles: ['support'], region: 'north' });
const refusalOf = ({ status, body }: Answer): unknown[] => [status, ...Object.keys(body.errors ?? {})];

describeOnAdapters("links between owners' rows", (adapter) => {
  const app = useApp({
    adapter,
    entities: [Remark],
    resources: [Customer, Label, Currency, Template, Depot, Invoice, Line, Essay, Grade, Licence, Device],
    refine: { auth, defaults: { owner: tenant } },
  });

  // Of each resource, the first row is acme's and the second zenith's.
  beforeEach(async () => {
    await app.reset();
    await app.db.insert(Customer, { tenantId: 'acme' }, { tenantId: 'zenith' });
    for (const entity of [Label, Invoice, Template]) await app.db.insert(entity, { org: 'acme' }, { org: 'zenith' });
    await app.db.insert(Line, { invoice: 1 }, { invoice: 2 });
  });

  it.each([
    ['several tenants', both],
    ['`bypass`', support],
  ])('are refused to a caller with %s, by every way to link', async (_name, caller) => {
    const before = await app.db.everything();
    const ways: [method: 'post' | 'patch' | 'put', path: string, body: object, fault: string][] = [
      ['post', '/invoices', { org: 'acme', customer: 2 }, 'customer'],
      ['patch', '/invoices/1', { customer: 2 }, 'customer'],
      ['put', '/invoices/1', { customer: 2 }, 'customer'],
      ['patch', '/invoices/batch', [2, 1].map((id) => ({ id, customer: 2 })), '1.customer'],
      ['post', '/invoices?onConflict=update', { id: 1, org: 'acme', customer: 2 }, 'customer'],
      ['patch', '/customers/2', { invoices: [1] }, 'invoices.0.customer'],
      ['patch', '/invoices/1', { labels: [1, 2] }, 'labels.1'],
      ['patch', '/labels/2', { invoices: [1] }, 'invoices.0'],
      ['post', '/invoices/1/actions/attach-labels', { ids: [2] }, 'labels.0'],
      ['post', '/invoices/1/labels', { org: 'zenith' }, 'labels.0'],
      ['post', '/customers/1/invoices', { org: 'zenith' }, 'customer'],
      ['post', '/customers', { tenantId: 'acme', invoices: [{ org: 'zenith' }] }, 'invoices.0.customer'],
      ['post', '/invoices', { org: 'acme', customer: { tenantId: 'zenith' } }, 'customer'],
      ['patch', '/lines/1', { label: 2 }, 'label'],
      ['post', '/invoices', { org: 'acme', lines: [{ label: 2 }] }, 'lines.0.label'],
      ['patch', '/invoices/1', { remarks: [{ label: 2 }] }, 'remarks.0.label'],
      ['post', '/invoices/1/remarks', { label: 2 }, 'label'],
      ['patch', '/invoices/1', { template: 2 }, 'template'],
    ];
    for (const [method, path, body, fault] of ways)
      expect([path, ...refusalOf(await app[method](path, body, caller))]).toEqual([path, 422, fault]);
    const imported = await app.post('/invoices/import', [{ org: 'acme', customer: 2 }], caller);
    expect(JSON.stringify(imported.body)).toContain('belongs to another owner');
    expect(await app.db.everything()).toEqual(before);
  });

  it('are made within one tenant, and to what is shared or has another kind of owner', async () => {
    await app.db.insert(Currency, {});
    await app.db.insert(Depot, { org: 'north' });
    await app.db.update(Template, { shared: true });
    const links = { customer: 1, labels: [1], currency: 1, template: 2, depot: 1, remarks: [{ label: 1 }] };
    for (const caller of [acme, both, support])
      expect((await app.post('/invoices', { org: 'acme', ...links }, caller)).status).toBe(201);
  });

  it.each<[string, object, string, object, string]>([
    ['holds the key', { customer: 1 }, '/invoices/1', { org: 'zenith' }, 'org'],
    ['is referred to', { customer: 1 }, '/customers/1', { tenantId: 'zenith' }, 'tenantId'],
    ['has members', { labels: [1] }, '/invoices/1', { org: 'zenith' }, 'org'],
    ['is a member', { labels: [1] }, '/labels/1', { org: 'zenith' }, 'org'],
    ['has a child with a link', { lines: [{ id: 1, label: 1 }] }, '/invoices/1', { org: 'zenith' }, 'org'],
    ['has a part with a link', { remarks: [{ label: 1 }] }, '/invoices/1', { org: 'zenith' }, 'org'],
    ['moves to another parent', { lines: [{ id: 1, label: 1 }] }, '/lines/1', { invoice: 2 }, 'invoice'],
  ])('keep a row with its tenant when it %s', async (_name, links, path, move, fault) => {
    expect((await app.patch('/invoices/1', links, acme)).status).toBe(200);
    expect(refusalOf(await app.patch(path, move, both))).toEqual([422, fault]);
  });

  it('keep a row with its tenant when another row, which holds the key, would give it a new one', async () => {
    await app.db.insert(Device, { label: 1 });
    expect(refusalOf(await app.post('/licences', { org: 'zenith', device: 1 }, support))).toEqual([422, 'device']);
    expect((await app.post('/licences', { org: 'acme', device: 1 }, support)).status).toBe(201);
  });

  it('count rows in the trash, and name the item of a batch', async () => {
    await app.patch('/invoices/1', { customer: 1 }, acme);
    await app.delete('/customers/1', acme);
    const moves = [
      { id: 2, org: 'acme' },
      { id: 1, org: 'zenith' },
    ];
    expect(refusalOf(await app.patch('/invoices/batch', moves, support))).toEqual([422, '1.org']);
  });

  // Only PostgreSQL lets a row be updated while another transaction refers to it, and that takes two connections.
  if (DATABASE === 'postgres' && process.env.TEST_DATABASE_URL)
    it('make a change of tenant wait for a link that is not yet committed', async () => {
      const [linker, watcher] = [app.orm.em.fork() as SqlEntityManager, app.orm.em.fork() as SqlEntityManager];
      const waiting = `select 1 from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`;
      await linker.begin();
      await linker.nativeUpdate(Invoice, 1, { customer: 1 });
      const move = app.patch('/customers/1', { tenantId: 'zenith' }, both).then(refusalOf);
      try {
        await vi.waitFor(async () => expect(await watcher.execute(waiting)).toHaveLength(1), { timeout: 10_000 });
      } finally {
        await linker.commit();
      }
      expect(await move).toEqual([422, 'tenantId']);
    });

  it('let a row change its tenant together with its links', async () => {
    await app.patch('/invoices/1', { customer: 1, labels: [1] }, acme);
    const move = { org: 'zenith', labels: [2], customer: { id: 1, tenantId: 'zenith' } };
    expect((await app.patch('/invoices/1', move, both)).status).toBe(200);
  });

  it('tell a tenant from a user, and one role of a user from another', async () => {
    await app.db.insert(Essay, { org: 'acme', author: 1 }, { org: 'acme', author: 2 });
    const grade = (org: string): Promise<Answer> => app.post('/grades', { org, teacher: 5, essay: 1 }, support);
    expect((await grade('acme')).status).toBe(201);
    expect(refusalOf(await grade('zenith'))).toEqual([422, 'essay']);
    expect(refusalOf(await app.patch('/essays/2', { answers: 1 }, support))).toEqual([422, 'answers']);
    expect((await app.post('/essays', { org: 'acme', answers: 1 }, support)).status).toBe(201);
  });
});

// On MongoDB a `pivotEntity` stops the boot.
if (DATABASE !== 'mongodb') {
  @Entity()
  class Team {
    @PrimaryKey() id!: number;
    @Property() org!: string;
  }

  @Entity()
  class Player {
    @PrimaryKey() id!: number;
    @Property() org!: string;
    @ManyToMany({ entity: () => Team, pivotEntity: () => Contract }) @Relation() teams = new Collection<Team>(this);
    @ManyToMany({ entity: () => Team, pivotEntity: () => Trial }) @Relation() trials = new Collection<Team>(this);
  }

  @Entity()
  @RefineResource({ softDelete: true })
  class Contract {
    @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
    @PrimaryKey() id!: number;
    @Property() org!: string;
    @ManyToOne(() => Player) player!: Player;
    @ManyToOne(() => Team) team!: Team;
  }

  @Entity()
  @RefineResource({ owner: false })
  class Trial {
    @ManyToOne(() => Player, { primary: true }) player!: Player;
    @ManyToOne(() => Team, { primary: true }) team!: Team;
  }

  describe("the records of a pivot between owners' rows", () => {
    const app = useApp({ entities: [Team, Player, Contract, Trial], refine: { auth, defaults: { owner: tenant } } });

    it('take the tenant of what they link, and cannot link two', async () => {
      for (const entity of [Team, Player]) await app.db.insert(entity, { org: 'acme' }, { org: 'zenith' });
      expect((await app.patch('/players/2', { teams: [2] }, both)).status).toBe(200);
      expect((await app.patch('/players/1', { teams: [1] }, support)).status).toBe(200);
      expect(refusalOf(await app.patch('/players/1', { teams: [1, 2] }, both))).toEqual([422, 'teams.1']);
      expect((await app.post('/contracts', { org: 'acme', player: 1, team: 2 }, both)).status).toBe(422);
      expect((await app.post('/trials', { player: 1, team: 2 }, both)).status).toBe(422);
      expect(await app.db.column(Contract, 'org')).toEqual(['zenith', 'acme']);
      expect(await app.db.rows(Trial)).toEqual([]);
    });

    it('let a row change its tenant from the trash, and then stay there', async () => {
      await app.reset();
      for (const entity of [Team, Player]) await app.db.insert(entity, { org: 'acme' });
      await app.patch('/players/1', { teams: [1] }, acme);
      expect((await app.patch('/teams/1', { org: 'zenith' }, both)).status).toBe(422);
      await app.patch('/players/1', { teams: [] }, acme);
      expect((await app.patch('/teams/1', { org: 'zenith' }, both)).status).toBe(200);
      for (const caller of [acme, both])
        expect(refusalOf(await app.post('/contracts/1/restore', {}, caller))).toEqual([422, 'player', 'team']);
      await app.patch('/teams/1', { org: 'acme' }, both);
      expect((await app.post('/contracts/1/restore', {}, acme)).status).toBe(200);
    });
  });
}
