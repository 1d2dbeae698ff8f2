import { createHmac, generateKeyPairSync, type KeyObject, sign as signBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import {
  type CanActivate,
  Controller,
  type ExecutionContext,
  Get,
  Injectable,
  type INestApplication,
  Module,
  UnauthorizedException,
  UseGuards,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { JwtService, type JwtSignOptions } from '@nestjs/jwt';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import {
  anyone,
  type AuthOptions,
  CurrentUser,
  hasRole,
  RefineAccess,
  RefineAuthGuard,
  RefineModule,
  type RefineRequest,
  RefineResource,
  type RefineUser,
} from 'nestjs-refine';
import { SignJWT } from 'jose';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { createHttpClient } from '../../support/http-client.js';
import { type Adapter, describeOnAdapters, useApp } from '../../support/index.js';
import { ada, as, auth, SECRET } from '../../fixtures/callers.js';

@Controller()
class OwnController {
  @Get('me') @UseGuards(RefineAuthGuard) me(@CurrentUser() user: RefineUser) {
    return user;
  }
  @Get('open') @RefineAccess(anyone) open(@CurrentUser('sub') sub?: number) {
    return { sub: sub ?? null };
  }
  @Get('staff') @RefineAccess(hasRole('admin')) staff() {
    return {};
  }
  @Get('greeting') @UseGuards(RefineAuthGuard) greeting(@CurrentUser() user: Person & RefineUser) {
    return { greeting: user.greet(), sub: user.sub, isPerson: user instanceof Person };
  }
}

class Person {
  #name = 'Ada';
  greet() {
    return `Hello, ${this.#name}`;
  }
}

@Injectable()
class Keys {
  readonly known: Record<string, object> = { 'key-1': { sub: 7 } };
}

@Injectable()
class ApiKeys {
  constructor(private readonly keys: Keys) {}

  authenticate({ headers }: RefineRequest) {
    const key = headers['x-api-key'] as string | undefined;
    if (key !== undefined && !this.keys.known[key]) throw new UnauthorizedException('No such key');
    return key === undefined ? undefined : this.keys.known[key];
  }
}

/** An app with no database, which boots in a moment. */
async function serve(options: AuthOptions, adapter: Adapter = 'express') {
  @Module({
    imports: [RefineModule.forRoot({ resources: [], auth: options })],
    controllers: [OwnController],
    providers: [Keys, ApiKeys],
  })
  class Root {}
  const platform = adapter === 'express' ? new ExpressAdapter() : new FastifyAdapter();
  const app = await NestFactory.create<INestApplication<Server>>(Root, platform, {
    logger: false,
    abortOnError: false,
  });
  onTestFinished(() => (app.getHttpServer().closeAllConnections(), app.close()));
  await app.listen(0, '127.0.0.1');
  return createHttpClient(await app.getUrl());
}

const sign = (claims: object, options: JwtSignOptions) => ({
  token: new JwtService().sign(claims, { expiresIn: '1d', ...options }),
});
const encoded = (part: object) => Buffer.from(JSON.stringify(part)).toString('base64url');

function keyPair(type: 'rsa' | 'ec' = 'rsa') {
  const pair =
    type === 'rsa'
      ? generateKeyPairSync('rsa', { modulusLength: 2048 })
      : generateKeyPairSync('ec', { namedCurve: 'P-256' });
  return {
    jwk: pair.publicKey.export({ format: 'jwk' }),
    publicKey: pair.publicKey.export({ type: 'spki', format: 'pem' }) as string,
    privateKey: pair.privateKey.export({ type: 'pkcs8', format: 'pem' }) as string,
  };
}
const [rsa, otherRsa, ec] = [keyPair(), keyPair(), keyPair('ec')];

/** Stands in for an identity provider. With no keys it is down. */
async function keyServer() {
  const state = { keys: [{ ...rsa.jwk, kid: 'one' }] as object[] | undefined, requests: 0, hangs: false };
  const server = createServer((_request, response) => {
    state.requests++;
    if (state.hangs) return;
    response.writeHead(state.keys ? 200 : 500, { 'content-type': 'application/json' });
    response.end(JSON.stringify({ keys: state.keys }));
  }).listen(0, '127.0.0.1');
  onTestFinished(() => (server.closeAllConnections(), void server.close()));
  await once(server, 'listening');
  return { state, jwksUri: `http://127.0.0.1:${(server.address() as AddressInfo).port}/keys` };
}

describeOnAdapters('identity', (adapter) => {
  const expected = { issuer: 'idp', audience: 'blog' };

  it("gives the app's own routes the caller", async () => {
    const app = await serve(auth, adapter);
    expect((await app.get('/me', ada)).body.sub).toBe(1);
    expect(await app.get('/me')).toMatchObject({ status: 401, headers: { 'www-authenticate': 'Bearer' } });
    expect((await app.get('/open')).body).toEqual({ sub: null });
    expect((await app.get('/open', ada)).body).toEqual({ sub: 1 });
    expect((await app.get('/staff', ada)).status).toBe(403);
    expect((await app.get('/staff', as({ roles: 'admin' }))).status).toBe(200);
  });

  it('refuses every kind of bad token, on a public route too', async () => {
    const app = await serve({ jwt: { secret: SECRET, verifyOptions: expected } }, adapter);
    const good = { secret: SECRET, ...expected };
    expect((await app.get('/open', sign({ sub: 1 }, good))).status).toBe(200);
    const bad = {
      expired: sign({}, { ...good, expiresIn: -1 }),
      early: sign({}, { ...good, notBefore: 60 }),
      issuer: sign({}, { ...good, issuer: 'other' }),
      audience: sign({}, { ...good, audience: 'other' }),
      secret: sign({}, { ...good, secret: `${SECRET}!` }),
      algorithm: sign({}, { ...good, algorithm: 'HS512' }),
      unsigned: { token: `${encoded({ alg: 'none' })}.${encoded({ iss: 'idp', aud: 'blog' })}.` },
      garbage: { token: 'a.b.c' },
      endless: { token: new JwtService().sign({}, good) },
      critical: sign({}, { ...good, header: { alg: 'HS256', crit: ['unheard-of'] } }),
      empty: { headers: { authorization: 'Bearer' } },
      bare: { headers: { authorization: sign({}, good).token } },
    };
    for (const [name, options] of Object.entries(bad)) {
      const { status, body, headers } = await app.get('/open', options);
      expect([name, status, body.code]).toEqual([name, 401, 'unauthorized']);
      expect(headers['www-authenticate']).toContain('invalid_token');
    }
    expect((await app.get('/open', bad.expired)).body.message).toBe('The token has expired');
  });

  it('refuses a token for another audience when it has none itself', async () => {
    const app = await serve(auth, adapter);
    for (const aud of ['billing', ['billing', 'blog']])
      expect((await app.get('/open', as({ sub: 1, aud }))).body).toMatchObject({
        statusCode: 401,
        message: expect.stringContaining('aud'),
      });
  });

  it("takes a proxy's own credentials for no caller", async () => {
    const app = await serve(auth, adapter);
    for (const authorization of ['Basic YTpi', 'Negotiate YII=', 'Digest username="a", realm="b"']) {
      expect((await app.get('/open', { headers: { authorization } })).body).toEqual({ sub: null });
      expect((await app.get('/me', { headers: { authorization } })).status).toBe(401);
    }
  });

  it.each([
    ['RS256', rsa],
    ['ES256', ec],
  ] as const)('checks %s with a public key, and never takes that for a secret', async (algorithm, keys) => {
    const app = await serve({ jwt: { publicKey: keys.publicKey } }, adapter);
    expect((await app.get('/me', sign({ sub: 1 }, { privateKey: keys.privateKey, algorithm }))).status).toBe(200);
    const start = `${encoded({ alg: 'HS256' })}.${encoded({ sub: 1 })}`;
    const token = `${start}.${createHmac('sha256', keys.publicKey).update(start).digest('base64url')}`;
    expect((await app.get('/me', { token })).status).toBe(401);
  });

  it("fetches an identity provider's keys once, and reads its nested roles", async () => {
    const { state, jwksUri } = await keyServer();
    const app = await serve({ jwt: { jwksUri, verifyOptions: expected }, roles: 'realm_access.roles' }, adapter);
    const good = { privateKey: rsa.privateKey, algorithm: 'RS256', keyid: 'one', ...expected } as const;
    expect((await app.get('/staff', sign({ realm_access: { roles: ['admin'] } }, good))).status).toBe(200);
    expect((await app.get('/staff', sign({ roles: ['admin'] }, good))).status).toBe(403);
    for (const change of [{ keyid: 'two' }, { privateKey: otherRsa.privateKey }, { audience: 'other' }])
      expect((await app.get('/me', sign({}, { ...good, ...change }))).status).toBe(401);
    expect((await app.get('/me', ada)).status).toBe(401);
    expect(state.requests).toBe(1);
  });

  it('answers 503 while the keys cannot be fetched, and recovers', async () => {
    const { state, jwksUri } = await keyServer();
    const { keys } = state;
    state.keys = undefined;
    const app = await serve({ jwt: { jwksUri, verifyOptions: expected } }, adapter);
    const caller = sign({}, { privateKey: rsa.privateKey, algorithm: 'RS256', keyid: 'one', ...expected });
    expect(await app.get('/me', caller)).toMatchObject({ status: 503, headers: { 'retry-after': '5' } });
    state.keys = keys;
    expect((await app.get('/me', caller)).status).toBe(200);
  });

  it("asks the app's own scheme first, which may refuse or leave the caller anonymous", async () => {
    const app = await serve({ ...auth, authenticate: ApiKeys }, adapter);
    expect((await app.get('/open', { headers: { 'x-api-key': 'key-1' } })).body).toEqual({ sub: 7 });
    expect((await app.get('/open', { ...ada, headers: { 'x-api-key': 'key-2' } })).status).toBe(401);
    expect((await app.get('/open', ada)).body).toEqual({ sub: 1 });
    expect((await app.get('/open')).body).toEqual({ sub: null });
  });

  it("turns claims into the app's user, with roles from a function", async () => {
    const user: AuthOptions['user'] = async ({ sub }) => (sub === 1 ? { memberships: ['admin'] } : undefined);
    const app = await serve({ ...auth, user, roles: ({ memberships }) => memberships as string[] }, adapter);
    expect((await app.get('/me', ada)).body).toEqual({ sub: 1, memberships: ['admin'] });
    expect((await app.get('/staff', ada)).status).toBe(200);
    expect((await app.get('/open', as({ sub: 2 }))).status).toBe(401);
  });

  it('keeps a user that is an instance working, and does not change it', async () => {
    const shared = new Person();
    const app = await serve({ ...auth, user: () => shared }, adapter);
    for (const sub of [1, 2])
      expect((await app.get('/greeting', as({ sub }))).body).toEqual({ greeting: 'Hello, Ada', sub, isPerson: true });
    expect((await app.get('/me', ada)).body).toEqual({ sub: 1 });
    expect(Object.keys(shared)).toEqual([]);
  });
});

const ed = generateKeyPairSync('ed25519');
const pemOf = (key: KeyObject) => key.export({ type: 'spki', format: 'pem' });
const signWithJose = async (alg: string, key: KeyObject, claims: object = {}) => ({
  token: await new SignJWT({ sub: '1', exp: 2 ** 32, ...claims }).setProtectedHeader({ alg }).sign(key),
});

describe('other keys', () => {
  it.each([[undefined], [['EdDSA' as const, 'Ed25519' as const]]])('checks EdDSA (%j)', async (algorithms) => {
    const app = await serve({ jwt: { publicKey: pemOf(ed.publicKey), verifyOptions: { algorithms, issuer: 'idp' } } });
    const statusOf = async (claims: object, key = ed.privateKey, alg = 'EdDSA') =>
      (await app.get('/me', await signWithJose(alg, key, { iss: 'idp', ...claims }))).status;
    expect([await statusOf({}), await statusOf({}, ed.privateKey, 'Ed25519')]).toEqual([200, 200]);
    expect(await statusOf({}, generateKeyPairSync('ed25519').privateKey)).toBe(401);
    for (const claims of [{ exp: 1 }, { exp: undefined }, { iss: 'other' }, { aud: 'other' }, { nbf: 2 ** 32 }])
      expect([claims, await statusOf(claims)]).toEqual([claims, 401]);
    for (const alg of ['none', 'EdDSA'])
      expect(
        (await app.get('/me', { token: `${encoded({ alg })}.${encoded({ iss: 'idp', exp: 2 ** 32 })}.` })).status,
      ).toBe(401);
  });

  it('checks Ed448, and an RSA-PSS key by its own hash', async () => {
    const ed448 = generateKeyPairSync('ed448');
    const start = `${encoded({ alg: 'EdDSA' })}.${encoded({ exp: 2 ** 32 })}`;
    const token = `${start}.${signBytes(null, Buffer.from(start), ed448.privateKey).toString('base64url')}`;
    expect((await (await serve({ jwt: { publicKey: pemOf(ed448.publicKey) } })).get('/me', { token })).status).toBe(
      200,
    );

    const pss = generateKeyPairSync('rsa-pss', { modulusLength: 2048, hashAlgorithm: 'sha384' });
    const app = await serve({ jwt: { publicKey: pemOf(pss.publicKey) } });
    expect((await app.get('/me', sign({}, { privateKey: pss.privateKey, algorithm: 'PS384' }))).status).toBe(200);
  });
});

describe("an identity provider's keys", () => {
  const expected = { issuer: 'idp', audience: 'blog' };
  const later = (seconds: number) => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + seconds * 1000 });
  afterEach(() => void vi.useRealTimers());
  const signedBy = ({ privateKey }: typeof rsa, keyid?: string) =>
    sign({}, { privateKey, algorithm: 'RS256', ...(keyid && { keyid }), ...expected });
  const [first, second] = [signedBy(rsa, 'one'), signedBy(otherRsa, 'two')];
  async function start() {
    const { state, jwksUri } = await keyServer();
    const app = await serve({ jwt: { jwksUri, verifyOptions: expected } });
    const statuses = async (...callers: { token: string }[]) => {
      const found = [];
      for (const caller of callers) found.push((await app.get('/me', caller)).status);
      return found;
    };
    return { state, statuses };
  }

  it('may be of any usual type', async () => {
    const { state, statuses } = await start();
    state.keys = [rsa.jwk, otherRsa.jwk, ec.jwk, ed.publicKey.export({ format: 'jwk' })];
    const callers = [
      signedBy(rsa),
      signedBy(otherRsa),
      sign({}, { privateKey: ec.privateKey, algorithm: 'ES256', ...expected }),
      await signWithJose('EdDSA', ed.privateKey, { iss: 'idp', aud: 'blog' }),
    ];
    expect(await statuses(...callers)).toEqual([200, 200, 200, 200]);
  });

  it('are rotated', async () => {
    const { state, statuses } = await start();
    expect(await statuses(first)).toEqual([200]);
    state.keys!.push({ ...otherRsa.jwk, kid: 'two' });
    later(31);
    expect([await statuses(second, first, signedBy(rsa, 'three')), state.requests]).toEqual([[200, 200, 401], 2]);
    state.keys!.shift();
    later(601);
    expect([await statuses(first, second), state.requests]).toEqual([[401, 200], 3]);
    state.keys = [{ ...rsa.jwk, kid: 'two' }];
    later(31);
    expect(await statuses(signedBy(rsa, 'two'), second)).toEqual([200, 401]);
  });

  it('stay in use while the provider is down, which is not asked for each request', async () => {
    const { state, statuses } = await start();
    await statuses(first);
    state.keys = undefined;
    later(3600);
    for (let round = 0; round < 5; round++)
      expect(await statuses(first, second, signedBy(otherRsa, 'one'))).toEqual([200, 503, 401]);
    expect(state.requests).toBe(3);
    state.keys = [{ ...otherRsa.jwk, kid: 'two' }];
    later(5);
    expect([await statuses(first, second), state.requests]).toEqual([[401, 200], 4]);
  });

  it('stay in use while the provider hangs', async () => {
    const { state, statuses } = await start();
    await statuses(first);
    state.hangs = true;
    later(3600);
    expect([await statuses(first), state.requests]).toEqual([[200], 2]);
  });

  it('are not asked for with each request when there are none yet', async () => {
    const { state, statuses } = await start();
    state.keys = undefined;
    later(0);
    expect([await statuses(first, first, first, first), state.requests]).toEqual([[503, 503, 503, 503], 2]);
  });
});

