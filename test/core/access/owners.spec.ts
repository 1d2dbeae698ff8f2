import { Collection } from '@mikro-orm/core';
import { Entity, ManyToOne, OneToMany, PrimaryKey, Property, Unique } from '@mikro-orm/decorators/legacy';
import {
  anyone,
  hasRole,
  ownerFromCookie,
  ownerFromHeader,
  ownerFromJwt,
  ownerFromQuery,
  RefineField,
  RefineResource,
  Relation,
  where,
} from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { describeOnAdapters, startApp, useApp } from '../../support/index.js';
import { ada, as, auth, bob, idsOf } from '../../fixtures/callers.js';
import { inlined } from '../../transports/openapi/support.js';

const tenant = { field: 'org', from: ownerFromJwt('org'), bypass: hasRole('support') } as const;

@Entity()
@Unique({ properties: ['org', 'number'] })
@RefineResource()
class Invoice {
  @PrimaryKey() id!: number;
  @Property() org!: string;
  @Property() number!: number;
  @Property({ default: 0 }) total!: number;
  @OneToMany(() => Line, 'invoice') @Relation({ nested: true }) lines = new Collection<Line>(this);
}

@Entity()
@RefineResource({ owner: { field: 'invoice.org', from: ownerFromJwt('org') } })
class Line {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Invoice) @Relation() invoice!: Invoice;
}

@Entity()
@RefineResource({ owner: [tenant, 'userId'] })
class Draft {
  @PrimaryKey() id!: number;
  @Property() @RefineField({ hidden: true }) org!: string;
  @Property() @RefineField({ readOnly: true }) userId!: number;
}

@Entity()
@RefineResource({ owner: false })
class Currency {
  @PrimaryKey() id!: number;
}

@Entity()
@RefineResource({
  owner: {
    field: 'team',
    from: [ownerFromHeader('X-Team'), ownerFromQuery('as'), ownerFromCookie('team'), ({ user }) => user?.home],
    verify: async (team, { user }) => (user!.teams as string[]).includes(team),
    foreignStatus: 403,
  },
})
class Board {
  @PrimaryKey() id!: number;
  @Property() team!: string;
}

@Entity()
@RefineResource({
  access: anyone,
  owner: { field: 'site', from: ownerFromHeader('X-Site'), trusted: true, default: 'main' },
})
class Page {
  @PrimaryKey() id!: number;
  @Property() site!: string;
}

@Entity()
@RefineResource({ owner: { field: 'userId', enforce: false } })
class Idea {
  @PrimaryKey() id!: number;
  @Property() userId!: number;
}

@Entity()
@RefineResource({ owner: { field: 'org', from: ownerFromJwt('org'), bypass: where({ shared: true }) } })
class Template {
  @PrimaryKey() id!: number;
  @Property() org!: string;
  @Property({ default: false }) shared!: boolean;
}

