import { generateKeyPairSync } from 'node:crypto';
import { EntityManager } from '@mikro-orm/core';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Injectable } from '@nestjs/common';
import { solveChallenge } from 'altcha-lib';
import { deriveKey } from 'altcha-lib/algorithms/pbkdf2';
import { Exclude } from 'class-transformer';
import {
  type Credentials,
  hasRole,
  type LoginHandler,
  refineEntities,
  RefineResource,
  type RefineUser,
  type RefreshContext,
} from 'nestjs-refine';
import { jwtVerify } from 'jose';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { describeOnAdapters, startApp, useApp } from '../../support/index.js';
import { auth } from '../../fixtures/callers.js';

@Entity()
@RefineResource({ access: hasRole('admin') })
class Login {
  @PrimaryKey() id!: number;
  @Property() email!: string;
  @Property() role!: string;
  @Property() @Exclude() password!: string;
  @Property({ hidden: true, default: 'recovery-code' }) recovery!: string;
}

@Injectable()
class Logins implements LoginHandler {
  checks = 0;
  down = false;
  signedInAt?: Date;

  constructor(private readonly em: EntityManager) {}

  check({ email, password }: Credentials) {
    this.checks++;
    return this.em.findOne(Login, { email, password });
  }

  refresh({ sub }: RefineUser, { signedInAt }: RefreshContext) {
    if (this.down) throw new Error('The directory is down');
    this.signedInAt = signedInAt;
    return this.em.findOne(Login, Number(sub));
  }
}

const later = (seconds: number) => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + seconds * 1000 });
afterEach(() => void vi.useRealTimers());

