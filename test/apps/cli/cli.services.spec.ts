import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { get } from 'node:http';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import ts from 'typescript';
import { beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { compile, postWith, useProject } from './project.js';

vi.setConfig({ testTimeout: 240_000 });

const ENTITIES = `
  import { defineEntity, p } from '@mikro-orm/core';
  import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
  import { Injectable } from '@nestjs/common';
  import { IsString, MinLength } from 'class-validator';
  import { defineResource, RefineHooks, RefineResource, Relation } from 'nestjs-refine';

  console.log('A line of my own');
  setInterval(() => {}, 1_000);

  @Entity() @RefineResource()
  class Unexported { @PrimaryKey() id!: number; }

  @Entity() @RefineResource()
  export class Author { @PrimaryKey() id!: number; @Property() name!: string; }

  @Entity() @RefineResource()
  export class Post {
    @PrimaryKey() id!: number;
    @Property() @MinLength(3) title!: string;
    @ManyToOne(() => Author, { nullable: true }) @Relation() author?: Author;
  }

  export const more = [defineResource(defineEntity({ name: 'Tag', properties: { id: p.integer().primary(), name: p.string() } }))];

  @RefineResource({ store: 'documents', filterable: 'all' })
  export class Note { @IsString() text!: string; }

  @Injectable()
  export class Voice { shout(text: string) { return text.toUpperCase(); } }

  @RefineHooks(Post)
  export class PostHooks {
    constructor(private readonly voice: Voice) {}
    beforeCreate({ input }) { input.title = this.voice.shout(input.title); }
    onApplicationShutdown() { console.log('Closed in order'); }
  }`;
const CONFIG = `export default {
  prefix: 'v1', audit: true, live: true, idempotency: true, transactions: true, files: true, health: true,
  swagger: { title: 'Blog' },
};`;

const project = useProject();
beforeAll(() => {
  project.write('entities.js', compile(ENTITIES));
  project.write('config.js', CONFIG);
});

/** A listener of the test's own, which hangs up on whoever connects. */
async function listen() {
  const seen = { connections: 0 };
  const server = createServer((socket) => {
    seen.connections++;
    socket.destroy();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return { seen, port: String((server.address() as AddressInfo).port) };
}

/** `fetch` cannot name another host. */
async function statusUnder(host: string, url: string) {
  const [response] = await once(get(url, { headers: { host } }), 'response');
  return response.resume().statusCode;
}

async function expectFailure(args: string[], message: string | RegExp) {
  const { code, stderr } = await project.run(...args);
  expect(stderr).toMatch(/^nestjs-refine: .*\n$/);
  expect(stderr).toMatch(message);
  expect(code).toBe(1);
  return stderr;
}

describe('serve', () => {
  it('serves what the file exports, keeps its data, and stops in order', async () => {
    const api = await project.serve();
    expect(api.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
    await api.post('/api/authors', { name: 'Ada' });
    expect((await api.post('/api/posts', { title: 'Hello', author: 1 })).body.data.title).toBe('HELLO');
    expect((await api.post('/api/posts', { title: 'H' })).status).toBe(422);
    expect((await api.post('/api/tags', { name: 'news' })).status).toBe(201);
    expect((await api.post('/api/notes', { text: 'plain' })).status).toBe(201);
    expect((await api.get('/api/unexporteds')).status).toBe(404);
    for (const path of ['/admin', '/swagger', '/api/notes']) {
      expect(api.output.stdout).toContain(`${api.url}${path}\n`);
      expect((await api.get(path)).status).toBe(200);
    }
    const allowed = async (origin: string) =>
      (await api.get('/api/tags', { headers: { origin } })).headers['access-control-allow-origin'];
    expect([await allowed('http://localhost:5173'), await allowed('https://example.com')]).toEqual([
      'http://localhost:5173',
      undefined,
    ]);

    for (const path of ['/api/tags', '/admin', '/swagger.json'])
      expect(await statusUnder('localhost.example.com', api.url + path)).toBe(403);
    for (const host of ['localhost:3000', 'app.localhost', '[::1]:80'])
      expect(await statusUnder(host, `${api.url}/api/tags`)).toBe(200);

    await expectFailure(['serve', '--port', '0'], 'is using the embedded database');
    expect(await api.stop('SIGINT')).toMatchObject({ code: 0, stdout: expect.stringContaining('Closed in order') });
    expect(existsSync(join(project.folder, '.data/postgres.pid'))).toBe(false);

    const again = await project.without(['@nestjs/platform-express'], () => project.serve('--config', 'config.js'));
    expect((await again.get('/v1/posts?include=author')).body.data).toEqual([
      { id: 1, title: 'HELLO', author: { id: 1, name: 'Ada' } },
    ]);
    expect(await statusUnder('example.com', `${again.url}/v1/tags`)).toBe(403);
    expect((await again.get('/v1/notes?text=plain')).body.total).toBe(1);
    const printed = await project.run('openapi', '--config', 'config.js');
    expect(JSON.parse(printed.stdout)).toEqual((await again.get('/swagger.json')).body);
    expect((await again.stop('SIGTERM')).code).toBe(0);
  });

  it('is open beyond this machine only if the options say so', async () => {
    await expectFailure(['serve', '--port', '0', '--host', '0.0.0.0'], /Give `auth`.*or `auth: false`/);
    project.write('open.js', 'export default { auth: false };');
    const api = await project.serve('--config', 'open.js');
    expect(await statusUnder('api.example.com', `${api.url}/api/tags`)).toBe(200);
    await api.stop();
  });

  it('makes the embedded database follow a changed entity, and never loses a value', async () => {
    const args = ['post.js', '--data', 'changing'];
    const before = "title: p.string(), note: p.string(), state: p.enum(['new'])";
    project.write('post.js', postWith(before));
    const first = await project.serve(...args);
    await first.post('/api/posts', { title: 'A long title', note: 'kept', state: 'new' });
    await first.stop('SIGKILL');

    project.write('post.js', postWith(before.replace('title: p.string()', 'title: p.string().length(3)')));
    await expectFailure(['serve', '--port', '0', ...args], 'some values of post.title do not fit varchar(3)');
    project.write('post.js', postWith('title: p.text(), views: p.integer()'));
    await expectFailure(['serve', '--port', '0', ...args], /left as it was: .*"views". Give it a default/);

    project.write(
      'post.js',
      postWith("title: p.text(), summary: p.string().default(''), state: p.enum(['new', 'old'])"),
    );
    const second = await project.serve(...args);
    expect(second.output.stdout).toMatch(/^Added column post.summary\n/);
    expect((await second.get('/api/posts/1')).body.data).toEqual({
      id: 1,
      title: 'A long title',
      summary: '',
      state: 'new',
    });
    expect((await second.post('/api/posts', { title: 'a'.repeat(300), state: 'old' })).status).toBe(201);
    await second.stop();

    project.write('post.js', postWith('note: p.string().nullable()'));
    const third = await project.without(['@mikro-orm/decorators'], () => project.serve(...args));
    expect((await third.get('/api/posts/1')).body.data).toEqual({ id: 1, note: 'kept' });
    await third.stop();
  });
});

describe('openapi', () => {
  it('prints only the document, and connects to no database', async () => {
    const { seen, port } = await listen();
    project.write('entities.cjs', compile(ENTITIES, { module: ts.ModuleKind.CommonJS }));
    const withRedis = CONFIG.replace(
      'audit:',
      `cache: true, rateLimit: true, redis: 'redis://127.0.0.1:${port}', audit:`,
    );
    project.write('config.cjs', compile(withRedis, { module: ts.ModuleKind.CommonJS }));
    const database = `postgres://127.0.0.1:${port}/blog`;
    const { code, stdout, stderr } = await project.run(
      'openapi',
      'entities.cjs',
      '--config',
      'config.cjs',
      '--database',
      database,
    );
    expect([code, seen.connections], stderr).toEqual([0, 0]);
    expect(stderr).toContain('A line of my own');
    expect(JSON.parse(stdout)).toMatchObject({
      info: { title: 'Blog' },
      paths: { '/v1/posts': {}, '/v1/tags': {}, '/v1/notes': {} },
    });
  });

  it('gives openapi-typescript what it needs for a client that compiles', async () => {
    project.write('openapi.json', (await project.run('openapi', '--config', 'config.js')).stdout);
    const generator = join(import.meta.dirname, '../../../node_modules/.bin/openapi-typescript');
    await promisify(execFile)(generator, ['openapi.json', '--output', 'api.ts'], { cwd: project.folder });
    project.write(
      'client.ts',
      `import type { paths } from './api.js';
      type Json<T extends { content: { 'application/json': unknown } }> = T['content']['application/json'];
      type NewPost = Json<paths['/v1/posts']['post']['requestBody']>;
      type Page = Json<paths['/v1/posts']['get']['responses'][200]>;
      export const post: NewPost = { title: 'Hello', author: 1 };
      export const titles = (page: Page): (string | undefined)[] => page.data.map(({ title }) => title);
      // @ts-expect-error A title is text.
      export const wrong: NewPost = { title: 5 };`,
    );
    const options = { strict: true, module: ts.ModuleKind.NodeNext, lib: ['lib.es2023.d.ts'], types: [] };
    const faults = ts.getPreEmitDiagnostics(ts.createProgram([join(project.folder, 'client.ts')], options));
    expect(ts.formatDiagnostics(faults, ts.createCompilerHost(options))).toBe('');
  });
});

describe('the command line', () => {
  beforeAll(() => {
    project.write('empty.js', 'export class Plain {}');
    project.write('broken.js', "import 'no-such-package';");
    project.write('wrong.js', "export default { dialect: 'simple-rest' };");
  });

  it.each([[[]], [['--help']], [['serve', '-h']]])('shows help for %j', async (args) => {
    expect(await project.run(...args)).toEqual({
      code: 0,
      stdout: expect.stringContaining('--update-schema'),
      stderr: '',
    });
  });

  it.each([
    ['start', 'The command is serve, openapi, graphql, types, generate or schema'],
    ['generate --out entities', 'generate needs --database'],
    ['generate --database sqlite:nothing.db', 'generate needs --out'],
    ['generate --database sqlite:nothing.db --out entities', 'There is no database at nothing.db'],
    ['generate --database mongodb://127.0.0.1/blog --out entities', 'MongoDB has no schema to read'],
    ['schema entities.js', 'schema takes no file'],
    ['serve --database sqlite:nothing.db --read-only', 'not for ./entities.js'],
    ['serve --prot 1', "Unknown option '--prot'"],
    ['serve --port 70000', '--port takes a number'],
    ['serve --host=', '--host is empty'],
    ['serve a.js b.js', 'Give one file'],
    ['openapi --port 1', '--port is an option of serve'],
    ['openapi --out a.ts', '--out is an option of generate and types'],
    ['types --check', '--check needs --out'],
    ['types entities.js --token a', '--token is only for the types of a URL'],
    ['types localhost:3000 --config a.js', '--config is not for the types of a URL'],
    ['openapi nothing.js', 'There is no file nothing.js'],
    ['openapi entities.ts', 'Compile it with tsc'],
    ['openapi empty.js', 'empty.js exports no resources'],
    ['openapi broken.js', /broken.js cannot be loaded: .*no-such-package/],
    ['serve --port 0 --config empty.js', 'as its default'],
    ['openapi --database oracle://127.0.0.1/blog', 'scheme is one of postgres,'],
    ['serve --port 0 --database sqlite:nothing.db', 'Add --update-schema to create it'],
  ])('refuses `%s` in one line', async (args, message) => {
    await expectFailure(args.split(' '), message);
  });

  it('tells of a misconfiguration, a port in use and a database that does not answer', async () => {
    const { port } = await listen();
    await expectFailure(['serve', '--port', port], `Port ${port} is in use`);
    await expectFailure(['serve', '--port', '0', '--config', 'wrong.js'], 'needs the native dialect');
    const missing = process.env.TEST_DATABASE_URL!.replace(/\/[^/]*$/, '/not_there');
    await expectFailure(['serve', '--port', '0', '--database', missing], 'Add --update-schema to create it');
    const database = `postgres://ada:hunter2@127.0.0.1:${port}/blog`;
    expect(
      await expectFailure(['serve', '--port', '0', '--database', database], 'Cannot use the database'),
    ).not.toContain('hunter2');
  });

  it('gives the command that installs all that is missing', async () => {
    await project.without(['@mikro-orm/pglite', '@nestjs/platform-express', '@nestjs/platform-fastify'], () =>
      expectFailure(
        ['serve', '--port', '0'],
        /npm install --save-exact @mikro-orm\/pglite@7\.\S+ @nestjs\/platform-express`/,
      ),
    );
  });
});
