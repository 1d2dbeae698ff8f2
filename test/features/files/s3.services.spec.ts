import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { DeleteObjectCommand, ListMultipartUploadsCommand, ListObjectsV2Command } from '@aws-sdk/client-s3';
import { FileService, refineEntities } from 'nestjs-refine';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { resources } from './records.js';
import { ada, age, bob, formOf, PNG, SECRET, upload } from './support.js';
import { type Adapter, describeOnAdapters, useApp } from '../../support/index.js';
import { startSeaweedFs } from '../../support/seaweedfs.js';

let server: Awaited<ReturnType<typeof startSeaweedFs>>;
beforeAll(async () => void (server = await startSeaweedFs()), 200_000);
afterAll(() => server?.stop());

const appOn = (adapter: Adapter, s3: object) =>
  useApp(() => ({
    adapter,
    resources,
    entities: refineEntities,
    refine: { auth: { jwt: { secret: SECRET } }, files: { s3: { ...server.options, ...s3 } } },
  }));

async function keysUnder(Prefix: string) {
  const { Contents = [] } = await server.client.send(
    new ListObjectsV2Command({ Bucket: server.options.bucket, Prefix }),
  );
  return Contents.map(({ Key }) => Key);
}

describeOnAdapters('files in S3', (adapter) => {
  const prefix = `${adapter}/`;
  const app = appOn(adapter, { prefix });

  it('stores a file under its id, serves it by the rules, and cleans up', async () => {
    const content = Buffer.concat([PNG, randomBytes(12 * 1024 * 1024)]);
    const contract = await upload(app, ada, content, 'Zoë.png');
    expect(await keysUnder(prefix)).toEqual([prefix + contract]);
    expect(readdirSync(tmpdir()).filter((name) => name.includes(contract))).toEqual([]);
    const { data } = (await app.post('/albums', { contract }, ada)).body;

    const { bytes, headers } = await app.get(`/_files/${contract}`, ada);
    expect(bytes.equals(content)).toBe(true);
    expect(headers).toMatchObject({ 'content-type': 'image/png', 'x-content-type-options': 'nosniff' });
    expect((await app.get(`/_files/${contract}`, bob)).status).toBe(404);
    const part = await app.get(`/_files/${contract}`, { ...ada, headers: { range: 'bytes=8388600-8388699' } });
    expect([part.status, part.bytes.equals(content.subarray(8388600, 8388700))]).toEqual([206, true]);

    const [next] = [await upload(app), await upload(app)];
    await app.patch(`/albums/${data.id}`, { contract: next }, ada);
    await age(app);
    expect(await app.app.get(FileService).sweep()).toBe(2);
    expect(await keysUnder(prefix)).toEqual([prefix + next]);
  });

  it('stores nothing of a broken upload', async () => {
    const before = await keysUnder(prefix);
    const form = formOf(PNG);
    form.append('file', new Blob(['second']), 'b.txt');
    expect((await app.post('/_files', form, ada)).status).toBe(400);
    expect(await keysUnder(prefix)).toEqual(before);
  });

  it('answers 404 for an object that is lost', async () => {
    const id = await upload(app);
    await server.client.send(new DeleteObjectCommand({ Bucket: server.options.bucket, Key: prefix + id }));
    expect((await app.get(`/_files/${id}`, ada)).status).toBe(404);
    expect((await app.request('HEAD', `/_files/${id}`, ada)).status).toBe(404);
  });
});

describe('a bucket that is busy', () => {
  const seen: string[] = [];
  const regions = new Set<string | undefined>();
  let refuses = (_url: string) => false;
  const proxy = createServer((incoming, answer) => {
    const { method, url = '', headers } = incoming;
    seen.push(method!);
    regions.add(headers.authorization?.split('/')[2]);
    if (method === 'PUT' && refuses(url))
      return void incoming.resume().on('end', () => answer.writeHead(503).end('<Error><Code>SlowDown</Code></Error>'));
    incoming.pipe(
      request(server.options.endpoint + url, { method, headers }, (stored) => {
        stored.pipe(answer.writeHead(stored.statusCode!, stored.headers));
      }),
    );
  });
  const s3 = { endpoint: '', region: undefined };
  beforeAll(async () => {
    vi.stubEnv('AWS_REGION', 'eu-north-1');
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    s3.endpoint = `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`;
  });
  afterAll(() => void (vi.unstubAllEnvs(), proxy.close()));
  const app = appOn('fastify', s3);

  it.each([1_000, 9_000_000])(
    'gets a file of %d bytes again after SlowDown, in the region of AWS_REGION',
    async (size) => {
      const refused = new Set<string>();
      refuses = (url) => !refused.has(url) && Boolean(refused.add(url));
      const content = Buffer.concat([PNG, randomBytes(size)]);
      const id = await upload(app, ada, content);
      expect(refused.size).toBe(size > 8 * 1024 * 1024 ? 2 : 1);
      expect((await app.get(`/_files/${id}`, ada)).bytes.equals(content)).toBe(true);
      expect([...regions]).toEqual(['eu-north-1']);

      seen.length = 0;
      const { headers } = await app.request('HEAD', `/_files/${id}`, ada);
      expect([seen, headers['content-length']]).toEqual([['HEAD'], String(content.length)]);
    },
  );

  it('is left with no parts of an upload that failed', async () => {
    refuses = (url) => url.includes('partNumber=2');
    expect((await app.post('/_files', formOf(Buffer.concat([PNG], 9_000_000)), ada)).status).toBe(503);
    const { Uploads = [] } = await server.client.send(
      new ListMultipartUploadsCommand({ Bucket: server.options.bucket }),
    );
    expect(Uploads).toEqual([]);
  });
});

describe('a bucket that refuses our key', () => {
  const app = appOn('express', { credentials: { accessKeyId: 'tests', secretAccessKey: 'mistyped' } });

  it('gives a 503, logs the cause, and keeps the row until the object is surely gone', async () => {
    const { status, headers, body } = await app.post('/_files', formOf(PNG), ada);
    expect([status, headers['retry-after'], body.message]).toEqual([503, '5', 'The file storage is not available']);
    expect(app.logs.join()).toContain('SignatureDoesNotMatch');
    expect(await app.app.get(FileService).sweep()).toBe(0);
    expect(await app.sql('select state from refine_files')).toEqual([{ state: 'released' }]);
  });
});