describeOnAdapters('sign-in', (adapter) => {
  const consume = vi.spyOn(RateLimiterMemory.prototype, 'consume');
  const app = useApp({
    adapter,
    resources: [Login],
    entities: refineEntities,
    providers: [Logins],
    refine: {
      auth: {
        ...auth,
        roles: 'role',
        user: ({ sub }) => app.em().findOne(Login, Number(sub)),
        login: {
          check: Logins,
          refreshExpiresIn: 3600,
          throttle: { attempts: 3, perAddress: 8 },
        },
      },
    },
  });
  const right = { email: 'ada@example.com', password: 'right' };
  const wrong = { ...right, password: 'wrong' };
  const user = { id: 1, sub: 1, email: 'ada@example.com', role: 'admin' };
  const signIn = async () => (await app.post('/auth/login', right)).body;
  const refresh = (refreshToken: string) => app.post('/auth/refresh', { refreshToken });
  const claimsIn = (token: string) => JSON.parse(Buffer.from(token.split('.')[1]!, 'base64url').toString());

  beforeEach(async () => {
    await app.reset();
    await app.db.insert(Login, { email: 'ada@example.com', role: 'admin', password: 'right' });
    for (const limiter of new Set(consume.mock.contexts as RateLimiterMemory[]))
      for (const { key } of limiter.dump().storage) await limiter.delete(key);
  });

  it('gives a short token, and a user without what the entity hides', async () => {
    const { status, body, headers } = await app.post('/auth/login', { ...right, remember: true });
    expect([status, headers['cache-control']]).toEqual([200, 'no-store']);
    expect(body).toEqual({ token: expect.any(String), refreshToken: expect.any(String), expiresIn: 900, user });
    expect(claimsIn(body.token)).toEqual({ ...user, iat: expect.any(Number), exp: expect.any(Number) });
    expect((await app.get('/auth/me', { token: body.token })).body).toEqual({ data: user });
    expect((await app.get('/logins', { token: body.token })).status).toBe(200);
    expect((await app.get('/auth/me')).status).toBe(401);
    later(901);
    expect((await app.get('/auth/me', { token: body.token })).status).toBe(401);
  });

  it('keeps a session past 8 hours, as `refresh` looks at the account', async () => {
    let { refreshToken } = await signIn();
    for (let step = 0; step < 10; step++) {
      later(3000);
      const { status, body } = await refresh(refreshToken);
      expect([status, body.expiresIn]).toEqual([200, 900]);
      ({ refreshToken } = body);
    }
  });

  it('says the same of a wrong password and an unknown account', async () => {
    const { status, body } = await app.post('/auth/login', wrong);
    expect([status, body.message]).toEqual([401, 'The email or password is wrong']);
    expect((await app.post('/auth/login', { ...wrong, email: 'nobody@example.com' })).body).toEqual(body);
  });

  it.each([{ $ne: null }, ['right'], null, undefined, '', 5, 'a\0b', 'x'.repeat(5000)].map((value) => [value]))(
    'passes only text to the app (%#)',
    async (password) => {
      const { checks } = app.app.get(Logins);
      const { status, body } = await app.post('/auth/login', { ...right, password });
      expect([status, Object.keys(body.errors)]).toEqual([422, ['password']]);
      expect(app.app.get(Logins).checks).toBe(checks);
    },
  );

  it.each(['login', 'refresh', 'logout'])('refuses a %s with no object for a body', async (route) => {
    expect((await app.post(`/auth/${route}`)).status).toBe(400);
    expect((await app.post(`/auth/${route}`, [])).status).toBe(400);
  });

  it('stores no part of a refresh token', async () => {
    const { refreshToken } = await signIn();
    const rows = await app.db.rows('RefineSession');
    expect(rows).toMatchObject([{ subject: '1', formatVersion: 1 }]);
    for (const part of refreshToken.split('.')) expect(JSON.stringify(rows)).not.toContain(part);
  });

  it('rotates, and ends only the family of a token that is used twice', async () => {
    const [first, elsewhere] = [await signIn(), await signIn()];
    const second = (await refresh(first.refreshToken)).body;
    const third = (await refresh(second.refreshToken)).body;
    expect(third).toMatchObject({ expiresIn: 900, user });
    expect((await refresh(first.refreshToken)).status).toBe(401);
    expect((await refresh(third.refreshToken)).status).toBe(401);
    expect((await refresh(elsewhere.refreshToken)).status).toBe(200);
  });

  it('lets one of several simultaneous refreshes through, and then ends the family', async () => {
    const { refreshToken } = await signIn();
    const answers = await Promise.all(Array.from({ length: 6 }, () => refresh(refreshToken)));
    expect(answers.map(({ status }) => status).sort((a, b) => a - b)).toEqual([200, 401, 401, 401, 401, 401]);
    expect(await app.db.rows('RefineSession')).toEqual([]);
  });

  it("takes a refresh as Refine's hook sends it: plain text, beside a stale token", async () => {
    const raw = JSON.stringify({ refreshToken: (await signIn()).refreshToken });
    const options = { raw, token: 'stale', headers: { 'content-type': 'text/plain;charset=UTF-8' } };
    expect((await app.request('POST', '/auth/refresh', options)).status).toBe(200);
  });

  it('lets the app renew the claims at a refresh, or end the session', async () => {
    const first = await signIn();
    await app.db.update(Login, { role: 'reader' });
    const second = (await refresh(first.refreshToken)).body;
    expect(claimsIn(second.token).role).toBe('reader');
    expect(app.app.get(Logins).signedInAt).toBeInstanceOf(Date);
    await app.db.delete(Login);
    expect((await refresh(second.refreshToken)).status).toBe(401);
    expect(await app.db.rows('RefineSession')).toEqual([]);
  });

  it("keeps the session through a failure of the app's own", async () => {
    const { refreshToken } = await signIn();
    app.app.get(Logins).down = true;
    const failed = await refresh(refreshToken);
    app.app.get(Logins).down = false;
    expect([failed.status, (await refresh(refreshToken)).status]).toEqual([500, 200]);
  });

  it('ends a session at sign-out and at expiry, and clears away those that expired', async () => {
    const [left, idle] = [await signIn(), await signIn(), await signIn()];
    for (let time = 0; time < 2; time++) expect((await app.post('/auth/logout', left)).status).toBe(204);
    expect((await refresh(left.refreshToken)).status).toBe(401);
    later(3602);
    expect((await refresh(idle.refreshToken)).status).toBe(401);
    await signIn();
    expect(await app.db.rows('RefineSession')).toHaveLength(1);
  });

  it('throttles failures at an account, in a burst and in any spelling, and never successes', async () => {
    for (let time = 0; time < 5; time++) expect((await app.post('/auth/login', right)).status).toBe(200);
    const emails = ['ada@example.com', 'ADA@example.com', ' ada@example.com', 'Ada@example.com', 'ada@example.com '];
    const burst = await Promise.all(emails.map((email) => app.post('/auth/login', { ...wrong, email })));
    expect(burst.map(({ status }) => status).sort((a, b) => a - b)).toEqual([401, 401, 401, 429, 429]);
    const { status, headers } = await app.post('/auth/login', right);
    expect([status, Number(headers['retry-after']) > 800]).toEqual([429, true]);
    expect((await app.post('/auth/login', { ...wrong, email: 'bob@example.com' })).status).toBe(401);
    later(901);
    expect((await app.post('/auth/login', right)).status).toBe(200);
  });

  it('throttles an address that tries many accounts', async () => {
    const statuses = [];
    for (let n = 0; n < 9; n++) statuses.push((await app.post('/auth/login', { ...wrong, email: `${n}` })).status);
    expect(statuses).toEqual([...Array(8).fill(401), 429]);
  });

  it('describes its routes', async () => {
    const { paths } = (await app.get('/swagger.json')).body;
    expect(paths['/auth/login'].post.security).toBeUndefined();
    expect(Object.keys(paths['/auth/login'].post.responses)).toEqual(expect.arrayContaining(['200', '401', '429']));
    expect(paths['/auth/me'].get.security).toEqual([{ bearer: [] }]);
    expect(paths['/auth/challenge']).toBeUndefined();
  });
});

const keyPair = () =>
  generateKeyPairSync('ec', {
    namedCurve: 'P-256',
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });

