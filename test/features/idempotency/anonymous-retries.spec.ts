import { randomUUID } from 'node:crypto';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { anyone, refineEntities, RefineResource } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { auth } from '../../fixtures/callers.js';
import { useApp } from '../../support/index.js';

@Entity()
@RefineResource({ access: { create: anyone, read: anyone } })
class Ticket {
  @PrimaryKey() id!: number;
  @Property() seat!: string;
}

describe("an anonymous caller's Idempotency-Key", () => {
  const app = useApp({
    resources: [Ticket],
    entities: refineEntities,
    refine: { auth, idempotency: true },
    setup: (nest) => nest.getHttpAdapter().getInstance().set('trust proxy', 'loopback'),
  });
  beforeEach(() => app.reset());
  const buy = (key: string, headers = {}, seat = 'any') =>
    app.post('/tickets', { seat }, { headers: { 'idempotency-key': key, ...headers } });
  const others = [{ 'x-forwarded-for': '192.0.2.1' }, { cookie: 'cart=2' }, { 'user-agent': 'another' }];

  it('gives the answer again for a random key, to the same client alone, and never writes twice', async () => {
    const key = randomUUID();
    const first = await buy(key);
    expect(await buy(key)).toMatchObject({ status: 201, text: first.text, headers: { 'idempotent-replayed': 'true' } });
    for (const other of others) {
      const { body, headers } = await buy(key, other);
      expect([body.statusCode, body.code, headers.location]).toEqual([409, 'already_processed', undefined]);
    }
    expect(await app.em().count(Ticket)).toBe(1);
  });

  it('keeps a short key apart for each client', async () => {
    await buy('1');
    const ids = [];
    for (const [index, other] of others.entries()) ids.push((await buy('1', other, index ? 'any' : 'A1')).body.data.id);
    expect(ids).toEqual([2, 3, 4]);
  });

  it('gives no answer again for a short key, as two callers behind one proxy look alike', async () => {
    await buy('1');
    expect((await buy('1')).body).toMatchObject({ statusCode: 409, code: 'already_processed' });
    expect(await app.em().count(Ticket)).toBe(1);
  });
});
