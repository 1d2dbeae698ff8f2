import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import {
  type ArgumentsHost,
  type CanActivate,
  Catch,
  Controller,
  Get,
  type HttpException,
  type INestApplication,
  UseFilters,
  UseGuards,
} from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { anyone, refineEntities, RefineResource } from 'nestjs-refine';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { addressOf } from '../../../libs/refine/src/features/shared/throttling.js';
import { ada, as, auth } from '../../fixtures/callers.js';
import { describeOnAdapters, type RequestOptions, useApp } from '../../support/index.js';
import { inlined } from '../../transports/openapi/support.js';

@Entity()
@RefineResource({ access: anyone })
class Ping {
  @PrimaryKey({ type: 'integer' }) id!: number;
}

@Controller('about')
class AboutController {
  @Get() about() {}
}

describeOnAdapters('the rate limit', (adapter) => {
  const app = useApp({
    adapter,
    controllers: [AboutController],
    resources: [Ping],
    refine: {
      auth: { authenticate: ({ headers }) => (headers['x-user'] ? { sub: headers['x-user'] } : undefined) },
      rateLimit: {
        requests: 2,
        seconds: 3600,
        by: ({ user }) => (user?.sub === 'exempt' ? false : /^team/.exec(String(user?.sub))?.[0]),
      },
    },
  });
  const statuses = async (header: string, ...values: string[]) => {
    const found = [];
    for (const value of values) found.push((await app.get('/pings', { headers: { [header]: value } })).status);
    return found;
  };

  it('refuses a user past the limit with Retry-After, before anything is written', async () => {
    expect(await statuses('x-user', 'ada', 'ada', 'bob')).toEqual([200, 200, 200]);
    const { body, headers } = await app.post('/pings', {}, { headers: { 'x-user': 'ada' } });
    expect(body).toMatchObject({ statusCode: 429, code: 'too_many_requests' });
    expect(Number(headers['retry-after'])).toSatisfy((seconds: number) => seconds > 3000 && seconds <= 3600);
    expect(await app.em().count(Ping)).toBe(0);
  });

  it('lets `by` group callers, or exempt them', async () => {
    expect(await statuses('x-user', 'team-1', 'team-2', 'team-3')).toEqual([200, 200, 429]);
    expect(await statuses('x-user', 'exempt', 'exempt', 'exempt')).toEqual([200, 200, 200]);
  });

  it('counts anonymous callers by an address that they cannot choose, and points out an untrusted proxy', async () => {
    expect(await statuses('x-forwarded-for', '192.0.2.1', '192.0.2.2', '192.0.2.3')).toEqual([200, 200, 429]);
    expect(app.logs.filter((line) => line.includes('trust proxy'))).toHaveLength(1);
  });

  // Fastify takes the setting only when it is constructed.
  if (adapter === 'express')
    it('counts by the forwarded address once the proxy is trusted', async () => {
      app.app.getHttpAdapter().getInstance().set('trust proxy', 'loopback');
      const addresses = ['192.0.2.1', '192.0.2.1', '192.0.2.2', '192.0.2.1'];
      expect(await statuses('x-forwarded-for', ...addresses)).toEqual([200, 200, 200, 429]);
    });

  it('is in the OpenAPI document', async () => {
    const { paths } = inlined((await app.get('/swagger.json')).body);
    for (const operation of [paths['/pings'].get, paths['/pings'].post, paths['/_meta'].get])
      expect(operation.responses[429].headers).toHaveProperty('Retry-After');
    expect(paths['/about'].get.responses).not.toHaveProperty('429');
  });
});

const guard = (name: string): CanActivate => ({
  canActivate: (context) => context.switchToHttp().getRequest().headers['x-refuse'] !== name,
});

/** An app's own shape for every error. */
@Catch()
class Envelope {
  static app: INestApplication;
  constructor(private readonly by: string) {}
  catch(error: HttpException, host: ArgumentsHost) {
    Envelope.app.getHttpAdapter().reply(host.switchToHttp().getResponse(), { by: this.by }, error.getStatus());
  }
}

