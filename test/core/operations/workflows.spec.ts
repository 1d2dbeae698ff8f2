import { Collection, type Opt, type Ref } from '@mikro-orm/core';
import { Entity, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Controller, Get, UseGuards } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import {
  Action,
  type ActionContext,
  allOf,
  anyOf,
  hasRole,
  RefineAccess,
  RefineAuthGuard,
  RefineField,
  RefineHooks,
  RefineResource,
  Relation,
  signedIn,
  where,
  withReason,
} from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { ada, admin, as, auth, bob } from '../../fixtures/callers.js';
import { useApp } from '../../support/index.js';

const clerk = as({ sub: 5, roles: ['clerk'] });
const packer = as({ sub: 6, roles: ['packer'] });

@Entity()
@RefineResource({
  softDelete: true,
  access: {
    read: signedIn,
    write: signedIn,
    update: allOf(where({ held: false }), withReason(where({ shippedOn: null }), 'It has been shipped')),
    delete: anyOf(
      allOf(hasRole('clerk'), withReason(where({ held: false }), 'Clerks cannot delete what is held')),
      allOf(
        hasRole('packer'),
        withReason(({ record }) => !record.held, 'Packers cannot delete what is held'),
      ),
    ),
    restore: signedIn,
    export: withReason(hasRole('admin'), 'Ask an admin for an export'),
  },
})
class Crate {
  @PrimaryKey() id!: number;
  @Property({ type: 'string', nullable: true })
  @RefineField({ write: withReason(hasRole('admin'), 'is set by an admin') })
  seal?: string | null;
  @Property({ type: 'boolean', default: false }) held!: Opt<boolean>;
  @Property({ type: 'date', nullable: true }) shippedOn?: string | null;
  @Property({ type: 'integer', nullable: true }) @RefineField({ stamp: 'updatedBy' }) updatedBy?: number | null;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date | null;
  @OneToMany(() => Bottle, 'crate', { orphanRemoval: true })
  @Relation({ nested: true, minItems: 1, maxItems: 2 })
  bottles = new Collection<Bottle>(this);
}

@Entity()
@RefineResource({ softDelete: true })
class Bottle {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Crate, { ref: true }) @Relation() crate!: Ref<Crate>;
  @Property({ type: 'string', default: 'water' }) content!: Opt<string>;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date | null;
}

class Shipment {
  @ApiProperty({ format: 'date' }) on!: string;
}

@RefineHooks(Crate)
class Shipping {
  @Action({ input: Shipment })
  ship({ record, input }: ActionContext<Crate, Shipment>) {
    record.shippedOn = input.on;
  }

  @Action()
  weigh() {}

  @Action({ access: withReason(hasRole('admin'), 'Only an admin opens a crate') })
  open() {}
}

@Controller('stock')
@UseGuards(RefineAuthGuard)
class StockController {
  @Get()
  @RefineAccess(withReason(hasRole('admin'), 'The stock is for admins'))
  stock() {
    return {};
  }
}

const app = useApp({
  entities: [Crate, Bottle],
  providers: [Shipping],
  controllers: [StockController],
  refine: { auth },
});

// Crate 1 is full, with bottles 1 and 2. Crate 2 has only bottle 3.
beforeEach(async () => {
  await app.reset();
  await app.post('/crates', { bottles: [{ content: 'a' }, { content: 'b' }] }, ada);
  await app.post('/crates', { bottles: [{ content: 'c' }] }, ada);
});

const ship = (id: number, caller = ada) => app.post(`/crates/${id}/actions/ship`, { on: '2026-03-01' }, caller);

describe("a refusal's reason", () => {
  const hold = async () => (await app.post('/crates', { held: true, bottles: [{ content: 'd' }] }, ada)).body.data.id;

  it('is that of the member which refuses, for each item of a batch', async () => {
    await ship(1);
    const held = await hold();
    expect((await app.patch('/crates/1', {}, ada)).body).toMatchObject({
      statusCode: 403,
      code: 'forbidden',
      message: 'It has been shipped',
    });
    expect((await app.patch(`/crates/${held}`, {}, ada)).body.message).toBe('You may not update this record of crates');
    expect((await app.patch('/crates/batch', { ids: [1, 2, held], values: {} }, ada)).body.errors).toEqual({
      0: ['It has been shipped'],
      2: ['is not allowed'],
    });
  });

  it('comes from the branch that applies to the caller', async () => {
    const path = `/crates/${await hold()}`;
    expect((await app.delete(path, clerk)).body.message).toBe('Clerks cannot delete what is held');
    expect((await app.delete(path, packer)).body.message).toBe('Packers cannot delete what is held');
    expect((await app.delete(path, ada)).body.message).toBe('You may not delete crates');
  });

  it("is told for a read, an action, a field and the app's own route", async () => {
    expect((await app.get('/crates/export', ada)).body.message).toBe('Ask an admin for an export');
    expect((await app.post('/crates/1/actions/open', {}, ada)).body.message).toBe('Only an admin opens a crate');
    expect((await app.patch('/crates/1', { seal: 'x' }, ada)).body.errors).toEqual({ seal: ['is set by an admin'] });
    expect((await app.get('/stock', ada)).body.message).toBe('The stock is for admins');
    expect((await app.get('/stock', admin)).status).toBe(200);
  });

  it('is not told to an anonymous caller', async () => {
    expect((await app.post('/crates/1/actions/open')).body).toMatchObject({
      statusCode: 401,
      message: 'Sign in to open crates',
    });
  });
});

