import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Migration, Migrator } from '@mikro-orm/migrations';
import { JwtService } from '@nestjs/jwt';
import { FileService, refineEntities } from 'nestjs-refine';
import { afterAll, beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { useFolder } from '../features/files/support.js';
import { startApp, useApp } from '../support/index.js';
import { appOptions, SECRET } from './app.js';
import { bytesOf, handedOut, loadRows, loadTables, pathOf, WRITTEN_AT } from './fixtures.js';

const ada = { token: new JwtService({ secret: SECRET, signOptions: { expiresIn: '1y' } }).sign({ sub: 'ada' }) };
const { refreshToken, file } = handedOut;
const FIRST = {
  title: '=1+1, "é"',
  total: '12345678901234567.89',
  sentAt: '2026-02-01T10:00:00.123Z',
  terms: { days: 30 },
};
const SECOND = { title: 'Second', total: '5', sentAt: '2026-02-02T00:00:00Z' };
const CONTENT = 'Paid in full.\n';

let pending: string[] = [];

/** Stands for the file that `mikro-orm migration:create` writes, which is these same statements. */
class Upgrade extends Migration {
  up() {
    for (const statement of pending) this.addSql(statement);
  }
}

const folder = useFolder();
const app = useApp(() => ({
  ...appOptions({ folder: folder.path }),
  orm: { extensions: [Migrator], migrations: { migrationsList: [Upgrade], snapshot: false, silent: true } },
}));

async function importExport(raw: Buffer) {
  await app.reset();
  const headers = { 'content-type': 'application/octet-stream' };
  await app.request('POST', '/invoices/import?tz=Asia/Tokyo', { ...ada, raw, headers });
}

const refresh = () => app.post('/auth/refresh', { refreshToken });
const repeat = () => app.post('/invoices', SECOND, { ...ada, headers: { 'idempotency-key': 'second' } });
const download = () => app.get(`/_files/${file}`, ada);
const sweepLater = () => {
  vi.setSystemTime('2027-01-01');
  return app.app.get(FileService).sweep();
};

beforeAll(() => loadTables(app));
beforeEach(async () => {
  vi.useFakeTimers({ toFake: ['Date'], now: WRITTEN_AT });
  cpSync(pathOf('files'), folder.path, { recursive: true });
  await loadRows(app);
});
afterAll(() => void vi.useRealTimers());

describe('what version 1 stored', () => {
  it("has tables that lack nothing but indexes, and rows in each of the module's", async () => {
    const statements = (await app.orm.schema.getUpdateSchemaSQL({ wrap: false })).split('\n').filter(Boolean);
    expect(statements.map((statement) => /^create index "(\w+)"/.exec(statement)?.[1] ?? statement).toSorted()).toEqual(
      [
        'refine_audit_request_id_resource_index',
        'refine_audit_resource_id_index',
        'refine_audit_resource_operation_id_index',
      ],
    );
    for (const table of refineEntities) expect(await app.em().count(table), table.meta.tableName).toBeGreaterThan(0);
  });

  it('refreshes a session', async () => {
    expect((await refresh()).body.user).toEqual({ sub: 'ada', roles: ['clerk'] });
  });

  it('ends a session 8 hours after its sign-in, as the app has no `refresh`', async () => {
    vi.setSystemTime(WRITTEN_AT.getTime() + 8 * 3600_000);
    expect((await refresh()).status).toBe(401);
  });

  it('takes a challenge that was handed out, and remembers one that was used', async () => {
    const signIn = (captcha: string) => app.post('/auth/login', { email: 'ada@example.com', password: 'x', captcha });
    expect((await signIn(handedOut.usedCaptcha)).body.errors).toEqual({ captcha: ['has been used'] });
    expect((await signIn(handedOut.freshCaptcha)).status).toBe(200);
  });

  it('replays an answer', async () => {
    expect(await repeat()).toMatchObject({
      status: 201,
      headers: { location: '/invoices/2', 'idempotent-replayed': 'true' },
      body: { data: { id: 2, total: '5.00' } },
    });
  });

  it('lists audit entries', async () => {
    expect((await app.get('/_audit?resource=invoices&sort=id', ada)).body.data).toMatchObject([
      { operation: 'create', recordId: '1', userId: 'ada', after: FIRST, transport: null },
      { operation: 'create', recordId: '2' },
      { operation: 'update', before: { total: '5.00' }, after: { total: '7.50' } },
    ]);
  });

  it('serves the file that a record names, keeps it, and deletes it after its record', async () => {
    expect((await app.get('/invoices/1', ada)).body.data.scan).toBe(file);
    expect(await sweepLater()).toBe(0);
    expect(await download()).toMatchObject({
      text: CONTENT,
      headers: { 'content-disposition': expect.stringContaining('scan.txt') },
    });
    await app.delete('/invoices/1', ada);
    expect([await sweepLater(), folder.names()]).toEqual([1, []]);
  });

  it('finds a file in S3 under its key', async () => {
    const s3 = createServer(({ url }, response) => {
      response.statusCode = url!.split('?')[0] === `/scans/app/${file}` ? 200 : 403;
      response.end(CONTENT);
    }).listen(0, '127.0.0.1');
    await once(s3, 'listening');
    const endpoint = `http://127.0.0.1:${(s3.address() as AddressInfo).port}`;
    const credentials = { accessKeyId: 'test', secretAccessKey: 'test' };
    const other = await startApp(appOptions({ s3: { endpoint, credentials, bucket: 'scans', prefix: 'app/' } }));
    try {
      await loadRows(other);
      expect((await other.get(`/_files/${file}`, ada)).text).toBe(CONTENT);
    } finally {
      await other.close();
      s3.close().closeAllConnections();
    }
  });

  it('reads documents, and writes them in the same form', async () => {
    const values = { seats: 10, startsAt: '2026-03-20T09:00:00.000Z', rooms: [{ name: 'North' }] };
    const { body } = await app.get('/meetings?filter[seats][gt]=9&startsAt=2026-03-20&rooms.name=North', ada);
    expect(body.data).toMatchObject([{ ...values, createdAt: WRITTEN_AT.toJSON() }]);
    await app.post('/meetings', values, ada);
    const stored = await app.sql(
      `select format_version, resource, data from refine_documents where data->>'seats' = '10'`,
    );
    expect(stored).toEqual([stored[0], stored[0]]);
  });

  it('goes on from a cursor', async () => {
    const after = async (list: string, cursor: string) => (await app.get(`${list}&cursor=${cursor}`, ada)).body.data;
    expect(await after('/invoices?sort=sentAt', handedOut.invoiceCursor)).toMatchObject([{ id: 2 }]);
    expect(await after('/meetings?sort=seats', handedOut.meetingCursor)).toMatchObject([{ seats: 10 }]);
  });

  it.each([
    ['csv', 'text/csv'],
    ['xlsx', 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'],
    ['json', 'application/json'],
    ['ndjson', 'application/x-ndjson'],
  ])('imports an export in %s', async (format, type) => {
    await app.reset();
    const raw = bytesOf(`export.${format}`);
    const answer = await app.request('POST', '/invoices/import', { ...ada, raw, headers: { 'content-type': type } });
    expect(answer.body.summary, answer.text).toMatchObject({ succeeded: 2 });
    expect((await app.get('/invoices', ada)).body.data).toMatchObject([FIRST, { total: '7.50', terms: null }]);
  });

  it('keeps the moments of an xlsx export, which stated no zone, whatever tz says', async () => {
    await importExport(bytesOf('export.xlsx'));
    expect((await app.get('/invoices', ada)).body.data).toMatchObject([FIRST, { sentAt: '2026-02-02T00:00:00.000Z' }]);
  });
});

describe('version 2 of an export, which states its zone', () => {
  it.each(['export.csv', 'export.xlsx'])('imports %s', async (name) => {
    await importExport(bytesOf(name, 2));
    expect((await app.get('/invoices', ada)).body.data).toMatchObject([
      { title: '#N/A', sentAt: '2026-02-01T10:00:00.123Z' },
      { title: 'Second', sentAt: '2026-10-25T01:30:00.000Z' },
    ]);
  });
});

describe('what a newer release stored', () => {
  const versionOf = (table: string, version: number, where = 'true') =>
    app.sql(`update ${table} set format_version = ${version} where ${where}`);
  const meeting = '/meetings/019ca945-0a00-7000-8ec4-6aa648c80d0f';

  it.each([
    ['a session', 'refine_sessions', refresh],
    ['an answer', 'refine_idempotency_keys', repeat],
    ['a download', 'refine_files', download],
    ['the release of a file', 'refine_files', () => app.patch('/invoices/1', { scan: null }, ada)],
    ['a document', 'refine_documents', () => app.get(meeting, ada)],
    ['a change of a document', 'refine_documents', () => app.patch(meeting, { seats: 1 }, ada)],
    ['a filter that would pass over a document', 'refine_documents', () => app.get('/meetings?seats=0', ada)],
    ['an aggregate of documents', 'refine_documents', () => app.get('/meetings/aggregate', ada)],
  ])('gives a 503 for %s, and leaves it as it is', async (_name, table, ask) => {
    await versionOf(table, 2);
    const before = await app.sql(`select * from ${table} order by id`);
    app.logs.clear();
    expect(await ask()).toMatchObject({ status: 503, headers: { 'retry-after': '5' } });
    expect(app.logs.join('\n')).toContain(`${table} holds a row that a newer release`);
    expect(await app.sql(`select * from ${table} order by id`)).toEqual(before);
    await versionOf(table, 1);
    expect((await ask()).status).toBeLessThan(300);
  });

  it('is left out of the audit log', async () => {
    await versionOf('refine_audit', 2, 'id = 3');
    expect((await app.get('/_audit?resource=invoices', ada)).body.total).toBe(2);
  });

  it('is not swept away', async () => {
    await app.delete('/invoices/1', ada);
    await versionOf('refine_files', 2);
    expect([await sweepLater(), folder.names()]).toEqual([0, [file]]);
  });

  it('is refused as a cursor', async () => {
    const { status, body } = await app.get(`/invoices?sort=sentAt&cursor=2${handedOut.invoiceCursor.slice(1)}`, ada);
    expect([status, body.message]).toEqual([400, expect.stringContaining('Start again')]);
  });
});

it("brings the module's tables up to date through MikroORM's migrations, and keeps their rows", async () => {
  await app.sql('drop table refine_documents');
  await app.sql('alter table refine_audit drop column request_id');
  expect((await app.get('/meetings', ada)).status).toBeGreaterThanOrEqual(500);

  const { up } = await app.orm.schema.getUpdateSchemaMigrationSQL({ wrap: false });
  pending = up.split('\n').filter(Boolean);
  expect(await app.orm.migrator.up()).toMatchObject([{ name: 'Upgrade' }]);

  expect(await app.orm.schema.getUpdateSchemaSQL({ wrap: false })).toBe('');
  expect((await app.get('/meetings', ada)).body.total).toBe(0);
  expect((await app.get('/_audit?resource=invoices', ada)).body.total).toBe(3);
  expect((await refresh()).status).toBe(200);
});
