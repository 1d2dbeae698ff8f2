import { randomUUID } from 'node:crypto';
import { utimesSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { FileService, getResourceToken, refineEntities, type ResourceService } from 'nestjs-refine';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { type Album, AlbumHooks, resources } from './records.js';
import { ada, admin, age, bob, formOf, PNG, pngOf, SECRET, tokenOf, upload, useFolder } from './support.js';
import { describeOnAdapters, useApp } from '../../support/index.js';
import { inlined } from '../../transports/openapi/support.js';

const LIMIT = 300_000;
const NOT_YOURS = ['must be the id of a file that you have uploaded and not yet attached'];
const MULTIPART = { 'content-type': 'multipart/form-data; boundary=edge' };
const partHead = (name = 'filename="a.png"') =>
  `--edge\r\nContent-Disposition: form-data; name="file"; ${name}\r\n\r\n`;

describeOnAdapters('files', (adapter) => {
  const folder = useFolder();
  const app = useApp({
    adapter,
    resources,
    entities: refineEntities,
    providers: [AlbumHooks],
    refine: { auth: { jwt: { secret: SECRET } }, files: { folder: folder.path }, limits: { uploadBytes: LIMIT } },
  });
  beforeEach(async () => {
    await app.reset();
    folder.empty();
  });

  const sweep = () => app.app.get(FileService).sweep();
  const album = async (values: object, caller = ada) => {
    const answer = await app.post('/albums', values, caller);
    expect(answer.status, answer.text).toBe(201);
    return `/albums/${answer.body.data.id}`;
  };
  /** Who can download a file. Its description must answer each of them alike. */
  const readersOf = async (id: string) => {
    const readers = [];
    for (const [name, caller] of Object.entries({ ada, bob, admin, anonymous: {} })) {
      const { status } = await app.get(`/_files/${id}`, caller);
      expect([200, 404]).toContain(status);
      expect((await app.get(`/_files/${id}/meta`, caller)).status).toBe(status);
      if (status === 200) readers.push(name);
    }
    return readers;
  };
  const expectNothingStored = async () => {
    expect(folder.names()).toEqual([]);
    expect(await app.db.rows('RefineFile')).toEqual([]);
  };
  /** An upload of unknown length, which stays open. */
  const startUpload = (bytes: Buffer) => {
    const headers = { ...MULTIPART, authorization: `Bearer ${ada.token}` };
    const sending = request(`${app.url}/_files`, { method: 'POST', headers, agent: false }).on('error', () => {});
    sending.write(partHead());
    sending.write(bytes);
    return sending;
  };

  describe('uploading', () => {
    it('stores a file under a name of its own, and gives it back', async () => {
      const content = pngOf(LIMIT);
      const { status, body, headers } = await app.post('/_files', formOf(content), ada);
      expect(status).toBe(201);
      expect(body).toEqual({ data: { id: expect.any(String), name: 'photo.png', type: 'image/png', size: LIMIT } });
      expect(folder.names()).toEqual([body.data.id]);
      expect((await app.get(`${headers.location}/meta`, ada)).body).toEqual(body);
      const download = await app.get(headers.location!, ada);
      expect(download.bytes.equals(content)).toBe(true);
      expect(download.headers).toMatchObject({ 'content-type': 'image/png', 'content-length': String(LIMIT) });
      const opened = await app.app.get(FileService).open(body.data.id);
      expect(opened).toMatchObject(body.data);
      expect((await buffer(opened!.content)).equals(content)).toBe(true);
    });

    it('writes to the folder while the file arrives, and keeps nothing if the client leaves', async () => {
      const sending = startUpload(pngOf(100_000));
      await vi.waitFor(() => expect(folder.names()).toHaveLength(1), 20_000);
      sending.destroy();
      await vi.waitFor(expectNothingStored, 20_000);
    });

    it.each([
      ['a picture that claims to be text', PNG, 'a.txt', 'image/png', 'a.txt'],
      ['a picture named as a page', PNG, 'a.HTML', 'image/png', 'a.HTML.png'],
      ['a page named as a picture', '<html><script>go()</script>', 'a.png', 'text/plain', 'a.png'],
      ['a page', '<!doctype html><body><svg/>', 'a.html', 'text/plain', 'a.html.txt'],
      ['a page that starts with a picture', '<!DOCTYPE html><svg/>', 'a.html', 'text/plain', 'a.html.txt'],
      ['a page with an XML prolog', '<?xml version="1.0"?><html/>', 'a.html', 'text/plain', 'a.html.txt'],
      ['an SVG', '<?xml version="1.0"?><!-- <b> --><svg/>', 'a.svg', 'image/svg+xml', 'a.svg'],
      ['a PDF', '%PDF-1.7\n', 'a', 'application/pdf', 'a'],
      ['text that starts like a bitmap', 'BMI,name\n21,Ada\n', 'a.csv', 'text/csv', 'a.csv'],
      ['a table that starts like a 3D model', 'solid wood,price\noak,9\n', 'a.csv', 'text/csv', 'a.csv'],
      ['the same with no extension', 'solid wood,price\noak,9\n', 'a', 'text/plain', 'a'],
      ['a 3D model', 'solid cube\n  facet normal 0 0 1\n', 'a.stl', 'model/stl', 'a.stl'],
      ['LaTeX that starts like PostScript', '%!TEX root = main.tex\n', 'a.tex', 'text/plain', 'a.tex'],
      ['a table that starts like a PDF', '%PDF-1.7 share,year\n', 'a.csv', 'text/csv', 'a.csv'],
      ['notes that start like subtitles', 'WEBVTT is a format\n', 'a.txt', 'text/plain', 'a.txt'],
      ['Markdown with a logo', '<svg></svg>\n# Title', 'a.md', 'text/markdown', 'a.md'],
      ['a table with a control character', 'BMI,note\n21,a\vb\n', 'a.csv', 'text/csv', 'a.csv'],
      ['a name with a quote, as a browser sends it', 'text', '27" screen.txt', 'text/plain', '27" screen.txt'],
      ['a name with a percent sign', 'text', '5%20 off.txt', 'text/plain', '5%20 off.txt'],
      ['Windows-1252', Buffer.from('caf\xe9;1\r\n', 'latin1'), 'a.csv', 'text/csv', 'a.csv'],
      ['UTF-16', Buffer.from('\ufeffa,b\r\n', 'utf16le'), 'a.csv', 'text/csv', 'a.csv'],
      ['unknown bytes', Buffer.from([1, 2, 3, 0]), 'a.csv', 'application/octet-stream', 'a.csv'],
      ['a cut-off archive', Buffer.from('PK\x03\x04\0'), 'a.zip', expect.stringMatching(/^application/), 'a.zip'],
    ])('tells the type of %s by content', async (_what, content, given, type, name) => {
      expect((await app.post('/_files', formOf(content, given), ada)).body.data).toMatchObject({ type, name });
    });

    it.each([
      ['../../etc/passwd', 'passwd'],
      ['C:\\Users\\ada\\a.png', 'a.png'],
      ['..', 'file'],
      ['a\tb\x1b.png', 'ab.png'],
      ['a\u202egnp.exe', 'agnp.exe'],
      ['a.html. ', 'a.html.png'],
      ['Zoë "履歴書" 100%.png', 'Zoë "履歴書" 100%.png'],
      [`${'é'.repeat(300)}.png`, `${'é'.repeat(98)}.png`],
    ])('makes a safe name of %j', async (given, name) => {
      const head = partHead(`filename*=utf-8''${encodeURIComponent(given)}`);
      const raw = Buffer.concat([Buffer.from(head), PNG, Buffer.from('\r\n--edge--\r\n')]);
      const { data } = (await app.request('POST', '/_files', { raw, headers: MULTIPART, ...ada })).body;
      expect(data.name).toBe(name);
      expect(folder.names()).toEqual([data.id]);
      const { headers } = await app.get(`/_files/${data.id}`, ada);
      expect(headers['content-disposition']).toMatch(/^attachment; filename="[ -~]+$/);
      expect(decodeURIComponent(headers['content-disposition']!.split("UTF-8''")[1] ?? name)).toBe(name);
    });

    it('needs a caller whom it can name', async () => {
      expect((await app.post('/_files', formOf(PNG))).status).toBe(401);
      expect((await app.post('/_files', formOf(PNG), tokenOf({ name: 'nobody' }))).status).toBe(403);
      await expectNothingStored();
    });

    it('refuses a file past the limit, without waiting for its end', async () => {
      for (const size of [LIMIT + 1, LIMIT * 10]) {
        const { status, body } = await app.post('/_files', formOf(pngOf(size)), ada);
        expect([status, body.message]).toEqual([413, `The file is larger than ${LIMIT} bytes (limits.uploadBytes)`]);
      }
      const sending = startUpload(pngOf(LIMIT + 1_000));
      expect(await new Promise((resolve) => sending.on('response', resolve))).toMatchObject({ statusCode: 413 });
      sending.destroy();
      await expectNothingStored();
    });

    it('says what is wrong with a broken request, and stores nothing', async () => {
      const two = formOf(PNG);
      two.append('file', new Blob(['b']), 'b.txt');
      const misnamed = new FormData();
      misnamed.append('avatar', new Blob(['b']), 'b.txt');
      const cases = [
        [{ body: two }, 400, 'one file at a time'],
        [{ body: misnamed }, 400, '"avatar" is not known'],
        [{ body: formOf('') }, 400, 'is empty'],
        [{ raw: `${partHead()}half a fi`, headers: MULTIPART }, 400, 'broken or ends early'],
        [{ raw: `${partHead("filename*=utf-8''a%0D%0Ab%00")}x\r\n--edge--\r\n`, headers: MULTIPART }, 400, 'part'],
        [{ raw: 'x', headers: { 'content-type': 'multipart/form-data' } }, 400, 'no boundary'],
        [{ body: { file: 'x' } }, 415, 'multipart/form-data'],
        [{}, 415, 'multipart/form-data'],
        [{ body: formOf(PNG), headers: { 'content-encoding': 'gzip' } }, 415, 'uncompressed'],
      ] as const;
      for (const [options, statusCode, message] of cases) {
        const { body } = await app.request('POST', '/_files', { ...options, ...ada });
        expect(body).toMatchObject({ statusCode, message: expect.stringContaining(message) });
      }
      expect((await app.post('/_files?folder=x', formOf(PNG), ada)).status).toBe(400);
      await expectNothingStored();
    });
  });

  describe('attaching', () => {
    const csvOf = (raw: string) => ({ raw, headers: { 'content-type': 'text/csv' }, ...ada });
    const paths: [string, string, (id: string) => ReturnType<typeof app.get>][] = [
      ['a create', 'cover', (cover) => app.post('/albums', { cover }, ada)],
      ['a patch', 'cover', (cover) => app.patch('/albums/1', { cover }, ada)],
      ['a put', 'cover', (cover) => app.put('/albums/1', { cover }, ada)],
      ['a list of files', 'scans', (id) => app.patch('/albums/1', { scans: [id] }, ada)],
      ['a batch create', '1.cover', (cover) => app.post('/albums/batch', [{}, { cover }], ada)],
      ['a batch update', '0.cover', (cover) => app.patch('/albums/batch', [{ id: 1, cover }], ada)],
      ['a nested write', 'photos.0.image', (image) => app.post('/albums', { photos: [{ image }] }, ada)],
      ['a nested route', 'image', (image) => app.post('/albums/1/photos', { image }, ada)],
      ['an upsert', 'cover', (cover) => app.post('/albums?onConflict=update&key=slug', { slug: 'first', cover }, ada)],
      ['an action', 'cover', (file) => app.post('/albums/1/actions/set-cover', { file }, ada)],
    ];

    it.each(paths)('takes only the caller’s own upload in %s', async (_what, field, write) => {
      await album({ slug: 'first' });
      const stored = () => Promise.all(['Album', 'Photo'].map((table) => app.db.rows(table)));
      const before = await stored();
      const others = await upload(app, bob);
      for (const id of [others, randomUUID()]) {
        const { status, body } = await write(id);
        expect([status, body.errors]).toEqual([422, { [field]: NOT_YOURS }]);
      }
      expect(await stored()).toEqual(before);
      expect(await readersOf(others)).toEqual(['bob']);

      const own = await upload(app);
      expect((await write(own)).status).toBeLessThan(300);
      expect(await readersOf(own)).toContain('admin');
    });

    it('checks an import, and attaches nothing in a dry run', async () => {
      const [own, others] = [await upload(app), await upload(app, bob)];
      const refused = await app.request('POST', '/albums/import', csvOf(`slug,cover\na,${own}\nb,${others}\n`));
      expect(refused.status).toBe(422);
      expect(refused.body.rows).toEqual([{ row: 3, column: 'cover', message: NOT_YOURS[0] }]);
      expect((await app.request('POST', '/albums/import?dryRun=true', csvOf(`cover\n${own}\n`))).status).toBe(200);
      expect(await readersOf(own)).toEqual(['ada']);
      expect((await app.request('POST', '/albums/import', csvOf(`cover\n${own}\n`))).status).toBeLessThan(300);
      expect(await readersOf(own)).toEqual(['ada', 'admin']);
    });

    it("holds a file to its field's size and types", async () => {
      const errorsOf = async (content: Buffer | string) =>
        (await app.post('/albums', { cover: await upload(app, ada, content) }, ada)).body.errors;
      expect(await errorsOf(pngOf(1_000))).toBeUndefined();
      expect(await errorsOf(pngOf(1_001))).toEqual({ cover: ['must be at most 1000 bytes, and this file has 1001'] });
      expect(await errorsOf('<html>')).toEqual({ cover: ['must be of type image/*, and this file is text/plain'] });
      expect(await errorsOf('<svg/>')).toEqual({ cover: ['must be of type image/*, and this file is image/svg+xml'] });
      expect((await app.post('/albums', { cover: '../x' }, ada)).body.errors).toEqual({ cover: NOT_YOURS });
    });

    it('gives a file to one place only, even in a race', async () => {
      const cover = await upload(app);
      expect((await app.post('/albums/batch', [{ cover }, { cover }], ada)).body.errors).toEqual({
        '1.cover': NOT_YOURS,
      });
      expect((await app.post('/albums', { cover, booklet: cover }, ada)).status).toBe(422);
      const answers = await Promise.all([1, 2, 3, 4].map(() => app.post('/albums', { cover }, ada)));
      expect(answers.map(({ status }) => status).toSorted((a, b) => a - b)).toEqual([201, 422, 422, 422]);
    });

    it('lets each item of a loose batch stand alone', async () => {
      const items = [{ image: await upload(app, bob) }, { image: await upload(app) }];
      const { status, body } = await app.post('/photos/batch', { items, options: { atomic: false } }, ada);
      expect([status, body.summary]).toEqual([207, { total: 2, succeeded: 1, failed: 1 }]);
      expect(await readersOf(items[1]!.image)).toEqual(['ada', 'bob', 'admin']);
    });

    it('lets others send a record back, and move a file within it', async () => {
      const cover = await upload(app);
      const path = await album({ cover });
      const { data } = (await app.get(path, admin)).body;
      expect((await app.put(path, { ...data, slug: 'new' }, admin)).status).toBe(200);
      expect((await app.patch(path, { cover: null, report: cover }, admin)).status).toBe(200);
      expect(await sweep()).toBe(0);
      expect(await readersOf(cover)).toEqual(['admin']);
    });

    it('leaves the upload waiting when the write is undone', async () => {
      const cover = await upload(app);
      expect((await app.post('/albums', { cover, slug: 'refused' }, ada)).status).toBe(422);
      expect(await readersOf(cover)).toEqual(['ada']);
      await album({ cover });
    });

    it("checks code too, and lets the system attach anybody's upload", async () => {
      const albums = app.app.get<ResourceService<Album>>(getResourceToken(resources[0]!));
      const coverId = await upload(app);
      await expect(albums.as({ sub: 'bob' }).create({ coverId })).rejects.toMatchObject({
        errors: { coverId: NOT_YOURS },
      });
      await albums.asSystem().create({ coverId, ownerId: 'bob' });
      expect(await readersOf(coverId)).toEqual(['bob', 'admin']);
    });
  });

  describe('downloading', () => {
    it("follows the record's rule, as it changes", async () => {
      const cover = await upload(app);
      expect(await readersOf(cover)).toEqual(['ada']);
      const path = await album({ cover });
      expect(await readersOf(cover)).toEqual(['ada', 'admin']);
      await app.patch(path, { published: true }, ada);
      expect(await readersOf(cover)).toEqual(['ada', 'bob', 'admin', 'anonymous']);
      await app.db.update('Album', { published: false, ownerId: 'bob' });
      expect(await readersOf(cover)).toEqual(['bob', 'admin']);
    });

    it("follows the field's own visibility", async () => {
      const [contract, passport, booklet] = [await upload(app), await upload(app), await upload(app)];
      const path = await album({ contract, passport, booklet, published: true });
      const report = await upload(app, admin);
      await app.patch(path, { report }, admin);
      expect(await readersOf(contract)).toEqual(['ada']);
      expect(await readersOf(report)).toEqual(['admin']);
      expect(await readersOf(passport)).toEqual([]);
      expect(await readersOf(booklet)).toHaveLength(4);
    });

    it('is no way around a DTO or a guard', async () => {
      const [source, deed] = [await upload(app), await upload(app)];
      expect((await app.post('/dossiers', { title: source, source }, ada)).status).toBe(201);
      expect((await app.post('/vaults', { deed }, { ...ada, headers: { 'x-key': 'open' } })).status).toBe(201);
      expect(await readersOf(source)).toEqual([]);
      expect(await readersOf(deed)).toEqual([]);
    });

    it('answers for a hidden file as for one that does not exist', async () => {
      const [cover, missing] = [await upload(app), randomUUID()];
      await album({ cover });
      const seen = async (id: string) => {
        const { status, text, headers } = await app.get(`/_files/${id}`, { ...bob, headers: { 'if-none-match': '*' } });
        return [status, text.replace(id, ''), Object.keys(headers)];
      };
      expect(await seen(cover)).toEqual(await seen(missing));
      for (const id of ['..%2F..%2Fetc', '%00', cover.toUpperCase()])
        expect((await app.get(`/_files/${id}`, ada)).status).toBe(404);
    });

    it.each(['<html><script>go()</script>', '<svg onload="go()"/>'])('cannot run %s as a page', async (content) => {
      const { headers, text } = await app.get(`/_files/${await upload(app, ada, content, 'a.html')}`, ada);
      expect(text).toBe(content);
      expect(headers).toMatchObject({
        'content-type': expect.not.stringContaining('html'),
        'content-disposition': expect.stringMatching(/^attachment; filename="a\.html\.(txt|svg)"$/),
        'content-security-policy': "default-src 'none'; sandbox",
        'x-content-type-options': 'nosniff',
        'cache-control': 'private, no-cache',
      });
    });

    it('serves one range of bytes', async () => {
      const id = await upload(app, ada, '0123456789', 'digits.txt');
      const part = async (headers: Record<string, string>, caller = ada) => {
        const { status, text, headers: given } = await app.get(`/_files/${id}`, { ...caller, headers });
        return [status, given['content-range'], status < 300 ? text : undefined];
      };
      const whole = [200, undefined, '0123456789'];
      expect(await part({ range: 'bytes=2-4' })).toEqual([206, 'bytes 2-4/10', '234']);
      expect(await part({ range: 'bytes=7-99', 'if-range': `"${id}"` })).toEqual([206, 'bytes 7-9/10', '789']);
      expect(await part({ range: 'bytes=-2' })).toEqual([206, 'bytes 8-9/10', '89']);
      expect(await part({ range: 'bytes=-99' })).toEqual([206, 'bytes 0-9/10', '0123456789']);
      expect(await part({ range: 'bytes=10-' })).toEqual([416, 'bytes */10', undefined]);
      expect(await part({ range: 'bytes=10-' }, bob)).toEqual([404, undefined, undefined]);
      expect(await part({ range: 'bytes=2-4', 'if-range': '"another"' })).toEqual(whole);
      for (const range of ['bytes=0-1,5-6', 'lines=1-2', 'bytes=x']) expect(await part({ range })).toEqual(whole);
    });

    it('answers HEAD and If-None-Match, and says so when the bytes are lost', async () => {
      const path = `/_files/${await upload(app)}`;
      const { headers, text } = await app.request('HEAD', path, ada);
      expect([headers['content-length'], text]).toEqual([String(PNG.length), '']);
      expect((await app.get(path, { ...ada, headers: { 'if-none-match': headers.etag } })).status).toBe(304);
      folder.empty();
      expect((await app.get(path, ada)).status).toBe(404);
      expect(app.logs.at(-1)).toContain('not in the storage');
    });
  });

  describe('cleaning up', () => {
    it('deletes an upload that was never attached, once its time is over', async () => {
      const [stray, cover] = [await upload(app), await upload(app)];
      await album({ cover });
      expect(await sweep()).toBe(0);
      await age(app);
      expect(await readersOf(stray)).toEqual([]);
      expect((await app.post('/albums', { cover: stray }, ada)).status).toBe(422);
      expect(await sweep()).toBe(1);
      expect(folder.names()).toEqual([cover]);
      expect(await app.db.rows('RefineFile', ['id', 'formatVersion'])).toEqual([{ id: cover, formatVersion: 1 }]);
    });

    it('deletes a file that is replaced, cleared or taken off a list', async () => {
      const [first, second, dropped, kept] = [
        await upload(app),
        await upload(app),
        await upload(app),
        await upload(app),
      ];
      const path = await album({ cover: first, scans: [dropped, kept] });
      await app.patch(path, { cover: second, scans: [kept] }, ada);
      expect(await readersOf(first)).toEqual([]);
      expect(await sweep()).toBe(2);
      expect((await app.patch(path, { cover: '' }, ada)).status).toBe(200);
      expect(await sweep()).toBe(1);
      expect(folder.names()).toEqual([kept]);
    });

    it('keeps the files of a record in the trash, until it is purged', async () => {
      const cover = await upload(app);
      const path = await album({ cover, published: true });
      await app.delete(path, ada);
      await age(app);
      expect(await sweep()).toBe(0);
      expect(await readersOf(cover)).toEqual(['ada', 'admin']);
      await app.post(`${path}/restore`, undefined, ada);
      expect(await readersOf(cover)).toHaveLength(4);
      await app.delete(`${path}?purge=true`, ada);
      expect(await sweep()).toBe(1);
      await expectNothingStored();
    });

    it('deletes the files of deleted, orphaned and cascaded records', async () => {
      const photos = [{ image: await upload(app) }, { image: await upload(app) }, { image: await upload(app) }];
      const path = await album({ photos });
      await app.delete('/photos/1', ada);
      await app.patch(path, { photos: [3] }, ada);
      expect(await sweep()).toBe(2);
      await app.db.delete('Album');
      await age(app);
      expect(await sweep()).toBe(1);
      await expectNothingStored();
    });

    it('never deletes a file that a record names, however it got there', async () => {
      const [filtered, bySql, inList] = [await upload(app), await upload(app), await upload(app)];
      await album({ photos: [{ image: filtered }] });
      await app.db.update('Photo', { archived: true });
      await app.db.update('Album', { coverId: bySql, scans: [inList] });
      await age(app);
      expect(await sweep()).toBe(0);
      expect(folder.names()).toHaveLength(3);
      expect(await readersOf(bySql)).toEqual(['ada', 'admin']);
      expect(await readersOf(inList)).toEqual(['ada', 'admin']);
    });

    it('keeps the files of records that row-level security hides from it', async () => {
      await album({ photos: [{ image: await upload(app) }] });
      await age(app);
      await app.em().transactional(async (em) => {
        const sql = (text: string) => em.getConnection().execute(text, [], 'run', em.getTransactionContext());
        await sql('grant usage on schema public to pg_monitor');
        await sql('grant all on all tables in schema public to pg_monitor');
        await sql('alter table photo enable row level security');
        await sql('set local role pg_monitor');
        expect(await sweep()).toBe(0);
        await sql('reset role');
        await sql('alter table photo disable row level security');
      });
    });

    it('keeps the files of a resource that it does not know', async () => {
      await upload(app);
      await app.db.update('RefineFile', { state: 'attached', resource: 'gone', recordId: '1', property: 'x' });
      await age(app);
      expect(await sweep()).toBe(0);
    });

    it('removes what a dead process was receiving', async () => {
      for (const name of ['refine-upload-old', 'refine-upload-new'])
        writeFileSync(join(folder.path, 'incoming', name), 'x');
      utimesSync(join(folder.path, 'incoming', 'refine-upload-old'), 0, 0);
      await sweep();
      expect(folder.names()).toEqual(['refine-upload-new']);
    });
  });

  it('is in OpenAPI and in the metadata', async () => {
    expect((await app.get('/swagger.json')).body.paths['/_files']).toBeUndefined();
    const { paths } = inlined((await app.get('/swagger.json', ada)).body);
    expect(paths['/_files'].post.requestBody.content).toHaveProperty(['multipart/form-data']);
    expect(Object.keys(paths)).toEqual(expect.arrayContaining(['/_files/{id}', '/_files/{id}/meta']));
    const { text } = await app.get('/_meta/albums', ada);
    expect(text).toContain('"file":{"maxBytes":1000,"types":["image/*"]}');
    expect(text).toMatch(/"file":\{"types":\["image\/png"\],"maxBytes":\d+\}/);
  });
});
