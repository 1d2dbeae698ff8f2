import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { hash } from '@node-rs/argon2';
import { expect, it, onTestFinished } from 'vitest';
import { createHttpClient } from '../../support/http-client.js';
import { blocksOf } from '../../support/manual.js';
import { compile, useProject } from './project.js';
import { createReachableDatabase } from './schemas.js';

const project = useProject();
const blocks = blocksOf('docs/existing-database.md');
const codeIn = (language: string) => blocks.filter((block) => block.language === language).map(({ code }) => code);

const MAIN = `
  import { NestFactory } from '@nestjs/core';
  import { AppModule } from './src/app.module.js';
  const app = await NestFactory.create(AppModule, { logger: ['error'] });
  await app.listen(0, '127.0.0.1');
  console.log(await app.getUrl());`;

it('follows the guide to an existing database', { timeout: 300_000 }, async () => {
  const database = await createReachableDatabase('');
  const url = new URL(database.url);
  const role = `api_${url.pathname.slice(1)}`;
  const [schema, grants] = codeIn('sql');
  const [look, generate, printSchema] = [
    ...codeIn('sh')
      .join('')
      .matchAll(/^npx nestjs-refine ([^>\n]*)/gm),
  ].map(([, line]) => line!.trim().replace('$DATABASE_URL', database.url).split(' '));
  onTestFinished(async () => {
    await database.run(`drop owned by ${role}; drop role ${role}`).finally(() => database.dispose());
  });
  await database.run(schema!);
  const passwordHash = await hash('a-long-password');
  await database.run(`
    insert into staff (email, password_hash, role)
    values ('manager@example.com', '${passwordHash}', 'manager'), ('clerk@example.com', '${passwordHash}', 'clerk')`);
  const before = await database.dump();

  const preview = await project.serve(...look!.slice(1));
  expect((await preview.get('/api/staff/2')).body.data).toEqual({ id: 2, email: 'clerk@example.com', role: 'clerk' });
  expect((await preview.post('/api/product', { name: 'Tea' })).status).toBe(405);
  expect((await preview.stop()).stdout).toContain(codeIn('text')[0]);

  await project.run(...generate!);
  const files = new Map(codeIn('ts').map((code) => [/^\/\/ (\S+)/.exec(code)![1]!, code]));
  const generated = readdirSync(join(project.folder, 'src/entities')).map((name) => `src/entities/${name}`);
  expect([...files.keys()].filter((path) => path.includes('entities/')).sort()).toEqual(generated.sort());
  const index = 'src/entities/index.ts';
  const withoutHeader = (code: string) => code.slice(code.indexOf('\n'));
  expect(withoutHeader(readFileSync(join(project.folder, index), 'utf8'))).toBe(withoutHeader(files.get(index)!));
  for (const [path, code] of files) project.write(path.replace(/ts$/, 'js'), compile(code));

  await database.run((await project.run(...printSchema!)).stdout);
  await database.run(grants!.replaceAll('shop_api', role));
  expect(await database.dump()).toBe(before);

  project.link('@node-rs/argon2');
  project.write('main.js', MAIN);
  Object.assign(url, { username: role, password: 'change-me' });
  const app = spawn(process.execPath, ['main.js'], {
    cwd: project.folder,
    env: { DATABASE_URL: url.href, JWT_SECRET: crypto.randomUUID() },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const ended = once(app, 'close');
  onTestFinished(() => void app.kill());
  const [address] = await Promise.race([once(app.stdout, 'data'), ended]);
  const api = createHttpClient(String(address).trim());
  const signIn = async (name: string) => {
    const { body } = await api.post('/api/auth/login', { email: `${name}@example.com`, password: 'a-long-password' });
    return { headers: { authorization: `Bearer ${body.token}` } };
  };
  const [manager, clerk] = [await signIn('manager'), await signIn('clerk')];

  expect((await api.get('/api/product')).status).toBe(401);
  expect((await api.get('/api/staff', clerk)).status).toBe(403);
  expect((await api.get('/api/staff', manager)).body.total).toBe(2);
  expect((await api.post('/api/product', { name: 'Green Tea' }, clerk)).status).toBe(403);
  const tea = { id: 1, name: 'Green Tea', slug: 'green-tea', stock: 0 };
  expect((await api.post('/api/product', { name: 'Green Tea' }, manager)).body.data).toEqual(tea);
  expect((await api.get('/api/low_stock/1', clerk)).body.data).toEqual({ id: 1, name: 'Green Tea', stock: 0 });
  expect((await api.post('/api/product/1/actions/restock', { quantity: 9 }, clerk)).body.data).toEqual({
    ...tea,
    stock: 9,
  });
  expect((await api.get('/api/low_stock', clerk)).body.data).toEqual([]);
  expect((await api.delete('/api/product/1', manager)).status).toBeLessThan(300);
});