describe('updatedBy', () => {
  it('is stamped by an action that changes the record, and by no other', async () => {
    expect((await app.post('/crates/1/actions/weigh', {}, bob)).body.data.updatedBy).toBe(1);
    expect((await ship(1, bob)).body.data).toMatchObject({ shippedOn: '2026-03-01', updatedBy: 2 });
    expect((await app.get('/crates/1', ada)).body.data.updatedBy).toBe(2);
  });

  it('is stamped by a move to the trash, and back', async () => {
    await app.delete('/crates/1', clerk);
    expect((await app.get('/crates?deleted=only', ada)).body.data).toMatchObject([{ id: 1, updatedBy: 5 }]);
    expect((await app.post('/crates/1/restore', {}, bob)).body.data.updatedBy).toBe(2);
  });
});

describe("a day in an action's input", () => {
  it('is described and checked as a date', async () => {
    const { actions } = (await app.get('/_meta/crates', ada)).body;
    expect(actions[0].input).toMatchObject([{ name: 'on', type: 'date' }]);
    const { status, body } = await app.post('/crates/1/actions/ship', { on: '2026-02-30' }, ada);
    expect([status, Object.keys(body.errors)]).toEqual([422, ['on']]);
  });
});

describe("a parent's minItems and maxItems", () => {
  const TOO_MANY = ['must have at most 2 items'];
  const TOO_FEW = ['must have at least 1 item'];
  const crates = async () =>
    (await app.get('/bottles?sort=id', ada)).body.data.map(({ crate }: { crate: Crate }) => crate.id);

  it.each([
    ['POST', '/bottles', { crate: 1 }, { bottles: TOO_MANY }],
    ['POST', '/bottles/batch', [{ crate: 2 }, { crate: 2 }], { '0.bottles': TOO_MANY, '1.bottles': TOO_MANY }],
    ['POST', '/crates/1/bottles', {}, { bottles: TOO_MANY }],
    ['DELETE', '/bottles/3', undefined, { bottles: TOO_FEW }],
    ['DELETE', '/crates/2/bottles/3', undefined, { bottles: TOO_FEW }],
    ['DELETE', '/bottles/batch', { ids: [1, 2] }, { '0.bottles': TOO_FEW, '1.bottles': TOO_FEW }],
  ])('refuse %s %s', async (method, path, body, errors) => {
    expect((await app.request(method, path, { body, ...ada })).body).toMatchObject({ statusCode: 422, errors });
    expect(await crates()).toEqual([1, 1, 2]);
  });

  it('hold for the parent that a child leaves, and the one that it joins', async () => {
    await app.post('/crates', { bottles: [{ content: 'd' }, { content: 'e' }] }, ada);
    expect((await app.patch('/bottles/1', { crate: 3 }, ada)).body.errors).toEqual({ bottles: TOO_MANY });
    await app.delete('/bottles/2', ada);
    expect((await app.patch('/bottles/3', { crate: 1 }, ada)).body.errors).toEqual({ bottles: TOO_FEW });
    expect((await app.post('/crates/1/actions/attach-bottles', { ids: [3] }, ada)).body.errors).toEqual({
      'bottles.0': ['cannot leave its parent, whose bottles must have at least 1 item'],
    });
    expect(await crates()).toEqual([1, 2, 3, 3]);
  });

  it('hold for a child that comes back from the trash', async () => {
    await app.delete('/bottles/1', ada);
    expect((await app.post('/bottles', { crate: 1 }, ada)).status).toBe(201);
    expect((await app.post('/bottles/1/restore', {}, ada)).body.errors).toEqual({ bottles: TOO_MANY });
  });

  it('judge a write by where it ends', async () => {
    const swap = [
      { id: 1, crate: 2 },
      { id: 3, crate: 1 },
    ];
    expect((await app.patch('/bottles/batch', swap, ada)).status).toBe(200);
    expect((await app.patch('/crates/2', { bottles: [{ content: 'new' }] }, ada)).status).toBe(200);
    expect(await crates()).toEqual([1, 1, 2]);
  });

  it('hold against concurrent writers', async () => {
    const answers = await Promise.all(Array.from({ length: 6 }, () => app.post('/bottles', { crate: 2 }, ada)));
    expect(answers.filter(({ status }) => status === 201)).toHaveLength(1);
    expect(await crates()).toEqual([1, 1, 2, 2]);
  });
});
