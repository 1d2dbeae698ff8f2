import { once } from 'node:events';
import { get, type IncomingMessage, request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { createDatabase, type TestDatabase } from '../../support/database.js';
import { follow } from '../../support/live.js';
import { ADAPTERS, eventually, heldOrder, holdWrites, rowsOf, useOrders } from './orders.js';

const start = useOrders();
const EXPORTED_ROWS = 3_000;

describe.each(ADAPTERS)('SIGTERM (%s)', (adapter) => {
  let database: TestDatabase;
  let clientUrl: string;
  beforeAll(async () => {
    database = await createDatabase();
    clientUrl = database.ormOptions.clientUrl!;
  });
  afterAll(() => database?.dispose());

  /** An export that is larger than the sockets' buffers, and that nobody reads yet. */
  async function openExport(url: string): Promise<IncomingMessage> {
    await rowsOf(clientUrl, 'truncate orders cascade');
    await rowsOf(
      clientUrl,
      `insert into orders (tag) select repeat('x', 10000) from generate_series(1, ${EXPORTED_ROWS})`,
    );
    const [response] = await once(get(`${url}/orders/export?format=ndjson`), 'response');
    return response;
  }

  it('finishes what is running, refuses what comes later, closes the streams and ends', async () => {
    // Longer than a test may take, so it is not the deadline that ends anything.
    const app = await start({ adapter, clientUrl, refine: { shutdown: { timeoutMs: 600_000 } } });
    const exported = await openExport(app.url);
    const live = await follow(`${app.url}/_live`);
    const unused = connect(Number(new URL(app.url).port), '127.0.0.1').on('error', () => undefined);
    onTestFinished(() => void unused.destroy());
    const post = () =>
      request(`${app.url}/orders`, { method: 'POST', headers: { 'content-type': 'application/json' } });
    const uploading = post();
    uploading.write('{"tag":');

    const hold = await holdWrites(clientUrl);
    const running = app.post('/orders', heldOrder('running'));
    const abandoned = post().on('error', () => undefined);
    abandoned.end(JSON.stringify(heldOrder('abandoned')));
    await hold.untilHeld(2);
    abandoned.destroy();

    const ended = app.stop('SIGTERM');
    await eventually(async () => expect((await app.get('/readyz')).body.message).toBe('The server is stopping'));
    const late = await app.post('/orders', { tag: 'late' });
    expect([late.status, late.headers['retry-after'], late.headers.connection]).toEqual([503, '1', 'close']);

    expect((await text(exported)).trimEnd().split('\n')).toHaveLength(EXPORTED_ROWS);
    const [uploaded] = await once(uploading.end('"uploaded"}'), 'response');
    expect(uploaded.resume().statusCode).toBe(201);
    await hold.release();
    expect(await running).toMatchObject({ status: 201, headers: { connection: 'close' } });
    await Promise.all([live.closed, ended]);

    expect(app.child.signalCode).toBe('SIGTERM');
    expect(await rowsOf(clientUrl, `select tag from orders where tag not like 'x%' order by tag`)).toEqual(
      ['held abandoned', 'held running', 'uploaded'].map((tag) => ({ tag })),
    );
    for (const name of ['running', 'abandoned']) expect(app.output()).toContain(`${name} ended before its provider`);
    expect(app.output()).not.toContain('ERROR');
  });

  it('serves on through `delayMs`, and breaks off after `timeoutMs` what has not finished', async () => {
    const app = await start({ adapter, clientUrl, refine: { shutdown: { delayMs: 2_000, timeoutMs: 100 } } });
    const exported = await openExport(app.url);
    const ended = app.stop('SIGTERM');
    await eventually(async () => expect((await app.get('/readyz')).body.message).toBe('The server is stopping'));
    expect((await app.get('/orders/count')).status).toBe(200);

    await ended;
    await expect(text(exported)).rejects.toThrow('aborted');
    expect(app.output()).toContain('Requests cut off after shutdown.timeoutMs: 1');
  });
});
