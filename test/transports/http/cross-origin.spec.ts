import type { ServerResponse } from 'node:http';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Controller, type INestApplication, Post, UseGuards } from '@nestjs/common';
import { Action, RefineAuthGuard, refineEntities, RefineHooks, RefineResource } from 'nestjs-refine';
import { expect, it, onTestFinished } from 'vitest';
import { useFolder } from '../../features/files/support.js';
import { type AppOptions, describeOnAdapters, type RequestOptions, startApp, useApp } from '../../support/index.js';
import { ada, auth } from '../../fixtures/callers.js';

@Entity()
@RefineResource({ softDelete: true })
class Note {
  @PrimaryKey() id!: number;
  @Property() text!: string;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
}

@RefineHooks(Note)
class NoteActions {
  @Action({ on: 'collection' }) tidy() {
    return {};
  }
}

@Controller('own')
class OwnController {
  @Post('guarded') @UseGuards(RefineAuthGuard) guarded() {}
  @Post('open') open() {}
}

const TIDY = '/notes/actions/tidy';
const from = (origin: string, site = 'cross-site') => ({ origin, 'sec-fetch-site': site, cookie: 'session=ada' });
const foreign = from('https://other.example');

function form(): FormData {
  const data = new FormData();
  data.set('file', new Blob(['text\nforged\n'], { type: 'text/csv' }), 'notes.csv');
  return data;
}

describeOnAdapters('a write from another origin', (adapter) => {
  const folder = useFolder();
  const app = useApp(() => ({
    adapter,
    resources: [Note],
    entities: refineEntities,
    providers: [NoteActions],
    controllers: [OwnController],
    refine: {
      auth: { ...auth, login: () => ({ sub: 1 }), authenticate: ({ headers }) => (headers.cookie ? { sub: 1 } : null) },
      files: { folder: folder.path },
      trustedOrigins: ['https://Trusted.example:443/'],
    },
    setup: (nest) => nest.enableCors({ origin: ['https://app.example'], credentials: true }),
  }));
  const statusOf = async (headers: RequestOptions['headers']) => (await app.post(TIDY, undefined, { headers })).status;

  it('is refused on every route, in whatever a browser sends without a preflight', async () => {
    await app.post('/notes', { text: 'A' }, ada);
    await app.delete('/notes/1', ada);
    const before = await app.db.everything();
    const raw = JSON.stringify({ email: 'a', password: 'b', refreshToken: 'c' });
    const types = [
      'text/plain;charset=UTF-8',
      'TEXT/PLAIN; a=application/json',
      'text/ping',
      'application/x-www-form-urlencoded',
      undefined,
    ];
    const bodies: RequestOptions[] = [
      {},
      { body: form() },
      ...types.map((type) => ({ raw, headers: { 'content-type': type } })),
    ];
    const paths = [
      '/notes',
      '/notes/import',
      '/notes/1/restore',
      TIDY,
      '/_files',
      '/auth/login',
      '/auth/refresh',
      '/auth/logout',
    ];
    for (const path of paths)
      for (const sent of bodies) {
        const { body } = await app.request('POST', path, { ...sent, headers: { ...foreign, ...sent.headers } });
        expect([path, sent, body.code]).toEqual([path, sent, 'forbidden']);
      }
    expect(await app.db.everything()).toEqual(before);
  });

  it("is refused on the app's own routes under RefineAuthGuard, and on no others", async () => {
    const post = async (path: string, headers: RequestOptions['headers']) =>
      (await app.post(path, undefined, { headers })).status;
    expect([await post('/own/guarded', foreign), await post('/own/guarded', { cookie: 'a=b' })]).toEqual([403, 201]);
    expect(await post('/own/open', foreign)).toBe(201);
  });

  it.each([
    [403, 'a sibling of the same site', from('https://blog.example', 'same-site')],
    [403, 'a sandboxed frame', from('null')],
    [403, 'a page with no Origin', { ...foreign, origin: undefined }],
    [403, 'Basic credentials, which the browser adds', { ...foreign, authorization: 'Basic YTpi' }],
    [403, 'another host, by Origin alone', { ...from('http://other.example', ''), host: 'api.example' }],
    [403, 'another port, by Origin alone', { ...from('http://api.example:81', ''), host: 'api.example' }],
    [200, 'its own host, by Origin alone', { ...from('http://api.example', ''), host: 'API.example:80' }],
    [200, 'its own host behind a proxy', { ...from('http://api.example', ''), 'x-forwarded-host': 'api.example' }],
    [200, 'its own origin', from('https://api.example', 'same-origin')],
    [200, 'an origin that CORS admits with credentials', from('https://app.example')],
    [200, 'a trusted origin', from('https://trusted.example')],
    [200, 'a bearer token', { ...foreign, cookie: undefined, authorization: `Bearer ${ada.token}` }],
    [200, 'an API key', { ...foreign, 'x-api-key': 'key' }],
    [200, 'a program', { cookie: 'session=ada' }],
  ])('is a %i for %s', async (status, _name, headers) => {
    expect(await statusOf(headers)).toBe(status);
  });

  it('passes once it has had a preflight, as a read does', async () => {
    const headers = foreign;
    expect((await app.post('/notes/import', [{ text: 'B' }], { headers })).status).toBe(200);
    const { id } = (await app.post('/notes', { text: 'C' }, { headers })).body.data;
    expect((await app.get(`/notes/${id}`, { headers })).status).toBe(200);
    expect((await app.delete(`/notes/${id}`, { headers })).status).toBe(204);
  });

  const byHand = (origin: string) => (nest: INestApplication) =>
    nest.use((_request: unknown, response: ServerResponse, next: () => void) => {
      response.setHeader('Access-Control-Allow-Origin', origin).setHeader('Access-Control-Allow-Credentials', 'true');
      next();
    });
  it.each<[number, string, AppOptions]>([
    [403, 'CORS without credentials', { appOptions: { cors: { origin: foreign.origin } } }],
    [403, 'CORS for `*`', { setup: byHand('*') }],
    [200, "NestFactory's CORS", { appOptions: { cors: { origin: /other/, credentials: true } } }],
    [200, 'CORS in middleware', { setup: byHand(foreign.origin) }],
  ])('is a %i without `auth`, under %s', async (status, _name, options) => {
    const open = await startApp({ adapter, resources: [Note], providers: [NoteActions], ...options });
    onTestFinished(open.close);
    expect((await open.post(TIDY, undefined, { headers: foreign })).status).toBe(status);
  });
});

it.each([[['*']], [['https://*.example']], [['app.example']], [['https://app.example/path']], ['https://app.example']])(
  'stops the boot at trustedOrigins: %j',
  async (given) => {
    const refine = { trustedOrigins: given as string[] };
    await expect(startApp({ resources: [Note], refine })).rejects.toThrow('trustedOrigins: ');
  },
);
