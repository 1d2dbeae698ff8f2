import { EventEmitter, once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { type ExecutionContext, type INestApplication } from '@nestjs/common';
import { auditServer } from 'graphql-http';
import { anyone, ownerFromHeader, refineEntities, type RefineRequest, RefineResource, signedIn } from 'nestjs-refine';
import { finalize, map } from 'rxjs';
import { beforeEach, expect, it, onTestFinished } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { ada, auth } from '../../../fixtures/callers.js';
import { DATABASE } from '../../../support/databases/kind.mjs';
import { describeOnAdapters, useApp } from '../../../support/index.js';
import { connect, connectBare, socketUrl } from './sockets.js';

@Entity()
@RefineResource({ access: { read: anyone, write: signedIn }, filterable: 'all' })
class Note {
  @PrimaryKey() id!: number;
  @Property() text!: string;
  @Property({ type: 'json', nullable: true }) extra?: unknown;
}

@Entity()
@RefineResource({ owner: { field: 'site', from: ownerFromHeader('X-Site'), trusted: true } })
class Shift {
  @PrimaryKey() id!: number;
  @Property() site!: string;
}

@Entity()
@RefineResource({ owner: { field: 'team', from: ownerFromHeader('X-Team'), verify: (team) => team === 'red' } })
class Goal {
  @PrimaryKey() id!: number;
  @Property() team!: string;
}

const PATH = '/v1/api/gql';
const CREATE = 'mutation { createOneNote(input: { note: { text: "Hi" } }) { text } }';
const CREATED = { data: { createOneNote: { text: 'Hi' } } };
const COOKIE = { cookie: 'session=ada' };
const [FRONT_END, PARTNER, STRANGER] = ['https://app.example', 'https://partner.example', 'https://other.example'];

/** A session in a cookie, as Passport's guards read one. */
const sessionGuard = {
  canActivate(context: ExecutionContext) {
    const request = context.switchToHttp().getRequest<RefineRequest>();
    if (request.headers.cookie === COOKIE.cookie || request.headers['x-user'] === 'ada') request.user = { sub: 1 };
    if (request.headers['x-hang-up']) context.switchToHttp().getRequest<IncomingMessage>().socket.destroy();
    return request.headers['x-api-key'] !== 'banned';
  },
};

const handlers = new EventEmitter();

function setup(app: INestApplication) {
  app.setGlobalPrefix('v1');
  // Only the front end may send cookies.
  app.enableCors(({ headers: { origin } }: RefineRequest, done: (error: null, options: object) => void) =>
    done(null, { origin: [FRONT_END, PARTNER], credentials: origin === FRONT_END }),
  );
  app.useGlobalInterceptors({
    intercept: (_context, next) =>
      next.handle().pipe(
        map((result) => ({ result })),
        finalize(() => handlers.emit('end')),
      ),
  });
}

describeOnAdapters('the GraphQL endpoint', (adapter) => {
  const app = useApp({
    adapter,
    entities: refineEntities,
    resources: [Note, Shift, Goal],
    refine: {
      prefix: 'api',
      graphql: { path: '/gql' },
      auth: { ...auth, guards: [sessionGuard] },
      idempotency: true,
      limits: { bodyBytes: 2000 },
    },
    setup,
  });
  beforeEach(() => app.reset());
  const total = async () => (await app.get('/v1/api/notes')).body.result.total;
  const open = (params?: Record<string, unknown>, headers?: Record<string, string>) =>
    connect(app.url + PATH, params, headers);

  it('passes the audit of graphql-http, although an interceptor wraps every answer', async () => {
    const results = await auditServer({ url: app.url + PATH });
    expect(results.length).toBeGreaterThan(50);
    expect(results.flatMap((result) => (result.status === 'ok' ? [] : `${result.name}: ${result.reason}`))).toEqual([]);
  });

  it('knows the caller as REST does, and tells a refusal as GraphQL does', async () => {
    expect((await app.post(PATH, { query: CREATE }, ada)).body).toEqual(CREATED);
    expect((await app.post(PATH, { query: CREATE }, { headers: COOKIE })).body).toEqual(CREATED);
    const refused = await app.post(PATH, { query: CREATE }, { token: 'stale' });
    expect(refused).toMatchObject({
      status: 401,
      headers: { 'www-authenticate': 'Bearer error="invalid_token"', 'x-request-id': 'test' },
      body: { errors: [{ message: 'The token is not valid', extensions: { code: 'unauthorized', statusCode: 401 } }] },
    });
    expect((await app.post(PATH, { query: '{ __typename }' }, { headers: { 'x-api-key': 'banned' } })).status).toBe(
      403,
    );
    const large = await app.post(PATH, { query: `{ __typename } #${'x'.repeat(2000)}` });
    expect([large.status, large.body.errors[0].extensions.code]).toEqual([413, 'payload_too_large']);
    expect(await total()).toBe(2);
  });

  it('runs no mutation that a link or a form of another site could send', async () => {
    const byGet = await app.get(`${PATH}?query=${encodeURIComponent(CREATE)}`, { headers: COOKIE });
    expect([byGet.status, byGet.headers.allow]).toEqual([405, 'POST']);
    for (const type of ['text/plain', 'application/x-www-form-urlencoded', 'multipart/form-data', undefined])
      for (const origin of [STRANGER, undefined]) {
        const headers = { ...COOKIE, 'content-type': type, origin };
        const { status } = await app.request('POST', PATH, { raw: JSON.stringify({ query: CREATE }), headers });
        expect(status, type).toBe(origin ? 403 : 415);
      }
    expect(await total()).toBe(0);
  });

  it('answers a batch, and a repeated idempotency key with the first answer', async () => {
    const send = () =>
      app.post(PATH, [{ query: CREATE }, { query: '{ notes { totalCount } }' }], {
        ...ada,
        headers: { 'idempotency-key': 'k' },
      });
    const [first, second] = [await send(), await send()];
    expect(first.body).toEqual([CREATED, { data: { notes: { totalCount: 1 } } }]);
    expect([second.body, second.headers['idempotent-replayed']]).toEqual([first.body, 'true']);
    expect(await total()).toBe(1);
  });

  // A database inside the process cannot cancel.
  if (DATABASE === 'postgres' && process.env.TEST_DATABASE_URL)
    it('gives up a query whose client has left, and finishes a mutation', async () => {
      for (const query of ['{ notes { totalCount } }', CREATE]) {
        const ended = once(handlers, 'end');
        await expect(app.post(PATH, { query }, { ...ada, headers: { 'x-hang-up': 'yes' } })).rejects.toThrow('hang up');
        await ended;
        if (query !== CREATE) expect([...app.statements]).toEqual([]);
      }
      expect(await total()).toBe(1);
    });

  it('sends a browser to GraphiQL, and leaves itself out of the OpenAPI document', async () => {
    expect((await app.get(PATH, { headers: { accept: 'text/html,*/*' } })).headers.location).toBe('/graphiql');
    expect(Object.keys((await app.get('/swagger.json', ada)).body.paths)).toEqual(expect.not.arrayContaining([PATH]));
  });

  it('takes the caller of a socket from connectionParams, but no header that a proxy may set', async () => {
    const bearer = `Bearer ${ada.token}`;
    for (const params of [{ token: ada.token }, { Authorization: bearer }, { headers: { authorization: bearer } }])
      expect(await open(params).ask(CREATE)).toEqual(CREATED);
    await expect(open({ 'x-user': 'ada', ...COOKIE }).ask(CREATE)).rejects.toHaveLength(1);
    expect(await open({ token: 'stale' }).closed).toBe('4403 The token is not valid');
    expect(await open({ 'X-Api-Key': 'banned' }).closed).toBe('4403 A guard refused this request');
    expect(await total()).toBe(3);
  });

  it("takes an owner from connectionParams where the app verifies it, and never in place of a gateway's", async () => {
    for (const site of ['north', 'south'])
      await app.post('/v1/api/shifts', {}, { ...ada, headers: { 'x-site': site } });
    await app.post('/v1/api/goals', {}, { ...ada, headers: { 'x-team': 'red' } });
    const socket = open({ token: ada.token, 'X-Site': 'south', 'X-Team': 'red' }, { 'x-site': 'north' });
    expect(await socket.ask('{ shifts { nodes { site } } goals { nodes { team } } }')).toEqual({
      data: { shifts: { nodes: [{ site: 'north' }] }, goals: { nodes: [{ team: 'red' }] } },
    });
  });

  it("lets a page use a socket, and the user's cookies, only as far as CORS does", async () => {
    for (const origin of [app.url, FRONT_END])
      expect(await open({}, { ...COOKIE, origin }).ask(CREATE)).toEqual(CREATED);
    await expect(open({}, { ...COOKIE, origin: PARTNER }).ask(CREATE)).rejects.toHaveLength(1);
    expect(await open({ token: ada.token }, { ...COOKIE, origin: PARTNER }).ask(CREATE)).toEqual(CREATED);
    const foreign = new WebSocket(socketUrl(app.url + PATH), { origin: STRANGER, headers: COOKIE });
    await expect(once(foreign, 'open')).rejects.toThrow('403');
    expect(await total()).toBe(3);
  });

  it('keeps every digit on a socket, and closes one that breaks the protocol or the limit of a body', async () => {
    const { socket, messages } = await connectBare(app.url + PATH, { token: ada.token });
    const query = 'mutation ($input: CreateOneNoteInput!) { createOneNote(input: $input) { extra } }';
    const variables = '{"input":{"note":{"text":"","extra":{"n":12345678901234567891}}}}';
    socket.send(`{"id":"1","type":"subscribe","payload":{"query":"${query}","variables":${variables}}}`);
    await expect
      .poll(() => messages.slice(1))
      .toEqual([expect.stringContaining('{"n":12345678901234567891}'), '{"id":"1","type":"complete"}']);

    for (const [message, code] of [
      ['{', 4400],
      ['{"type":"start"}', 4400],
      ['x'.repeat(2001), 1009],
    ] as const) {
      const other = (await connectBare(app.url + PATH)).socket;
      other.send(message);
      expect((await once(other, 'close'))[0]).toBe(code);
    }
  });

  it('still serves a request that offers an upgrade to HTTP/2', async () => {
    const headers = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': '' };
    expect((await app.post(PATH, { query: CREATE }, { ...ada, headers })).body).toEqual(CREATED);
    expect((await app.get('/v1/api/notes', { headers })).body.result.total).toBe(1);
  });

  it("lives beside the app's own WebSocket server, which refuses every other path", async () => {
    const own = new WebSocketServer({ server: app.app.getHttpServer(), path: '/chat' });
    own.on('connection', (socket) => socket.send('Welcome'));
    const chat = new WebSocket(socketUrl(`${app.url}/chat`));
    onTestFinished(() => chat.terminate());
    expect(String((await once(chat, 'message'))[0])).toBe('Welcome');
    expect(await open({ token: ada.token }, { origin: FRONT_END }).ask(CREATE)).toEqual(CREATED);
  });
});
