import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { ownerFromJwt, RefineResource } from 'nestjs-refine';
import { createProviders, type ProviderOptions } from 'nestjs-refine/client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { as, auth } from '../fixtures/callers.js';
import { useApp } from '../support/index.js';

@Entity()
@RefineResource({ owner: { field: 'shop', from: ownerFromJwt('shop') } })
class Sale {
  @PrimaryKey() id!: number;
  @Property() shop!: string;
}

describe("a tab's identity", () => {
  const app = useApp({
    resources: [Sale],
    refine: {
      auth: {
        ...auth,
        authenticate: ({ headers }) => (headers.cookie ? { sub: 1, shop: headers.cookie } : undefined),
      },
    },
  });
  beforeEach(() => app.reset());

  /** An app that has read once, and that has not yet finished starting afresh when it is told to. */
  async function open(options: Partial<ProviderOptions>) {
    const startAfresh = vi.fn(() => new Promise<void>(() => {}));
    const { dataProvider } = createProviders({ apiUrl: app.url, startAfresh, ...options });
    await dataProvider.getList({ resource: 'sales' });
    await dataProvider.getList({ resource: 'sales' });
    return { startAfresh, sell: () => dataProvider.create({ resource: 'sales', variables: {} }) };
  }

  it('goes by the user and the tenant, and not by roles or other claims', async () => {
    const callerOf = async (claims: object) => (await app.get('/_meta?resources=false', as(claims))).body.caller;
    const claims = { sub: 1, shop: 'north', tenant: 'acme', email: 'ada@example.com' };
    const caller = await callerOf(claims);
    expect(caller).toEqual({ key: expect.any(String), name: 'ada@example.com', tenant: 'acme' });
    expect(await callerOf({ ...claims, roles: ['admin'], jti: '7' })).toEqual(caller);
    for (const other of [{ sub: 2 }, { shop: 'south' }, { tenant: 'other' }])
      expect((await callerOf({ ...claims, ...other })).key).not.toBe(caller.key);
    expect((await app.get('/_meta')).body.caller).toBeUndefined();
  });

  it("names the tenant by an owner's claim, whatever that is called", async () => {
    const tenantOf = async (claims: object) => (await app.get('/_meta?resources=false', as(claims))).body.caller.tenant;
    expect(await tenantOf({ sub: 'ada', shop: 'north' })).toBe('north');
    expect(await tenantOf({ sub: 'ada', shop: 17 })).toBeUndefined();
    expect(await tenantOf({ sub: 1, username: 'ada', shop: 'ada' })).toBeUndefined();
  });

  it("takes a renewed token, and writes nothing with another tenant's", async () => {
    let { token } = as({ sub: 1, shop: 'north' });
    const { sell, startAfresh } = await open({ getToken: () => token });
    ({ token } = as({ sub: 1, shop: 'north', jti: 'renewed' }));
    await sell();
    ({ token } = as({ sub: 1, shop: 'south' }));
    await expect(sell()).rejects.toMatchObject({ code: 'identity_changed' });
    expect(startAfresh.mock.calls).toEqual([['replaced']]);
    expect(await app.db.rows(Sale)).toMatchObject([{ shop: 'north' }]);
  });

  it("waits while a cookie is gone, and writes nothing with another tenant's", async () => {
    let cookie = 'north';
    const onSessionChange = vi.fn();
    const { sell } = await open({ headers: () => ({ cookie }), onSessionChange });
    cookie = '';
    await expect(sell()).rejects.toMatchObject({ statusCode: 401, code: 'session_ended' });
    cookie = 'north';
    await sell();
    expect(onSessionChange.mock.calls).toEqual([['ended'], ['resumed']]);
    cookie = 'south';
    await expect(sell()).rejects.toMatchObject({ code: 'identity_changed' });
    expect(await app.db.rows(Sale)).toMatchObject([{ shop: 'north' }]);
  });
});
