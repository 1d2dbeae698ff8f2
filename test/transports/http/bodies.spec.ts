import { Agent, request } from 'node:http';
import { gzipSync } from 'node:zlib';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Body, Controller, Post } from '@nestjs/common';
import { RefineResource } from 'nestjs-refine';
import { expect, it } from 'vitest';
import { describeOnAdapters, useApp } from '../../support/index.js';

@Entity()
@RefineResource()
class Scroll {
  @PrimaryKey() id!: number;
  @Property({ type: 'json' }) content!: unknown;
}

@Entity()
@RefineResource({ limits: { bodyBytes: 100, bodyDepth: 3 } })
class Slip {
  @PrimaryKey() id!: number;
  @Property({ type: 'json' }) content!: unknown;
}

@Controller('scrolls')
class OwnController {
  @Post('measure') measure(@Body() body) {
    return { length: body.content.length };
  }
}

describeOnAdapters('bodies', (adapter) => {
  const seen: unknown[] = [];
  let rawBody: Buffer | undefined;
  const app = useApp({
    adapter,
    appOptions: { rawBody: true },
    entities: [Scroll, Slip],
    controllers: [OwnController],
    setup(nest) {
      nest.enableCors({ exposedHeaders: 'X-Mine' });
      nest.useGlobalGuards({
        canActivate(context) {
          const request = context.switchToHttp().getRequest();
          rawBody = request.rawBody;
          return Boolean(seen.push(request.body));
        },
      });
    },
  });
  const send = (path, raw, headers = {}) => app.request('POST', path, { raw, headers });
  const large = { content: 'x'.repeat(2_000_000) };

  it("takes 2 MB, and leaves the server's own limit on the app's routes", async () => {
    expect((await app.post('/scrolls', large)).body.data.content).toHaveLength(2_000_000);
    expect((await app.post('/scrolls/measure', { content: 'abc' })).body).toEqual({ length: 3 });
    expect(
      await app.post('/scrolls/measure', large).then(
        ({ status }) => status,
        () => 413,
      ),
    ).toBe(413);
  });

  it("shows the body to the app's guards", async () => {
    await app.post('/scrolls', { content: 'seen' });
    expect(seen.at(-1)).toEqual({ content: 'seen' });
  });

  it('shows them its bytes too, as a guard needs them to check a signature', async () => {
    const text = '{ "content" :  "signé" }';
    expect((await send('/scrolls', text)).status).toBe(201);
    expect(rawBody).toEqual(Buffer.from(text));
    await send('/scrolls', gzipSync('{ "content": 1 }'), { 'content-encoding': 'gzip' });
    expect(String(rawBody)).toBe('{ "content": 1 }');
    expect((await send('/scrolls', '{ broken')).status).toBe(400);
    expect(String(rawBody)).toBe('{ broken');
  });

  it.each([
    ['{"content":', {}, 400, 'not valid JSON'],
    ['[]', {}, 400, 'one object'],
    ['null', {}, 400, 'JSON object'],
    ['', {}, 400, 'JSON object'],
    [Buffer.from([0x22, 0xff, 0x22]), {}, 400, 'UTF-8'],
    ['{"content":{"__proto__":{"admin":true}}}', {}, 400, '__proto__'],
    ['{"content":[[[1]]]}', {}, 400, 'limits.bodyDepth'],
    [`{"content":"${'x'.repeat(100)}"}`, {}, 413, 'limits.bodyBytes'],
    [gzipSync(`{"content":"${'x'.repeat(1000)}"}`), { 'content-encoding': 'gzip' }, 413, 'limits.bodyBytes'],
    ['{}', { 'content-encoding': 'gzip' }, 400, 'gzip'],
    ['content=1', { 'content-type': 'application/x-www-form-urlencoded' }, 415, 'application/json'],
    ['{"content":1}', { 'content-type': 'text/plain' }, 415, 'application/json'],
    ['{"content":1}', { 'content-type': 'not a type' }, 415, 'application/json'],
  ])('refuses %s %j with %i', async (raw, headers, statusCode, cause) => {
    expect((await send('/slips', raw, headers)).body).toMatchObject({
      statusCode,
      code: expect.any(String),
      message: expect.stringContaining(cause),
    });
  });

  it('reads a byte order mark, gzip and a charset', async () => {
    expect(
      (await send('/slips', '\ufeff{"content":1}', { 'content-type': 'Application/JSON; charset=UTF-8' })).status,
    ).toBe(201);
    expect((await send('/slips', gzipSync('{"content":1}'), { 'content-encoding': 'gzip' })).status).toBe(201);
  });

  it('refuses deep nesting without running out of stack', async () => {
    expect((await send('/scrolls', `{"content":${'['.repeat(200_000)}${']'.repeat(200_000)}}`)).body.code).toBe(
      'limit_exceeded',
    );
  });

  it('drains a refused body, so that the connection serves the next request', async () => {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    const post = (body) =>
      new Promise((resolve, reject) => {
        const sent = request(
          `${app.url}/slips`,
          { method: 'POST', agent, headers: { 'content-type': 'application/json' } },
          (answer) => answer.resume().on('end', () => resolve([answer.statusCode, sent.reusedSocket])),
        );
        sent.on('error', reject).end(JSON.stringify(body));
      });
    expect(await post({ content: 'x'.repeat(300_000) })).toEqual([413, false]);
    expect(await post({ content: 1 })).toEqual([201, true]);
    agent.destroy();
  });

  it('lets a page on another origin read the total', async () => {
    const { headers } = await app.get('/slips', { headers: { origin: 'http://localhost:5173' } });
    expect(headers['access-control-expose-headers']).toMatch(/X-Mine.*X-Total-Count/);
  });
});
