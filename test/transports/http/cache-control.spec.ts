import { type EntityManager, RequestContext } from '@mikro-orm/core';
import { Entity, Filter, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { type CallHandler, type ExecutionContext, UseGuards } from '@nestjs/common';
import {
  Action,
  anyone,
  anyOf,
  hasRole,
  ownerFromCookie,
  ownerFromHeader,
  refineEntities,
  RefineHooks,
  RefineResource,
  Relation,
} from 'nestjs-refine';
import { tap } from 'rxjs';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { useFolder } from '../../features/files/support.js';
import { type AppOptions, describeOnAdapters, type RequestOptions, startApp, useApp } from '../../support/index.js';
import { ada, auth } from '../../fixtures/callers.js';

const POLICY = 'public, max-age=60, s-maxage=600, immutable, no-transform';
const FOR_ONE_CALLER = 'private, max-age=60, immutable, no-transform';
const ASK_EACH_TIME = 'private, no-cache, no-transform';
const defaults = { cacheControl: POLICY };
const open = { read: anyone, write: anyone };

@Entity()
@RefineResource({ owner: 'ownerId' })
class Diary {
  @PrimaryKey() id!: number;
  @Property() ownerId!: number;
}

@Entity()
@RefineResource({ access: open })
class Shelf {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Diary, { nullable: true }) @Relation() diary?: Diary;
}

@Entity()
@Filter({ name: 'listed', cond: { listed: true }, default: true })
@RefineResource({
  access: open,
  softDelete: true,
  scopes: { mine: { where: (_params, { user }) => ({ listed: !user }) } },
})
class Country {
  @PrimaryKey() id!: number;
  @Property({ default: true }) listed!: boolean;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
}

@Entity()
@RefineResource({ owner: { field: 'team', from: [ownerFromHeader('X-Team'), ownerFromCookie('team')], trusted: true } })
class Plan {
  @PrimaryKey() id!: number;
  @Property() team!: string;
}

@Entity()
@RefineResource({ access: anyOf(hasRole('admin'), ({ request }) => request!.headers['x-pin'] === undefined) })
class Vault {
  @PrimaryKey() id!: number;
}

@Entity()
@RefineResource({ access: open })
class Offer {
  @PrimaryKey() id!: number;
}

@Entity()
@RefineResource({ access: open, operations: { list: { decorators: [UseGuards({ canActivate: () => true })] } } })
class Gate {
  @PrimaryKey() id!: number;
}

@RefineHooks(Offer)
class OfferHooks {
  beforeList() {}
}

@RefineHooks(Country)
class CountryActions {
  @Action({ method: 'GET', on: 'collection', access: anyone }) nearest() {
    return {};
  }
}