describeOnAdapters('owners', (adapter) => {
  const app = useApp({
    adapter,
    entities: [Invoice, Line, Draft, Currency, Board, Page, Idea, Template],
    refine: { auth, defaults: { owner: tenant, filterable: 'all' } },
  });
  const [acme, zenith] = [as({ sub: 1, org: 'acme' }), as({ sub: 2, org: 'zenith' })];
  const support = as({ sub: 9, roles: ['support'] });

  beforeEach(async () => {
    await app.reset();
    await app.db.insert(Invoice, { org: 'acme', number: 1 }, { org: 'zenith', number: 1 });
    await app.db.insert(Line, { invoice: 1 }, { invoice: 2 });
    await app.db.insert(Board, { team: 'red' }, { team: 'blue' }, { team: 'green' });
    await app.db.insert(Template, { org: 'acme' }, { org: 'zenith' }, { org: 'zenith', shared: true });
  });

  it('make a whole app multi-tenant by one default, unless a resource opts out', async () => {
    expect(idsOf(await app.get('/invoices', acme))).toEqual([1]);
    expect((await app.get('/invoices/2', acme)).status).toBe(404);
    await app.post('/currencies', {}, acme);
    expect(idsOf(await app.get('/currencies', zenith))).toEqual([1]);
  });

  it('stamp a new row, in a batch too', async () => {
    expect((await app.post('/invoices', { number: 2 }, acme)).body.data.org).toBe('acme');
    expect((await app.post('/invoices/batch', [{ number: 2 }], zenith)).body.data[0].org).toBe('zenith');
  });

  it('refuse a caller with no value', async () => {
    for (const caller of [ada, as({ org: '' }), as({ org: null }), as({ org: { ne: 'x' } })]) {
      expect((await app.get('/invoices', caller)).status).toBe(403);
      expect((await app.post('/invoices', { number: 5, org: 'acme' }, caller)).status).toBe(403);
    }
  });

  it('give no rows for a value that the column cannot hold', async () => {
    expect((await app.get('/drafts', as({ sub: 'auth0|1', org: 'acme' }))).body.total).toBe(0);
  });

  it('cannot be widened by an `or`', async () => {
    const either = [
      { operator: 'or', value: ['acme', 'zenith'].map((value) => ({ field: 'org', operator: 'eq', value })) },
    ];
    for (const query of ['_or=true&org=zenith&number=1', `filters=${JSON.stringify(either)}`, 'where=id > 0 or id < 1'])
      expect(idsOf(await app.get(`/invoices?${query}`, acme))).toEqual([1]);
  });

  it('let nobody give a row away, by the owner or by the parent', async () => {
    expect((await app.patch('/invoices/1', { org: 'zenith' }, acme)).body).toMatchObject({
      statusCode: 403,
      errors: { org: ['must be your own'] },
    });
    expect((await app.post('/invoices', { org: 'zenith', number: 7 }, acme)).status).toBe(403);
    expect((await app.patch('/lines/1', { invoice: 2 }, acme)).status).toBe(422);
    expect((await app.post('/invoices/2/lines', {}, acme)).status).toBe(404);
    // This caller may read every invoice, but owns lines only through their own.
    expect((await app.patch('/lines/1', { invoice: 2 }, as({ org: 'acme', roles: ['support'] }))).status).toBe(403);
    expect(await app.db.column(Line, 'invoice')).toEqual([1, 2]);
  });

  it('keep the owner through a PUT, and imply it in an upsert', async () => {
    expect((await app.put('/invoices/1', { number: 1 }, acme)).body.data.org).toBe('acme');
    const { body } = await app.post('/invoices?onConflict=update&key=number', { number: 1, total: 5 }, zenith);
    expect(body.data).toEqual({ id: 2, org: 'zenith', number: 1, total: 5 });
  });

  it('follow a path, in nested writes too', async () => {
    expect((await app.post('/invoices', { number: 2, lines: [{}] }, acme)).status).toBe(201);
    expect(idsOf(await app.get('/lines', acme))).toEqual([1, 3]);
    expect((await app.delete('/lines/2', acme)).status).toBe(404);
  });

  it('combine a tenant and a user, in fields that callers cannot write', async () => {
    expect((await app.post('/drafts', { userId: 7 }, acme)).body.data).toEqual({ id: 1, userId: 1 });
    const others = [as({ sub: 2, org: 'acme' }), as({ sub: 1, org: 'zenith' })];
    for (const caller of others) expect(idsOf(await app.get('/drafts', caller))).toEqual([]);
    expect(idsOf(await app.get('/drafts', acme))).toEqual([1]);
  });

  it('take a list of values, and then need to be told which owns a new row', async () => {
    const both = as({ org: ['acme', 'zenith'] });
    expect(idsOf(await app.get('/invoices', both))).toEqual([1, 2]);
    expect((await app.post('/invoices', { number: 2 }, both)).body.errors).toEqual({ org: ['is required'] });
    expect((await app.post('/invoices', { number: 2, org: 'zenith' }, both)).status).toBe(201);
  });

  it('are passed by `bypass`, for all rows or for some', async () => {
    expect(idsOf(await app.get('/invoices', support))).toEqual([1, 2]);
    expect((await app.post('/invoices', { number: 2, org: 'acme' }, support)).status).toBe(201);
    expect(idsOf(await app.get('/templates', acme))).toEqual([1, 3]);
    expect(idsOf(await app.get('/templates', ada))).toEqual([3]);
  });

  it('come from the first source that has a value, once verified', async () => {
    const member = (headers?: Record<string, string>) => as({ teams: ['red', 'blue'], home: 'red' }, headers);
    expect(idsOf(await app.get('/boards', member()))).toEqual([1]);
    expect(idsOf(await app.get('/boards', member({ cookie: 'a=b; team=blue' })))).toEqual([2]);
    expect(idsOf(await app.get('/boards?as=blue', member({ cookie: 'team=red' })))).toEqual([2]);
    expect(idsOf(await app.get('/boards?as=blue', member({ 'x-team': 'red' })))).toEqual([1]);
    expect((await app.post('/boards?as=blue', {}, member())).body.data.team).toBe('blue');
    expect((await app.get('/boards', member({ 'x-team': 'green' }))).status).toBe(403);
  });

  it('refuse when `verify` fails, and log why', async () => {
    expect((await app.get('/boards?as=red', ada)).status).toBe(403);
    expect(app.logs.join()).toContain('The owner of Board failed');
  });

  it("can admit that a row is another's", async () => {
    const red = as({ teams: ['red'], home: 'red' });
    const answers = [
      await app.get('/boards/2', red),
      await app.delete('/boards/2', red),
      await app.get('/boards/9', red),
    ];
    expect(answers.map(({ status }) => status)).toEqual([403, 403, 404]);
  });

  it("can trust a gateway's header, and have a default", async () => {
    const shop = { headers: { 'x-site': 'shop' } };
    expect((await app.post('/pages', {})).body.data.site).toBe('main');
    expect((await app.post('/pages', {}, shop)).body.data.site).toBe('shop');
    expect(idsOf(await app.get('/pages', shop))).toEqual([2]);
  });

  it('only stamp when not enforced', async () => {
    await app.post('/ideas', {}, ada);
    expect((await app.get('/ideas', bob)).body.data).toEqual([{ id: 1, userId: 1 }]);
  });

  it('show in OpenAPI', async () => {
    const { paths } = inlined(
      (await app.get('/swagger.json', as({ sub: 1, org: 'acme', teams: ['red'], home: 'red' }))).body,
    );
    expect([paths['/invoices'].get['x-owner-only'], paths['/ideas'].get['x-owner-only']]).toEqual([true, undefined]);
    expect(paths['/boards'].get.parameters).toContainEqual(expect.objectContaining({ name: 'X-Team', in: 'header' }));
  });
});

describe('the boot', () => {
  it.each([
    [{ field: 'org', from: ownerFromHeader('X-Org') }, /Invoice\.org.*Add `verify`/],
    ['organisation', /Invoice has no property "organisation".*`owner: false`/],
  ])('stops at an owner that is unsafe or missing (%#)', async (owner, message) => {
    await expect(startApp({ entities: [Invoice, Line], refine: { auth, defaults: { owner } } })).rejects.toThrow(
      message,
    );
  });
});
