import { once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { ResourceRegistry } from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import { Changes } from '../../../../libs/refine/src/core/operations/changes.js';
import { as, Bureau, newsroom, Topic, tokenOf } from '../../../fixtures/newsroom.js';
import { describeOnAdapters, useApp } from '../../../support/index.js';
import { connect, connectBare, expectHeard } from './sockets.js';

describeOnAdapters('GraphQL subscriptions', (adapter) => {
  const LIMIT = 40;
  const app = useApp(
    newsroom({
      adapter,
      refine: {
        live: { backlogBytes: 20_000 },
        audit: false,
        graphql: true,
        rateLimit: { requests: LIMIT, seconds: 3600, by: ({ user }) => user?.sub === 'limited' && 'limited' },
      },
    }),
  );
  beforeEach(() => app.reset());
  const open = (caller?: { token: string }, headers?: Record<string, string>) =>
    connect(`${app.url}/graphql`, caller, headers);

  it('sends the selection of each record that is created, updated or deleted, in order', async () => {
    const client = open(as.admin);
    const created = await client.subscribe('createdStory { title topic { name } }');
    const updated = await client.subscribe('updatedOneStory(input: { filter: { published: { is: true } } }) { title }');
    const deleted = await client.subscribe('deletedOneStory(input: { filter: { id: { in: [2, 3] } } }) { id }');
    await app.post('/topics', { name: 'News' }, as.admin);
    // More than a page of this resource, which is sorted the other way.
    const titles = Array.from({ length: 60 }, (_, index) => `Story ${index + 1}`);
    await app.post(
      '/stories/batch',
      titles.map((title) => ({ title, topic: 1 })),
      as.admin,
    );
    await expectHeard(created).toEqual(titles.map((title) => ({ title, topic: { name: 'News' } })));

    await app.patch('/stories/1', { title: 'Still a draft' }, as.admin);
    await app.patch('/stories/2', { published: true }, as.admin);
    await expectHeard(updated).toEqual([{ title: 'Story 2' }]);
    await app.delete('/stories/batch?ids=1,2', as.admin);
    await expectHeard(deleted).toEqual([{ id: '2' }]);
  });

  it('tells only of the records and fields that the caller may see', async () => {
    const client = open(as.reader);
    const created = await client.subscribe('createdStory { title source }');
    const deleted = await client.subscribe('deletedOneStory { id }');
    await app.post(
      '/stories/batch',
      [{ title: 'Draft' }, { title: 'Open', published: true, source: 'Secret' }],
      as.admin,
    );
    await expectHeard(created).toEqual([{ title: 'Open', source: null }]);
    await app.delete('/stories/1', as.admin);
    await app.patch('/stories/2', { published: false }, as.admin);
    await expectHeard(deleted).toEqual([{ id: '2' }]);

    for (const selection of ['createdStory { fee }', 'createdContact { email }', 'createdVault { code }'])
      expect((await client.subscribe(selection)).values).toEqual([
        [expect.objectContaining({ message: expect.stringContaining('Cannot query field') })],
      ]);
  });

  it("keeps owners apart, and applies the ORM's filters that the request has set", async () => {
    const memos = await open(as.reader).subscribe('createdMemo { text }');
    const rotas = await open(as.reader, { 'x-desk': 'sport' }).subscribe('createdRota { desk }');
    await app.post('/memos', { id: 'a', text: 'Theirs' }, as.other);
    await app.post('/memos', { id: 'b', text: 'Mine' }, as.reader);
    for (const desk of ['news', 'sport'])
      await app.post('/rota', { desk }, { ...as.admin, headers: { 'x-desk': desk } });
    await expectHeard(memos).toEqual([{ text: 'Mine' }]);
    await expectHeard(rotas).toEqual([{ desk: 'sport' }]);
  });

  it('refuses a bad filter at once, and a subscription over plain HTTP', async () => {
    const { values } = await open(as.admin).subscribe('createdStory(input: { filter: { id: { eq: "one" } } }) { id }');
    expect(values).toMatchObject([[{ extensions: { code: 'invalid_query' } }]]);
    const { status, body } = await app.post('/graphql', { query: 'subscription { createdTopic { id } }' });
    expect([status, body.errors[0].message]).toEqual([400, expect.stringContaining('needs a WebSocket')]);
  });

  it('stops watching when the client has had enough', async () => {
    const watched = () => app.app.get(Changes).isWatched(app.app.get(ResourceRegistry).get(Topic));
    const { stop } = await open().subscribe('createdTopic { id }');
    expect(watched()).toBe(true);
    stop();
    await expect.poll(watched).toBe(false);
  });

  it('drops a client that falls behind, with a code after which it connects again', async () => {
    await app.post('/bureaus', { nation: 'US', state: 'CA', city: '', directions: 'x'.repeat(60_000) });
    const { socket } = await connectBare(`${app.url}/graphql`);
    const payload = { query: 'subscription { createdBureau { directions } }' };
    socket.send(JSON.stringify({ id: '1', type: 'subscribe', payload }));
    socket.pause();
    const [changes, resource] = [app.app.get(Changes), app.app.get(ResourceRegistry).get(Bureau)];
    await expect.poll(() => changes.isWatched(resource)).toBe(true);
    const event = { type: 'created' as const, resource, id: 1, after: { id: 1 }, caller: { roles: [] } };
    while (changes.isWatched(resource)) {
      await changes.publish([event], { caller: event.caller });
      await setImmediate();
    }
    socket.resume();
    expect((await once(socket, 'close'))[0]).toBe(1013);
  });

  it('counts each operation against the rate limit, a faulty one too, and no event', async () => {
    const client = open({ token: tokenOf('limited', 'reader') });
    const created = await client.subscribe('createdTopic { id }');
    for (let index = 0; index < 3; index++) await app.post('/topics', { name: 'News' }, as.admin);
    await expectHeard(created).toHaveLength(3);
    // Connecting, subscribing and the test's own query have taken three.
    await expect(client.ask('{ nothing }')).rejects.toMatchObject([{ message: expect.stringContaining('nothing') }]);
    for (let used = 4; used < LIMIT; used++) await client.ask('{ __typename }');
    await expect(client.ask('{ __typename }')).rejects.toMatchObject([{ extensions: { code: 'too_many_requests' } }]);
  });

  it('ends when the token does, with a code after which the client connects again', async () => {
    const client = open({ token: tokenOf('3', 'reader', 2) });
    void client.subscribe('createdTopic { id }').catch(() => {});
    expect(await client.closed).toBe('4403 The token has expired');
  });

  it('does not keep the app from closing', async () => {
    const client = open();
    await client.subscribe('createdTopic { id }');
    await app.close();
    expect(await client.closed).toBe('1001 The server is stopping');
  });
});