describeOnAdapters('the caching of an answer', (adapter) => {
  const folder = useFolder();
  const app = useApp(() => ({
    adapter,
    resources: [Diary, Shelf, Country, Plan, Vault, Offer, Gate],
    entities: refineEntities,
    providers: [OfferHooks, CountryActions],
    refine: { auth, defaults, files: { folder: folder.path }, rateLimit: true },
    setup(nest) {
      nest.enableCors({ origin: ['https://app.example'] });
      nest.useGlobalInterceptors({
        intercept(context: ExecutionContext, next: CallHandler) {
          const http = context.switchToHttp();
          const { 'x-vary': vary, 'x-region': region } = http.getRequest().headers;
          if (region)
            (RequestContext.getEntityManager() as EntityManager).addFilter({
              name: 'region',
              cond: { id: { $gt: 0 } },
            });
          return next
            .handle()
            .pipe(tap(() => vary && nest.getHttpAdapter().setHeader(http.getResponse(), 'Vary', vary)));
        },
      });
    },
  }));
  beforeAll(() => app.post('/diaries', {}, ada));
  const team = { ...ada, headers: { 'x-team': 'red' } };
  const CALLER = 'Authorization, X-Team, Cookie';

  it.each<[string, RequestOptions, string]>([
    ['/countries', {}, POLICY],
    ['/countries', ada, FOR_ONE_CALLER],
    ['/diaries', ada, FOR_ONE_CALLER],
    ['/diaries/1', ada, FOR_ONE_CALLER],
    ['/diaries/count', ada, FOR_ONE_CALLER],
    ['/shelves?include=diary', {}, FOR_ONE_CALLER],
    ['/plans', team, FOR_ONE_CALLER],
    ['/vaults', ada, ASK_EACH_TIME],
    ['/offers', {}, ASK_EACH_TIME],
    ['/gates', {}, ASK_EACH_TIME],
    ['/countries?can=true', {}, ASK_EACH_TIME],
    ['/countries?deleted=only', {}, ASK_EACH_TIME],
    ['/countries?scope=mine', {}, ASK_EACH_TIME],
    ['/countries/actions/nearest', {}, ASK_EACH_TIME],
    ['/countries', { headers: { 'x-region': 'north' } }, ASK_EACH_TIME],
    ['/_meta', ada, 'private, no-cache'],
  ])('to %s follows what it depends on (%#)', async (path, caller, policy) => {
    const { status, headers } = await app.get(path, caller);
    expect([status, headers['cache-control'], headers.vary]).toEqual([200, policy, `Origin, Accept, ${CALLER}`]);
    const again = await app.get(path, { ...caller, headers: { ...caller.headers, 'if-none-match': headers.etag } });
    expect([again.status, again.headers['cache-control'], again.headers.vary]).toEqual([304, policy, headers.vary]);
  });

  it('is for one caller in an export, a download and a refusal too', async () => {
    const form = new FormData();
    form.set('file', new Blob(['text']), 'a.txt');
    const { location } = (await app.post('/_files', form, ada)).headers;
    const vary = `Origin, ${CALLER}`;
    expect((await app.get('/diaries/export', ada)).headers).toMatchObject({ 'cache-control': FOR_ONE_CALLER, vary });
    expect((await app.get(location!, ada)).headers).toMatchObject({ 'cache-control': 'private, no-cache', vary });
    expect(await app.get('/diaries/7', ada)).toMatchObject({
      status: 404,
      headers: { 'cache-control': 'private, no-cache' },
    });
  });

  it("keeps the app's own Vary", async () => {
    const late = await app.get('/diaries', { ...ada, headers: { 'x-vary': 'Accept-Language' } });
    expect(late.headers.vary).toBe(`Accept-Language, Accept, ${CALLER}`);
    const refused = await app.get('/diaries', { ...ada, headers: { accept: 'image/png' } });
    expect([refused.status, refused.headers.vary]).toEqual([406, 'Origin, Accept']);
  });
});

describe('the caching of an answer, where the app tells who calls', () => {
  const guard = { canActivate: () => true };
  it.each<[string, AppOptions, string]>([
    [
      'authenticate',
      { refine: { auth: { authenticate: ({ headers }) => (headers['x-key'] ? { sub: 1 } : null) } } },
      POLICY,
    ],
    [
      'auth.user',
      { refine: { auth: { ...auth, user: (claims, { headers }) => ({ ...claims, as: headers.as }) } } },
      POLICY,
    ],
    ['auth.guards', { refine: { auth: { ...auth, guards: [guard] } } }, ASK_EACH_TIME],
    ['a global guard', { refine: { auth }, setup: (nest) => nest.useGlobalGuards(guard) }, ASK_EACH_TIME],
  ])('is left to the ETag with %s', async (_name, options, ofPublic) => {
    const refine = { ...options.refine, defaults };
    const app = await startApp({ resources: [Diary, Shelf, Country], ...options, refine });
    onTestFinished(app.close);
    const policyOf = async (path: string, caller?: RequestOptions) =>
      (await app.get(path, caller)).headers['cache-control'];
    expect(await policyOf('/diaries', { ...ada, headers: { 'x-key': 'a' } })).toBe(ASK_EACH_TIME);
    expect([await policyOf('/shelves'), await policyOf('/countries')]).toEqual([ASK_EACH_TIME, ofPublic]);
  });
});
