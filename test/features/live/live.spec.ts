import { ResourceRegistry } from 'nestjs-refine';
import { beforeEach, expect, it, vi } from 'vitest';
import { Changes } from '../../../libs/refine/src/core/operations/changes.js';
import { as, Bureau, newsroom, tokenOf } from '../../fixtures/newsroom.js';
import { describeOnAdapters, startApp, useApp } from '../../support/index.js';
import { follow } from '../../support/live.js';

describeOnAdapters('live events', (adapter) => {
  const app = useApp(newsroom({ adapter, refine: { live: { heartbeatMs: 50, backlogBytes: 100_000 } } }));
  beforeEach(() => app.reset());
  const open = (caller?: { token: string }, query = '') => follow(`${app.url}/_live${query}`, caller?.token);
  /** A change that everybody hears, and so the end of what came before it. */
  const mark = async () => {
    await app.post('/topics', { name: 'Mark' }, as.admin);
    return 'topics created 1';
  };

  it('carries the ids of every resource on one connection, in order', async () => {
    const stream = await open(as.admin);
    expect(stream.response.headers).toMatchObject({
      'content-type': 'text/event-stream',
      'cache-control': 'no-store, no-transform',
    });
    await app.post('/stories/batch', [{ title: 'One' }, { title: 'Two' }], as.admin);
    await stream.until('stories created 1,2');
    await app.patch('/stories/1', { title: 'Secret words', quotes: [{ text: 'Hi' }] }, as.admin);
    await app.delete('/stories/2', as.admin);
    await app.post('/stories/2/restore', {}, as.admin);
    expect(await stream.until(await mark())).toEqual([
      'stories created 1,2',
      'quotes created 1',
      'stories updated 1',
      'stories deleted 2',
      'stories created 2',
      'topics created 1',
    ]);
    expect(stream.text()).toMatch(/^event: ready\n/);
    expect(stream.text()).not.toContain('Secret');
  });

  it('tells nothing of a write that is undone', async () => {
    const stream = await open(as.admin);
    await app.post('/stories/batch', [{ title: 'Lost' }, { title: 'Refused late' }], as.admin);
    expect(await stream.until(await mark())).toEqual(['topics created 1']);
  });

  it('tells only of the rows that the caller may list, and of those that cease to be', async () => {
    const [stranger, reader] = [await open(), await open(as.reader)];
    await app.post(
      '/stories/batch',
      [{ title: 'Draft' }, { title: 'Open', published: true }, { title: 'Later' }, { title: 'Gone', published: true }],
      as.admin,
    );
    await reader.until('stories created 2,4');
    await app.patch('/stories/1', { title: 'Still a draft', quotes: [{ text: 'Hi' }] }, as.admin);
    await app.patch('/stories/2', { published: false }, as.admin);
    await app.post('/stories/3/actions/publish', {}, as.admin);
    await reader.until('stories updated 3');
    await app.post('/stories/3/actions/withdraw', {}, as.admin);
    await app.delete('/stories/batch?ids=1,4&purge=true', as.admin);
    const end = await mark();
    for (const stream of [stranger, reader])
      expect(await stream.until(end)).toEqual([
        'stories created 2,4',
        'stories deleted 2',
        'stories updated 3',
        'stories deleted 3',
        'stories deleted 4',
        end,
      ]);
  });

  it('keeps owners apart, and asks the database once for those who share a condition', async () => {
    const [mine, again, theirs] = [await open(as.reader), await open(as.reader), await open(as.other)];
    await app.post('/memos', { id: 'plan', text: 'Mine' }, as.reader);
    await again.until('memos created plan');
    app.statements.clear();
    await app.delete('/memos/plan', as.reader);
    const end = await mark();
    expect(await mine.until(end)).toEqual(['memos created plan', 'memos deleted plan', end]);
    expect(await theirs.until(end)).toEqual([end]);
    // The write's own statements lock the row, or load the whole of it.
    const byOwner = app.statements.filter((text) => /["`]owner_id["`]\)? = |ownerId: /.test(text));
    expect(
      byOwner.filter((text) => !/["`]text["`]|for (no key )?update| as k0|'\$unset': '_refine'|insertMany/.test(text)),
    ).toHaveLength(1);
  });

  it("applies the ORM's filters as they are in the subscriber's request", async () => {
    const at = (desk: string) => follow(`${app.url}/_live`, as.reader.token, { 'x-desk': desk });
    const [day, night] = [await at('day'), await at('night')];
    const writer = { ...as.admin, headers: { 'x-desk': 'day' } };
    await app.post('/rota', { desk: 'day' }, writer);
    await day.until('rota created 1');
    await app.delete('/rota/1', writer);
    const end = await mark();
    expect(await day.until(end)).toEqual(['rota created 1', 'rota deleted 1', end]);
    expect(await night.until(end)).toEqual([end]);
  });

  it('follows only the resources that are named, and none that only a guard protects', async () => {
    const [some, all] = [await open(as.admin, '?resources=topics'), await open(as.admin)];
    expect((await app.post('/vaults', { code: 'x' }, { ...as.admin, headers: { 'x-key': 'open' } })).status).toBe(201);
    await app.post('/stories', { title: 'One' }, as.admin);
    const end = await mark();
    expect(await some.until(end)).toEqual([end]);
    expect(await all.until(end)).toEqual(['stories created 1', end]);
  });

  it('refuses a bad token, a token in the URL and a resource that the caller cannot list', async () => {
    expect((await app.get('/_live', { token: 'nonsense' })).status).toBe(401);
    expect((await app.get(`/_live?token=${as.admin.token}`)).status).toBe(400);
    expect((await app.get('/_live?resources=contacts', as.reader)).body.message).toMatch(
      'there is no resource "contacts" to follow',
    );
    expect((await app.request('HEAD', '/_live')).status).toBe(200);
  });

  it('has heartbeats, and ends when the token does', async () => {
    const stream = await open({ token: tokenOf('3', 'reader', 2) });
    await stream.closed;
    expect(stream.response.complete).toBe(true);
    expect(stream.text()).toContain('\n\n:\n\n');
  });

  it('drops a consumer that falls behind, and goes on serving the others', async () => {
    const [slow, quick] = [await open(as.reader), await open(as.other, '?resources=topics')];
    slow.response.pause();
    // The operating system buffers a few megabytes before the server notices.
    const resource = app.app.get(ResourceRegistry).get(Bureau);
    const events = Array.from({ length: 1000 }, (_, index) => String(index).padEnd(250, 'x')).map((id) => ({
      type: 'created' as const,
      resource,
      id,
      after: { id },
      caller: { roles: [] },
    }));
    for (let round = 0; round < 80; round++) await app.app.get(Changes).publish(events);
    const end = await mark();
    expect(await quick.until(end)).toEqual([end]);
    slow.response.resume();
    await slow.closed;
    expect(slow.changes()).not.toContain(end);
  });

  it('ends properly when the app closes, and does not keep it from closing', async () => {
    const own = await startApp(newsroom({ adapter }));
    const stream = await follow(`${own.url}/_live`);
    vi.spyOn(own.app.getHttpServer(), 'closeAllConnections').mockImplementationOnce(() => undefined);
    await own.close();
    await stream.closed;
    expect(stream.response.complete).toBe(true);
  });
});