describeOnAdapters('sign-in with a captcha and a key pair', (adapter) => {
  const app = useApp({
    adapter,
    resources: [],
    entities: refineEntities,
    refine: {
      auth: {
        jwt: { ...keyPair(), verifyOptions: { issuer: 'blog', audience: 'web' }, signOptions: { expiresIn: '5m' } },
        login: {
          fields: ['username', 'password'],
          check: ({ username, password }) => password === 'right' && { sub: username, roles: ['editor'] },
          captcha: { cost: 1 },
        },
      },
    },
  });
  const encode = (payload: object) => Buffer.from(JSON.stringify(payload)).toString('base64');
  const solve = async () => {
    const challenge = (await app.get('/auth/challenge')).body;
    return { challenge, solution: (await solveChallenge({ challenge, deriveKey }))! };
  };
  const signIn = (captcha?: string, password = 'right') =>
    app.post('/auth/login', { username: 'ada', password, captcha });

  it('signs tokens that it accepts, and keeps their claims at a refresh', async () => {
    const { body } = await signIn(encode(await solve()));
    expect(body.expiresIn).toBe(300);
    const { token } = (await app.post('/auth/refresh', body)).body;
    expect((await app.get('/auth/me', { token })).body.data).toMatchObject({
      sub: 'ada',
      roles: ['editor'],
      iss: 'blog',
      aud: 'web',
    });
  });

  it('takes a solution once, whether the attempt fails or comes at the same moment', async () => {
    const spent = await solve();
    expect((await signIn(encode(spent), 'wrong')).status).toBe(401);
    expect((await signIn(encode({ padding: 1, ...spent }))).body.errors).toEqual({ captcha: ['has been used'] });
    const fresh = encode(await solve());
    const answers = await Promise.all([signIn(fresh), signIn(fresh), signIn(fresh)]);
    expect(answers.map(({ status }) => status).sort((a, b) => a - b)).toEqual([200, 422, 422]);
  });

  it('refuses a solution that is missing, malformed, wrong, altered or late', async () => {
    const { challenge, solution } = await solve();
    const altered = { ...challenge, parameters: { ...challenge.parameters, expiresAt: 9_999_999_999 } };
    const bad = [
      {},
      { challenge, solution: { ...solution, counter: solution.counter + 1 } },
      { challenge: altered, solution },
    ];
    for (const captcha of [undefined, '%', ...bad.map(encode)])
      expect((await signIn(captcha)).body).toMatchObject({
        statusCode: 422,
        errors: { captcha: [expect.any(String)] },
      });
    later(602);
    expect((await signIn(encode({ challenge, solution }))).status).toBe(422);
  });

  it('keeps a challenge out of caches', async () => {
    expect((await app.get('/auth/challenge')).headers['cache-control']).toBe('no-store');
  });
});

describe('sign-in without `refresh`', () => {
  const HOUR = 3600;
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const app = useApp({
    resources: [],
    entities: refineEntities,
    refine: {
      auth: {
        jwt: {
          publicKey: publicKey.export({ type: 'spki', format: 'pem' }),
          privateKey,
          signOptions: { audience: 'web', keyid: 'one' },
        },
        login: { check: () => ({ sub: 'ada', aud: 'a column', roles: ['admin'] }), expiresIn: 2 * HOUR },
      },
    },
  });
  const signIn = async () => (await app.post('/auth/login', { email: 'ada', password: 'x' })).body;
  const refresh = ({ refreshToken }: { refreshToken: string }) => app.post('/auth/refresh', { refreshToken });

  it('signs EdDSA tokens for its audience, which it and others accept', async () => {
    const { token } = await signIn();
    expect((await app.get('/auth/me', { token })).status).toBe(200);
    const { protectedHeader } = await jwtVerify(token, publicKey, { audience: 'web' });
    expect(protectedHeader).toEqual({ alg: 'EdDSA', typ: 'JWT', kid: 'one' });
  });

  it('ends a session and its last token 8 hours after sign-in, however often it is renewed', async () => {
    later(0);
    let grant = await signIn();
    const lifetimes = [];
    for (const hours of [3, 4]) {
      later(hours * HOUR);
      grant = (await refresh(grant)).body;
      lifetimes.push(grant.expiresIn);
    }
    expect(lifetimes).toEqual([2 * HOUR, HOUR]);
    later(HOUR - 2);
    expect((await app.get('/auth/me', grant)).status).toBe(200);
    later(2);
    expect([(await app.get('/auth/me', grant)).status, (await refresh(grant)).status]).toEqual([401, 401]);
  });
});

describe('the boot of sign-in', () => {
  it.each([
    [{ publicKey: keyPair().publicKey }, 'no key to sign tokens with'],
    [{ publicKey: keyPair().publicKey, privateKey: keyPair().privateKey }, 'would not be accepted'],
  ])('stops if its tokens would be of no use (%#)', async (jwt, message) => {
    const refine = { auth: { jwt, login: () => undefined } };
    await expect(startApp({ resources: [], entities: refineEntities, refine })).rejects.toThrow(message);
  });
});
