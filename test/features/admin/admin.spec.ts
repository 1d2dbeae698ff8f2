import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { VersioningType } from '@nestjs/common';
import { RefineResource } from 'nestjs-refine';
import { afterAll, describe, expect, it } from 'vitest';
import { type Answer, describeOnAdapters, startApp, useApp } from '../../support/index.js';

@Entity()
@RefineResource()
class Book {
  @PrimaryKey({ type: 'integer' }) id!: number;
}

// A stand-in for the built app, which test/browser drives.
const SCRIPT = 'document.title = "started";';
const directory = mkdtempSync(join(tmpdir(), 'refine-admin-'));
mkdirSync(join(directory, '_assets'));
writeFileSync(join(directory, 'index.html'), '<html><head></head><body>the admin</body></html>');
writeFileSync(join(directory, '_assets/index-1a2b.js'), SCRIPT);
afterAll(() => rmSync(directory, { recursive: true }));

function settingsIn({ text }: Answer) {
  const content = /name="refine-settings" content="([^"]*)"/.exec(text)![1]!;
  return JSON.parse(content.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code)));
}

describeOnAdapters('the admin', (adapter) => {
  const app = useApp({
    adapter,
    entities: [Book],
    refine: { prefix: 'stock', dialect: 'simple-rest', mounts: [{ prefix: 'data' }], admin: { directory } },
    setup: (nest) => nest.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI, defaultVersion: '2' }),
  });

  it.each(['/admin', '/admin/', '/admin/books?page=2', '/admin/books/show/a.b%2Fc'])('opens at %s', async (path) => {
    const page = await app.get(path);
    expect(page).toMatchObject({ status: 200, text: expect.stringContaining('the admin') });
    expect(page.headers['content-type']).toContain('text/html');
  });

  it('is told where the native API is', async () => {
    const { apiUrl } = settingsIn(await app.get('/admin'));
    expect(apiUrl).toBe('/api/v2/data');
    expect((await app.get(`${apiUrl}/_meta`)).body.resources).toHaveProperty('books');
  });

  it('allows only its own scripts, and styles with a fresh nonce', async () => {
    const [first, second] = [await app.get('/admin'), await app.get('/admin')];
    const policy = first.headers['content-security-policy'];
    expect(policy).toContain(
      `default-src 'none'; script-src 'self'; style-src 'self' 'nonce-${settingsIn(first).nonce}'`,
    );
    expect(policy).not.toMatch(/unsafe|http|\*/);
    expect(settingsIn(second).nonce).not.toBe(settingsIn(first).nonce);
  });

  it('serves its files for good, compressed for those who ask', async () => {
    const get = (encoding?: string) =>
      app.get('/admin/_assets/index-1a2b.js', { headers: { 'accept-encoding': encoding } });
    const plain = await get();
    expect(plain.text).toBe(SCRIPT);
    expect(plain.headers).toMatchObject({
      'content-type': 'text/javascript; charset=utf-8',
      'cache-control': expect.stringContaining('immutable'),
    });
    expect(gunzipSync((await get('br, gzip')).bytes).toString()).toBe(SCRIPT);
    expect((await get('gzip;q=0')).text).toBe(SCRIPT);
  });

  it.each(['old.js', '..%2Findex.html'])('has no file %s', async (name) => {
    expect((await app.get(`/admin/_assets/${name}`)).status).toBe(404);
  });
});

describe('the admin, in other setups', () => {
  it('sends the header that versioning asks for', async ({ onTestFinished }) => {
    const app = await startApp({
      entities: [Book],
      refine: { admin: { directory } },
      setup: (nest) => nest.enableVersioning({ type: VersioningType.HEADER, header: 'X-Version', defaultVersion: '3' }),
    });
    onTestFinished(app.close);
    const { apiUrl, headers } = settingsIn(await app.get('/admin'));
    expect((await app.get(`${apiUrl}/_meta`)).status).toBe(404);
    expect((await app.get(`${apiUrl}/_meta`, { headers })).status).toBe(200);
  });

  it('says so when it has not been built', async ({ onTestFinished }) => {
    const app = await startApp({ entities: [Book], refine: { admin: { directory: join(directory, 'missing') } } });
    onTestFinished(app.close);
    expect(await app.get('/admin')).toMatchObject({ status: 503, body: { message: 'The admin has not been built' } });
  });

  it.each([
    [{ prefix: 'admin' }, "its pages would hide the API's /admin/books"],
    [{ dialect: 'simple-rest' as const }, 'it needs the native dialect'],
  ])('stops the boot with %j', async (options, message) => {
    await expect(startApp({ entities: [Book], refine: { ...options, admin: true } })).rejects.toThrow(message);
  });
});
