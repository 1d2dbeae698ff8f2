import { hasAnyRole } from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import { as, newsroom, tokenOf } from '../../fixtures/newsroom.js';
import { describeOnAdapters, type RequestOptions, useApp } from '../../support/index.js';
import { ACCEPT, connect, post, resultIn, toolCall } from './support.js';

const named = (items: { name: string }[] = []) => items.map(({ name }) => name);

describeOnAdapters('the tools of MCP', (adapter) => {
  const mcp = { writes: true, answerBytes: 12_000, access: hasAnyRole('admin', 'editor', 'reader') };
  const app = useApp(newsroom({ adapter, refine: { mcp, prefix: 'api' } }));
  const assistantOf = (caller: RequestOptions, mode?: 'legacy') => connect(`${app.url}/api/mcp`, caller, mode);
  const rest = async (path: string, caller = as.admin) => (await app.get(`/api${path}`, caller)).body;

  beforeEach(async () => {
    await app.reset();
    await app.post('/api/topics/batch', [{ name: 'Sport' }, { name: 'Plans', internal: true }], as.admin);
    const stories = [
      { title: 'First', published: true, views: 5, fee: 10, topic: 1, related: [1, 2] },
      { title: 'Second', published: true, views: 500, fee: 20, topic: 1 },
      { title: 'Draft', views: 1, topic: 2, quotes: [{ text: 'Soon' }] },
    ];
    expect((await app.post('/api/stories/batch', stories, as.admin)).status).toBe(201);
  });

  it.each([['modern', undefined] as const, ['legacy', 'legacy'] as const])(
    'are eight, with all four hints, for a %s client',
    async (era, mode) => {
      const { client, use } = await assistantOf(as.reader, mode);
      expect(client.getProtocolEra()).toBe(era);
      const { tools } = await client.listTools();
      const hints = tools.map(
        ({ name, annotations: { readOnlyHint, destructiveHint, idempotentHint, openWorldHint } = {} }) =>
          [name, readOnlyHint, destructiveHint, idempotentHint, openWorldHint].join(),
      );
      expect(hints).toEqual([
        ...['describe', 'list', 'get', 'aggregate'].map((name) => `${name},true,false,true,false`),
        'create,false,false,false,false',
        'update,false,true,false,false',
        'delete,false,true,true,false',
        'run_action,false,true,false,true',
      ]);
      for (const { inputSchema } of tools.slice(1)) expect(inputSchema.required).toContain('resource');
      expect((await use('list', { resource: 'stories' })).total).toBe(2);
      await expect(client.callTool({ name: 'lists' })).rejects.toThrow('Did you mean "list"?');
    },
  );

  it('describe to each caller only what they may use', async () => {
    const { resources, operators } = await (await assistantOf(as.reader)).use('describe');
    expect(named(resources)).toEqual(['stories', 'topics', 'memos', 'bureaus', 'rota']);
    const [stories] = resources;
    expect(stories).toMatchObject({
      tools: ['list', 'get', 'aggregate', 'update'],
      trash: true,
      versionField: 'version',
    });
    expect(stories.actions).toBeUndefined();
    expect(JSON.stringify(resources)).not.toMatch(/"(fee|salt|digest|rent)"/);
    const stage = stories.fields.find(({ name }) => name === 'stage');
    expect([stage.values, operators[stage.filter]]).toEqual([
      ['draft', 'inReview'],
      ['eq', 'in'],
    ]);
    expect(stories.scopes).toEqual([
      { name: 'popular', description: 'Often read', params: [{ name: 'min', type: 'integer', default: 100 }] },
    ]);

    const [whole] = (await (await assistantOf(as.admin)).use('describe', { resource: 'stories' })).resources;
    expect(named(whole.fields)).toContain('fee');
    expect(whole.fields).toContainEqual(expect.objectContaining({ name: 'title', required: true, minLength: 3 }));
    expect(whole.actions).toEqual([
      { name: 'publish', on: 'record', input: [{ name: 'note', type: 'text', maxLength: 20 }] },
      { name: 'withdraw', on: 'record' },
    ]);
    expect(named(whole.relations.find(({ name }) => name === 'quotes').nested.fields)).toContain('text');
  });

  it('read what REST reads', async () => {
    const { use } = await assistantOf(as.reader);
    const filters = [{ field: 'views', operator: 'gt', value: 1 }];
    expect(
      await use('list', { resource: 'stories', filters, sort: ['-views'], pageSize: 1, page: 2, include: ['related'] }),
    ).toEqual(await rest('/stories?filter[views][gt]=1&sort=-views&pageSize=1&page=2&include=related', as.reader));
    expect(
      await use('list', { resource: 'stories', search: 'sec', scopes: { popular: {} }, fields: ['title'], page: null }),
    ).toMatchObject({
      data: [{ id: 2, title: 'Second' }],
      total: 1,
    });
    const include = [{ path: 'related', limit: 1, fields: ['name'] }];
    expect(await use('get', { resource: 'stories', id: '1', include, can: true })).toEqual(
      await rest('/stories/1?include[related][limit]=1&include[related][fields]=name&can=true', as.reader),
    );
  });

  it('make reports', async () => {
    const { use } = await assistantOf(as.admin);
    const report = { groupBy: ['topic'], metrics: ['count', 'sum:views'], sort: ['-count'], limit: 5, labels: true };
    expect((await use('aggregate', { resource: 'stories', ...report, having: { count: { gte: 2 } } })).data).toEqual([
      { group: { topic: 1 }, labels: { topic: 'Sport' }, count: 2, sum: { views: 505 } },
    ]);
  });

  it('write as the caller, and say so in the audit log', async () => {
    const { use } = await assistantOf(as.editor);
    const { data } = await use('create', { resource: 'stories', data: { title: 'Mine', quotes: [{ text: 'Hi' }] } });
    expect(data).toMatchObject({ id: 4, title: 'Mine', writerId: '2' });
    const changed = await use('update', { resource: 'stories', id: 4, data: { views: 3 }, fields: ['views'] });
    expect(changed).toEqual({ data: { id: 4, views: 3 } });
    const published = await use('run_action', { resource: 'stories', action: 'publish', id: 4, data: { note: 'Go' } });
    expect(published.data.published).toBe(true);
    expect(await use('delete', { resource: 'stories', id: 4 })).toEqual({ data: { id: 4 } });

    const entries = (await rest('/_audit?transport=mcp&resource=stories&sort=id')).data;
    expect(entries.map(({ operation, transport, userId }) => `${operation} ${transport} ${userId}`)).toEqual([
      'create mcp 2',
      'update mcp 2',
      'update mcp 2',
      'delete mcp 2',
    ]);
    expect((await rest('/_audit?transport=rest&resource=stories')).total).toBe(3);
  });

  it('are refused as REST is, and tell how to mend the call', async () => {
    const { fail } = await assistantOf(as.reader);
    const refusals: [string, object, string, RegExp][] = [
      ['list', { resource: 'storys' }, 'not_found', /Did you mean "stories"/],
      ['list', { resource: 'contact' }, 'not_found', /Choose from: stories, topics, memos, bureaus, rota\./],
      ['list', { resource: 'contacts' }, 'forbidden', /may not/],
      ['describe', { resource: 'contacts' }, 'forbidden', /may not/],
      ['list', {}, 'invalid_query', /^resource: it is required/],
      ['list', { resource: 'stories', filter: [] }, 'invalid_query', /Did you mean "filters"/],
      ['list', { resource: 'stories', limit: 5 }, 'invalid_query', /Choose from: .*pageSize/],
      ['list', { resource: 'stories', timeZone: 'Mars' }, 'invalid_query', /^timeZone: /],
      ['list', { resource: 'stories', sort: 'title' }, 'invalid_query', /^sort: it must be a list/],
      ['list', { resource: 'stories', sort: ['titel'] }, 'invalid_query', /Did you mean "title"/],
      ['list', { resource: 'stories', filters: [{ field: 'fee', operator: 'gt', value: 1 }] }, 'invalid_query', /fee/],
      ['list', { resource: 'stories', include: [{ path: 'related', limt: 1 }] }, 'invalid_query', /"limit"/],
      ['list', { resource: 'stories', pageSize: 51 }, 'limit_exceeded', /at most 50/],
      ['get', { resource: 'stories', id: 3 }, 'not_found', /no record/],
      ['create', { resource: 'stories', data: { title: 'Mine' } }, 'forbidden', /may not/],
      ['update', { resource: 'stories', id: 1, data: { views: 0 } }, 'forbidden', /may not/],
      ['delete', { resource: 'stories', id: 1, dryrun: true }, 'invalid_query', /Did you mean "dryRun"/],
      ['run_action', { resource: 'stories', action: 'publish', id: 1 }, 'forbidden', /may not/],
      ['run_action', { resource: 'stories', action: 'publis', id: 1 }, 'not_found', /"publis"\.$/],
    ];
    for (const [tool, args, code, message] of refusals)
      expect(await fail(tool, args), JSON.stringify(args)).toMatchObject({
        code,
        message: expect.stringMatching(message),
        hint: expect.any(String),
      });

    const editor = await assistantOf(as.editor);
    const { errors } = (await app.post('/api/stories', { title: 'x', views: 'many' }, as.editor)).body;
    const invalid = await editor.fail('create', { resource: 'stories', data: { title: 'x', views: 'many' } });
    expect(invalid).toMatchObject({ statusCode: 422, code: 'validation_failed', errors });
    expect((await editor.fail('run_action', { resource: 'stories', action: 'publish' })).message).toMatch(
      /give its id/,
    );
  });

  it('do not reach a resource that only guards protect', async () => {
    const withKey = { ...as.admin, headers: { 'x-key': 'open' } };
    expect((await app.get('/api/vaults', withKey)).status).toBe(200);
    const { fail } = await assistantOf(withKey);
    expect((await fail('list', { resource: 'vaults' })).code).toBe('not_found');
    expect((await fail('create', { resource: 'vaults', data: { code: 'x' } })).code).toBe('not_found');
  });

  it('keep their answers small, and say how to get the rest', async () => {
    const { use, fail } = await assistantOf(as.admin);
    for (const id of [1, 2, 3]) await app.patch(`/api/stories/${id}`, { body: 'é'.repeat(2_500) }, as.admin);
    const first = await use('list', { resource: 'stories' });
    expect(first).toMatchObject({ data: [{ id: 3 }, { id: 2 }], total: 3, meta: { truncated: true, nextOffset: 2 } });
    expect(Buffer.byteLength(JSON.stringify(first))).toBeLessThan(mcp.answerBytes);
    expect((await use('list', { resource: 'stories', offset: 2 })).data).toMatchObject([{ id: 1 }]);

    const written = await use('update', { resource: 'stories', id: 3, data: { body: 'x'.repeat(12_000) } });
    expect(written).toEqual({ data: { id: 3 }, notice: expect.stringContaining('too large') });
    for (const refused of [
      await fail('get', { resource: 'stories', id: 3 }),
      await fail('list', { resource: 'stories' }),
    ])
      expect(refused.message).toMatch(/12000 bytes \(mcp\.answerBytes\)\. Name the `fields`/);
    expect((await use('get', { resource: 'stories', id: 3, fields: ['title'] })).data.title).toBe('Draft');
  });

  it('keep every digit of a long number', async () => {
    const data = { nation: 'US', state: 'CA', city: 'LA', config: { ref: 0 } };
    const raw = JSON.stringify(toolCall('create', { resource: 'bureaus', data })).replace(
      '"ref":0',
      '"ref":1234567890123456789',
    );
    const answer = await app.request('POST', '/api/mcp', { ...as.admin, raw, headers: ACCEPT });
    expect(resultIn(answer).content[0].text).toContain('"ref":1234567890123456789');
  });

  it('take one message in a request, by POST', async () => {
    const message = toolCall('list', { resource: 'stories' });
    expect((await post(app, '/api/mcp', [message, message], as.admin)).body.message).toMatch(/one message/);
    expect((await post(app, '/api/mcp', { hello: 1 }, as.admin)).status).toBe(400);
    expect((await app.request('POST', '/api/mcp', { ...as.admin, raw: '{', headers: ACCEPT })).status).toBe(400);
    expect((await app.request('POST', '/api/mcp', { ...as.admin, headers: ACCEPT })).status).toBe(400);
    expect(await app.get('/api/mcp', as.admin)).toMatchObject({ status: 405, headers: { allow: 'POST' } });
  });

  it('are only for those whom `access` admits, and publish no metadata for tokens that the app signs', async () => {
    const ping = { jsonrpc: '2.0', id: 1, method: 'ping' };
    expect(await post(app, '/api/mcp', ping)).toMatchObject({ status: 401, headers: { 'www-authenticate': 'Bearer' } });
    expect((await post(app, '/api/mcp', ping, { token: tokenOf('9', 'guest') })).status).toBe(403);
    expect((await app.get('/.well-known/oauth-protected-resource/api/mcp')).status).toBe(404);
  });
});