@Entity()
@RefineResource({
  access: anyone,
  decorators: [UseGuards(guard('resource'))],
  operations: { list: { decorators: [UseGuards(guard('operation')), UseFilters(new Envelope('operation'))] } },
})
class Door {
  @PrimaryKey({ type: 'integer' }) id!: number;
}

describeOnAdapters('the rate limit, of refused requests', (adapter) => {
  const app = useApp({
    adapter,
    resources: [Door],
    entities: refineEntities,
    providers: [{ provide: APP_GUARD, useValue: guard('provided') }],
    setup: (nest) => (Envelope.app = nest).useGlobalGuards(guard('global')).useGlobalFilters(new Envelope('app')),
    refine: {
      auth: { ...auth, guards: [guard('auth')], login: () => ({ sub: 1 }) },
      rateLimit: {
        requests: 2,
        seconds: 60,
        by: ({ request }) => (request!.headers['x-exempt'] ? false : (request!.headers['x-name'] as string)),
      },
    },
  });
  let now = Date.now();
  beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: (now += 61_000) }));
  afterEach(() => void vi.useRealTimers());
  const statuses = async (...all: RequestOptions[]) => {
    const found = [];
    for (const options of all) found.push((await app.get('/doors', options)).status);
    return found;
  };
  const bad = { token: 'a.b.c' };

  it.each(['provided', 'global', 'auth', 'resource', 'operation'])('counts those of a %s guard', async (name) => {
    const refused = { headers: { 'x-refuse': name } };
    expect(await statuses(refused, refused, refused, ada, {})).toEqual([403, 403, 429, 200, 429]);
  });

  it("counts bad tokens, and leaves errors to the app's filters", async () => {
    expect(await app.get('/doors', bad)).toMatchObject({ status: 401, body: { by: 'operation' } });
    expect(await statuses({ ...bad, headers: { 'x-name': 'a' } }, { ...bad, headers: { 'x-name': 'b' } })).toEqual([
      401, 429,
    ]);
    expect(await app.get('/doors', bad)).toMatchObject({ body: { by: 'app' }, headers: { 'retry-after': '60' } });
    expect(await statuses({ ...bad, headers: { 'x-exempt': 'yes' } })).toEqual([401]);
  });

  it('counts those of the OpenAPI document', async () => {
    const seen: number[] = [];
    for (const caller of [bad, bad, bad, ada]) seen.push((await app.get('/swagger.json', caller)).status);
    expect(seen).toEqual([401, 401, 429, 200]);
  });

  it('lets a user at that address work, learn that a token has expired, and sign in', async () => {
    const expired = { token: as({ sub: 2, iat: 1 }).token };
    expect(await statuses(bad, bad, bad, expired, expired)).toEqual([401, 401, 429, 401, 429]);
    const { body } = await app.post('/auth/login', { email: 'ada', password: 'x' });
    expect((await app.get('/doors/7', body)).status).toBe(404);
  });

  it('does not count the errors of a signed-in user against the address', async () => {
    for (const caller of [ada, ada]) expect((await app.get('/doors/7', caller)).status).toBe(404);
    expect(await statuses(bad, {})).toEqual([401, 200]);
  });
});

it.each([
  ['192.0.2.1', '192.0.2.1'],
  ['::ffff:192.0.2.1', '192.0.2.1'],
  ['::ffff:c000:201', '192.0.2.1'],
  ['2001:db8:0:1::192.0.2.1', '2001:db8:0:1'],
  ['2001:db8:0:1:a:b:c:d', '2001:db8:0:1'],
  ['2001:0DB8::1:2:3:4:5', '2001:db8:0:1'],
  ['::1', '0:0:0:0'],
])('counts %s as %s', (ip, address) => {
  expect(addressOf({ ip, method: 'GET', url: '/', headers: {} })).toBe(address);
});
