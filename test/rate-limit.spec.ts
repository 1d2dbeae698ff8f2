import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { anyone, RefineResource } from 'nestjs-refine';
import { expect, it } from 'vitest';
import { addressOf } from '../libs/refine/src/http/throttling.js';
import { describeOnAdapters, useApp } from './support/index.js';

@Entity()
@RefineResource({ access: anyone })
class Ping {
  @PrimaryKey({ type: 'integer' }) id!: number;
}

describeOnAdapters('the rate limit', (adapter) => {
  const app = useApp({
    adapter,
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
    const { paths } = (await app.get('/swagger.json')).body;
    for (const operation of [paths['/pings'].get, paths['/pings'].post, paths['/_meta'].get])
      expect(operation.responses[429].headers).toHaveProperty('Retry-After');
  });
});

it.each([
  ['192.0.2.1', '192.0.2.1'],
  ['::ffff:192.0.2.1', '192.0.2.1'],
  ['2001:db8:0:1:a:b:c:d', '2001:db8:0:1'],
  ['2001:0DB8::1:2:3:4:5', '2001:db8:0:1'],
  ['::1', '0:0:0:0'],
])('counts %s as %s', (ip, address) => {
  expect(addressOf({ ip, method: 'GET', url: '/', headers: {} })).toBe(address);
});
