import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Inject, Injectable } from '@nestjs/common';
import {
  anyone,
  CacheService,
  getResourceToken,
  refineEntities,
  RefineException,
  RefineHooks,
  RefineResource,
  type ResourceService,
} from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { as, auth } from '../fixtures/callers.js';
import { useApp } from '../support/index.js';
import { connect } from './without-http.js';

@Entity()
@RefineResource({ access: anyone })
class Memo {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ unique: true }) text!: string;
}

@Injectable()
@RefineHooks(Memo)
class MemoHooks {
  constructor(@Inject(getResourceToken(Memo)) private readonly memos: ResourceService<Memo>) {}

  async beforeCreate() {
    await this.memos.count();
  }
}

const REQUESTS = 6;
const app = useApp({
  entities: [Memo, ...refineEntities],
  resources: [Memo],
  providers: [MemoHooks],
  refine: { auth, rateLimit: { requests: REQUESTS }, cache: true, idempotency: true },
});

let users = 0;
/** Each has an allowance of its own. */
const newUser = () => `user-${++users}`;
const texts = () => app.db.column('Memo', 'text');

beforeEach(async () => {
  await app.reset();
  await app.app.get(CacheService).clear();
});

describe('the rate limit', () => {
  const tooMany = { code: 'too_many_requests', headers: { 'Retry-After': expect.stringMatching(/^\d+$/) } };

  it("counts each operation once, without its hooks' calls, in the allowance that HTTP uses", async () => {
    const sub = newUser();
    const execute = connect(app, 'memos', sub);
    for (let made = 1; made < REQUESTS; made++) await execute('create', { data: { text: `Memo ${made}` } });
    expect((await app.get('/memos', as({ sub }))).status).toBe(200);
    await expect(execute('create', { data: { text: 'Late' } })).rejects.toMatchObject(tooMany);
    expect(await texts()).not.toContain('Late');
    expect(await connect(app, 'memos', newUser())('count', {})).toBe(REQUESTS - 1);
  });

  it('counts strangers by the address of their request', async () => {
    const from = (ip: string) =>
      connect(app, 'memos', undefined, { request: { ip, method: 'POST', url: '/rpc', headers: {} } })('count', {});
    for (let made = 0; made < REQUESTS; made++) await from(`2001:db8::${made}`);
    await expect(from('2001:db8::ff')).rejects.toMatchObject(tooMany);
    expect(await from('192.0.2.1')).toBe(0);
  });

  it.each(['app', 'system'] as const)('does not count the privilege %s', async (privilege) => {
    const sub = newUser();
    for (let made = 0; made <= REQUESTS; made++) await connect(app, 'memos', sub, { privilege })('count', {});
    expect(await connect(app, 'memos', sub)('count', {})).toBe(0);
  });
});

describe('the cache', () => {
  const isCached = async (read: () => Promise<unknown>) => {
    app.statements.clear();
    await read();
    return app.statements.length === 0;
  };

  it('answers a repeated read until a write', async () => {
    const execute = connect(app, 'memos', newUser());
    await execute('create', { data: { text: 'First' } });
    expect([await isCached(() => execute('list', {})), await isCached(() => execute('list', {}))]).toEqual([
      false,
      true,
    ]);
    await execute('create', { data: { text: 'Second' } });
    expect((await execute('list', {})).total).toBe(2);
  });

  it("is passed by for a fresh read, and for the app's own code", async () => {
    const execute = connect(app, 'memos', newUser());
    await execute('count', {});
    expect(await isCached(() => execute('count', {}))).toBe(true);
    expect(await isCached(() => execute('count', {}, { fresh: true }))).toBe(false);
    expect(await isCached(() => connect(app, 'memos', newUser(), { privilege: 'app' })('count', {}))).toBe(false);
  });
});

describe('an idempotency key', () => {
  it('gives the first result again, to the same caller and for the same input', async () => {
    const execute = connect(app, 'memos', newUser());
    const [first, repeat] = [{ idempotencyKey: 'k' }, { idempotencyKey: 'k' }];
    const result = await execute('create', { data: { text: 'Once' } }, first);
    expect(result).toEqual({ record: { id: 1, text: 'Once' }, created: true });
    expect(await execute('create', { data: { text: 'Once' } }, repeat)).toEqual(result);
    expect([first, repeat]).toEqual([{ idempotencyKey: 'k' }, { idempotencyKey: 'k', replayed: true }]);
    await expect(execute('create', { data: { text: 'Other' } }, first)).rejects.toMatchObject({
      code: 'idempotency_key_reused',
    });
    await connect(app, 'memos', newUser())('create', { data: { text: 'Theirs' } }, first);
    expect(await texts()).toEqual(['Once', 'Theirs']);
  });

  it('is not used up by a failure, and keeps the errors of a partial batch', async () => {
    const execute = connect(app, 'memos', newUser());
    const items = [{ text: 'Good' }, { text: 7 }];
    await expect(execute('createMany', { items }, { idempotencyKey: 'k' })).rejects.toMatchObject({
      code: 'validation_failed',
    });
    const batch = () => execute('createMany', { items, atomic: false }, { idempotencyKey: 'k' });
    for (const { records, failures } of [await batch(), await batch()]) {
      expect(records).toMatchObject([{ text: 'Good' }]);
      expect(failures).toEqual([{ path: '1', error: expect.any(RefineException) }]);
      expect(failures[0]!.error).toMatchObject({
        code: 'validation_failed',
        errors: { '1.text': [expect.any(String)] },
      });
    }
    expect(await texts()).toEqual(['Good']);
  });

  it('refuses a transport that gives it nothing to compare or to store', async () => {
    const [input, metadata] = [{ data: { text: 'Never' } }, { idempotencyKey: 'k' }];
    await expect(connect(app, 'memos', newUser())('create', () => input, metadata)).rejects.toThrow('fingerprint');
    const inEntityTerms = connect(app, 'memos', newUser(), { representation: 'entity' });
    await expect(inEntityTerms('create', input, metadata)).rejects.toThrow('wire representation');
    expect(await texts()).toEqual([]);
  });
});
