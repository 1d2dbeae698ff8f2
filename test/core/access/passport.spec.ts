import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Injectable } from '@nestjs/common';
import { AuthGuard, PassportModule, PassportStrategy } from '@nestjs/passport';
import { anyone, refineEntities, RefineField, RefineResource, signedIn } from 'nestjs-refine';
import { ExtractJwt, Strategy } from 'passport-jwt';
import { expect, it } from 'vitest';
import { as, SECRET } from '../../fixtures/callers.js';
import { describeOnAdapters, useApp } from '../../support/index.js';

/** As in Nest's tutorial. */
@Injectable()
class JwtStrategy extends PassportStrategy(Strategy) {
  constructor() {
    super({ jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(), ignoreExpiration: false, secretOrKey: SECRET });
  }

  validate(payload: { sub: number; username: string }) {
    return { userId: payload.sub, username: payload.username };
  }
}

@Entity()
@RefineResource({ owner: 'ownerId', access: { read: signedIn, write: signedIn, audit: signedIn } })
class Memo {
  @PrimaryKey() id!: number;
  @Property() ownerId!: number;
  @Property() @RefineField({ stamp: 'createdBy' }) createdBy!: string;
}

@Entity()
@RefineResource({ access: { read: anyone } })
class Notice {
  @PrimaryKey() id!: number;
}

describeOnAdapters("Passport's guard in `auth.guards`", (adapter) => {
  const app = useApp({
    adapter,
    resources: [Memo, Notice],
    entities: refineEntities,
    imports: [PassportModule],
    providers: [JwtStrategy],
    refine: {
      auth: { guards: [AuthGuard('jwt')] },
      audit: true,
      idempotency: true,
      rateLimit: { requests: 8, seconds: 3600 },
    },
  });
  const user = (sub: number, headers?: Record<string, string>) => as({ sub, username: `user${sub}` }, headers);

  it('tells a stranger how to sign in, and nothing of the resources', async () => {
    const { status, body } = await app.get('/_meta');
    expect([status, body.signedIn, body.features.auth, body.resources]).toEqual([200, false, true, {}]);
    for (const path of ['/memos', '/notices', '/_meta/notices', '/swagger.json'])
      expect([path, (await app.get(path)).status]).toEqual([path, 401]);
  });

  it('refuses a bad token there, and describes the resources to a user', async () => {
    expect((await app.get('/_meta', { token: 'a.b.c' })).status).toBe(401);
    const { body } = await app.get('/_meta', user(1));
    expect([body.signedIn, Object.keys(body.resources).sort()]).toEqual([true, ['memos', 'notices']]);
  });

  it('knows the user as an owner, in stamps and in the audit log', async () => {
    const { data } = (await app.post('/memos', {}, user(2))).body;
    expect(data).toMatchObject({ ownerId: 2, createdBy: '2' });
    expect((await app.get('/memos', user(3))).body.total).toBe(0);
    expect((await app.get('/_audit', user(2))).body.data).toMatchObject([{ userId: '2', userName: 'user2' }]);
  });

  it("keeps users' idempotency keys apart, and a user's own across tokens", async () => {
    const headers = { 'idempotency-key': 'first' };
    const ownerFor = async (caller: object) => (await app.post('/memos', {}, caller)).body.data;
    const first = await ownerFor(user(4, headers));
    expect(await ownerFor(user(5, headers))).toMatchObject({ ownerId: 5 });
    expect(await ownerFor(as({ sub: 4, username: 'renamed' }, headers))).toEqual(first);
  });

  it('gives each user at one address a rate limit of their own', async () => {
    for (let count = 0; count < 8; count++) expect((await app.get('/memos', user(6))).status).toBe(200);
    expect((await app.get('/memos', user(6))).status).toBe(429);
    expect((await app.get('/memos', user(7))).status).toBe(200);
  });
});
