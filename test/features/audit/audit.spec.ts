import { getResourceToken, type ResourceService } from 'nestjs-refine';
import type { AuditEntry } from 'nestjs-refine/client';
import { beforeEach, expect, it, vi } from 'vitest';
import { Storage } from '../../../libs/refine/src/storage/storage.js';
import { as, newsroom, SECRET, Story, Topic } from '../../fixtures/newsroom.js';
import { describeOnAdapters, type RequestOptions, startApp, useApp } from '../../support/index.js';

describeOnAdapters('the audit log', (adapter) => {
  const app = useApp(newsroom({ adapter, refine: { limits: { answerRows: 20 } } }));
  beforeEach(() => app.reset());
  const entries = async (query = '', caller: RequestOptions = as.admin) =>
    (await app.get(`/_audit?sort=id&pageSize=20&${query}`, caller)).body.data as AuditEntry[];
  const lines = async (query?: string, caller?: RequestOptions) =>
    (await entries(query, caller)).map(({ operation, resource, recordId }) => `${operation} ${resource} ${recordId}`);

  it('records who did what, when, and by which request', async () => {
    const start = Date.now();
    await app.post('/stories', { title: 'First' }, as.editor);
    await app.patch('/stories/1?fields=id', { title: 'Second' }, { ...as.editor, headers: { 'x-request-id': 'abc' } });
    const { body, headers } = await app.get('/_audit', as.admin);
    expect(headers['x-total-count']).toBe('2');
    expect(body.data[0]).toEqual({
      id: '2',
      createdAt: expect.toSatisfy((date: string) => Date.parse(date) >= start),
      resource: 'stories',
      recordId: '1',
      operation: 'update',
      action: null,
      userId: '2',
      userName: 'User 2',
      before: { title: 'First', version: 1, updatedAt: expect.any(String) },
      after: { title: 'Second', version: 2, updatedAt: expect.any(String) },
      transport: 'rest',
      method: 'PATCH',
      url: '/stories/1',
      ip: '127.0.0.1',
      requestId: 'abc',
    });
    expect(body.data[1]).toMatchObject({
      operation: 'create',
      before: null,
      after: { id: 1, title: 'First', topic: null },
    });
  });

  it('records every path that writes', async () => {
    await app.post('/stories/batch', [{ title: 'One', quotes: [{ text: 'Hi' }] }, { title: 'Two' }], {
      ...as.admin,
      headers: { 'x-request-id': undefined },
    });
    await app.post('/stories?onConflict=update&key=title', { title: 'Two', views: 3 }, as.admin);
    await app.post('/stories/1/actions/publish', {}, as.admin);
    await app.patch('/stories/1/quotes/1', { text: 'Ho' }, as.admin);
    await app.delete('/stories/2', as.admin);
    await app.post('/stories/2/restore', {}, as.admin);
    await app.delete('/stories/batch?ids=2&purge=true', as.admin);
    await app.app.get<ResourceService<Story>>(getResourceToken(Story)).asSystem().update(1, { views: 9 });
    expect(await lines()).toEqual([
      'create quotes 1',
      'create stories 1',
      'create stories 2',
      'update stories 2',
      'update stories 1',
      'update quotes 1',
      'delete stories 2',
      'restore stories 2',
      'purge stories 2',
      'update stories 1',
    ]);
    const all = await entries();
    expect(new Set(all.slice(0, 4).map(({ requestId }) => requestId)).size).toBe(2);
    expect(all[4]).toMatchObject({ action: 'publish', after: { published: true } });
    expect(all[8]).toMatchObject({ before: { title: 'Two' }, after: null });
    expect(all[9]).toMatchObject({ userId: null, transport: 'code', method: null, requestId: null });
    expect(await entries('transport=code')).toEqual([all[9]]);
    expect(await entries('transport=rest,mcp')).toEqual(all.slice(0, 9));
    expect((await app.get('/_audit?transport=soap', as.admin)).body.message).toContain('rest, graphql, mcp, code');
  });

  it('records nothing of a write that is undone, that changes nothing, or whose resource opts out', async () => {
    await app.post('/stories', { title: 'Kept' }, as.admin);
    expect((await app.post('/stories/batch', [{ title: 'Lost' }, { title: 'Refused late' }], as.admin)).status).toBe(
      422,
    );
    await app.patch('/stories/1', { title: 'Kept' }, as.admin);
    expect((await app.post('/bureaus', { nation: 'US', state: 'CA', city: 'Davis' })).status).toBe(201);
    expect(await app.db.rows('RefineAuditEntry', ['resource', 'formatVersion'])).toEqual([
      { resource: 'stories', formatVersion: 1 },
    ]);
  });

  it('undoes a write whose entry cannot be stored', async () => {
    const storage = app.app.get(Storage);
    const insert = storage.insert.bind(storage);
    // An entry is refused by the store itself when it is written twice with one key.
    const spy = vi.spyOn(storage, 'insert').mockImplementation((resource, rows) => {
      const isEntry = resource.className === 'RefineAuditEntry';
      return insert(resource, isEntry ? [...rows, ...rows].map((row) => ({ ...row, id: '1' })) : rows);
    });
    const { status } = await app.post('/topics', { name: 'Sport' }, as.admin);
    spy.mockRestore();
    expect(status).toBeGreaterThanOrEqual(400);
    expect(await app.db.rows('Topic')).toEqual([]);
  });

  it('never stores a hidden or a write-only value', async () => {
    await app.post('/stories', { title: 'First', password: 'hunter2' }, as.admin);
    await app.patch('/stories/1', { password: 'hunter3' }, as.admin);
    const rows = await app.db.rows('RefineAuditEntry');
    expect(rows).toHaveLength(2);
    expect(JSON.stringify(rows)).not.toMatch(/hunter|pepper|password|salt/);
  });

  it('shows each reader only the fields and the members that they may read', async () => {
    await app.post('/topics/batch', [{ name: 'Open' }, { name: 'Inside', internal: true }], as.admin);
    await app.post('/stories', { title: 'First', published: true, source: 'A friend', related: [1] }, as.editor);
    await app.patch('/stories/1', { fee: 50, related: [1, 2] }, as.admin);
    const [byAdmin, byWriter, byReader] = await Promise.all(
      [as.admin, as.editor, as.reader].map((caller) => entries('resource=stories', caller)),
    );
    expect(byAdmin![1]).toMatchObject({ before: { fee: null, related: [] }, after: { fee: 50, related: [{ id: 2 }] } });
    expect(byWriter![0]!.after).toMatchObject({ source: 'A friend' });
    expect(JSON.stringify(byWriter)).not.toContain('fee');
    expect(byReader![0]!.after).toMatchObject({ related: [{ id: 1 }] });
    expect(JSON.stringify(byReader)).not.toMatch(/fee|"source|"id":2/);
    expect(byReader![1]!.after).not.toHaveProperty('related');
  });

  it('shows no more than an output DTO does', async () => {
    await app.post('/contacts', { email: 'a@example.com', secret: 'long enough' }, as.admin);
    expect((await entries())[0]!.after).toEqual({ id: 1, email: 'a@example.com' });
  });

  it('has no entries of a record that the caller cannot read, in the total either', async () => {
    await app.post(
      '/stories/batch',
      [{ title: 'Draft' }, { title: 'Public', published: true, quotes: [{ text: 'Hi' }] }],
      as.admin,
    );
    expect((await app.get('/_audit', as.reader)).body).toMatchObject({
      total: 1,
      data: [{ resource: 'stories', recordId: '2' }],
    });
    expect(await lines('resource=stories&recordId=1', as.reader)).toEqual([]);
    expect(await lines('resource=quotes', as.editor)).toEqual([]);
    await app.delete('/stories/2', as.admin);
    expect(await lines('', as.reader)).toEqual([]);
    expect(await lines('recordId=2', as.editor)).toEqual(['create stories 2', 'delete stories 2']);
  });

  it("shows an owner the removal of their record, and never the history of its key's next holder or last", async () => {
    await app.post('/memos', { id: 'plan', text: 'Mine' }, as.reader);
    await app.delete('/memos/plan', as.reader);
    await app.post('/memos', { id: 'plan', text: 'Theirs' }, as.other);
    expect(await entries('', as.reader)).toMatchObject([{ operation: 'delete', before: { text: 'Mine' } }]);
    expect(await entries('', as.other)).toMatchObject([{ operation: 'create', after: { text: 'Theirs' } }]);
  });

  it("obeys the ORM's own filters", async () => {
    const at = (desk: string) => ({ ...as.reader, headers: { 'x-desk': desk } });
    await app.post('/rota', { desk: 'day' }, at('day'));
    await app.post('/rota', { desk: 'night' }, at('night'));
    expect(await lines('', at('night'))).toEqual(['create rota 2']);
  });

  it('is filtered, sorted and paged like any list', async () => {
    await app.post('/stories/batch', [{ title: 'One' }, { title: 'Two' }], {
      ...as.admin,
      headers: { 'x-request-id': undefined },
    });
    await app.delete('/stories/1', as.editor);
    expect(await lines('userId=2')).toEqual(['delete stories 1']);
    expect(await lines('resource=stories&recordId=1&filter[operation][ne]=delete')).toEqual(['create stories 1']);
    expect(await lines('filter[createdAt][lt]=2020-01-01')).toEqual([]);
    const { meta } = (await app.get('/_audit?cursor=&pageSize=2', as.admin)).body;
    expect((await app.get(`/_audit?pageSize=2&cursor=${meta.cursor.next}`, as.admin)).body.data).toMatchObject([
      { id: '1' },
    ]);
  });

  it.each(['filter[after.fee]=50', 'sort=before', 'filter[owners.ownerId]=3', 'fields=after', 'operation=burn'])(
    'refuses ?%s',
    async (query) => {
      expect((await app.get(`/_audit?${query}`, as.admin)).status).toBe(400);
    },
  );

  it('serves a caller whose rules pick more records than an answer may hold', async () => {
    const stories = Array.from({ length: 21 }, (_, index) => ({ title: `Story ${index}`, published: true }));
    for (const some of [stories.slice(0, 10), stories.slice(10)]) await app.post('/stories/batch', some, as.admin);
    expect((await app.get('/_audit?pageSize=1', as.reader)).body).toMatchObject({
      total: 21,
      data: [{ recordId: '21' }],
    });
    expect(await lines('resource=stories&recordId=21', as.reader)).toEqual(['create stories 21']);
  });
});

it('refuses the log to callers without a rule, and has none unless switched on', async () => {
  const options = { resources: [Topic], providers: [] };
  const app = await startApp(newsroom(options));
  const statuses = [(await app.get('/_audit')).status, (await app.get('/_audit', as.admin)).status];
  await app.close();
  const plain = await startApp(newsroom({ ...options, refine: { audit: false, live: false } }));
  statuses.push((await plain.get('/_audit', as.admin)).status, (await plain.get('/_live', as.admin)).status);
  await plain.close();
  expect(statuses).toEqual([401, 403, 404, 404]);
});

it('stops the boot when the ORM lacks its table', async () => {
  await expect(startApp(newsroom({ entities: [], refine: { auth: { jwt: { secret: SECRET } } } }))).rejects.toThrow(
    /refine_audit.*refineEntities/,
  );
});