@Entity()
@RefineResource({ owner: 'ownerId' })
class Memo {
  @PrimaryKey() id!: number;
  @Property() ownerId!: number;
}

/** Does what Passport's guard does: it sets `request.user`, or throws. */
@Injectable()
class SessionGuard implements CanActivate {
  canActivate(context: ExecutionContext) {
    const request = context.switchToHttp().getRequest<RefineRequest>();
    const session = request.headers['x-session'];
    if (!session) throw new UnauthorizedException();
    request.user = { id: Number(session) };
    return session !== '13';
  }
}

describeOnAdapters("an app's own guards", (adapter) => {
  const app = useApp({ adapter, entities: [Memo], refine: { auth: { guards: [SessionGuard] } } });
  const session = (id: number) => ({ headers: { 'x-session': String(id) } });

  it('run on generated routes, and tell who calls', async () => {
    expect((await app.get('/memos')).status).toBe(401);
    expect((await app.get('/memos', session(13))).status).toBe(403);
    expect((await app.post('/memos', {}, session(5))).body.data).toEqual({ id: 1, ownerId: 5 });
    expect((await app.get('/memos', session(6))).body.total).toBe(0);
  });
});

describe('the boot', () => {
  it.each<[AuthOptions, string]>([
    [{}, 'no way to tell who calls'],
    [{ jwt: {} }, 'there is no default'],
    [{ jwt: { secret: undefined } }, 'environment variable'],
    [{ jwt: { secret: 'short' } }, 'shorter than 32 bytes'],
    [{ jwt: { publicKey: 'nonsense' } }, 'not a public key'],
    [{ jwt: { secret: SECRET, verifyOptions: { algorithms: ['none'] } } }, 'does not suit'],
    [{ jwt: { publicKey: rsa.publicKey, verifyOptions: { algorithms: ['RS256', 'HS256'] } } }, 'does not suit'],
    [{ jwt: { publicKey: rsa.publicKey, verifyOptions: { algorithms: ['EdDSA'] } } }, 'does not suit'],
    [{ jwt: { publicKey: ec.publicKey, verifyOptions: { algorithms: ['ES384'] } } }, 'Choose from ES256'],
    [{ jwt: { secret: SECRET, verifyOptions: { algorithms: ['HS257' as never] } } }, 'does not suit'],
    [{ jwt: { publicKey: pemOf(generateKeyPairSync('x25519').publicKey) } }, 'suits this x25519 key'],
    [{ jwt: { secret: SECRET, verifyOptions: { audience: [] as never } } }, 'empty list'],
    [{ jwt: { jwksUri: 'http://127.0.0.1/keys' } }, '`issuer` and `audience`'],
    [{ jwt: { jwksUri: 'keys', verifyOptions: { issuer: 'a', audience: 'b' } } }, 'auth.jwt.jwksUri'],
    [{ ...auth, login: () => undefined }, 'refineEntities'],
  ])('stops at a mistake in `auth` (%#)', async (options, message) => {
    await expect(serve(options)).rejects.toThrow(message);
  });
});
