import { beforeAll, expect, it, vi } from 'vitest';
import { postWith, useProject } from '../../../apps/cli/project.js';
import { generateTypes } from '../../../consumers/graphql-codegen.js';
import { connect, expectHeard } from './sockets.js';

vi.setConfig({ testTimeout: 240_000 });

const project = useProject();
beforeAll(() =>
  project.write(
    'entities.js',
    postWith("title: p.string(), price: p.decimal().nullable(), stage: p.enum(['draft', 'in-review']).nullable()"),
  ),
);

it('serves GraphQL and MCP when it is told to, and only to this machine', async () => {
  const api = await project.serve('--graphql', '--mcp');
  for (const path of ['/graphiql', '/api/graphql', '/api/mcp'])
    expect(api.output.stdout).toContain(`${api.url}${path}\n`);
  const created = await connect(`${api.url}/api/graphql`, {}, { origin: 'http://localhost:5173' }).subscribe(
    'createdPost { title }',
  );
  await api.post('/api/graphql', { query: 'mutation { createOnePost(input: { post: { title: "Hi" } }) { id } }' });
  await expectHeard(created).toEqual([{ title: 'Hi' }]);
  const rebound = connect(`${api.url}/api/graphql`, {}, { host: 'example.com', origin: 'http://example.com' });
  expect(await rebound.closed).toMatch(/^4403 This API has no `auth`/);

  const headers = { accept: 'application/json, text/event-stream' };
  expect((await api.post('/api/mcp', { jsonrpc: '2.0', id: 1, method: 'tools/list' }, { headers })).text).toContain(
    '"describe"',
  );
  expect((await api.stop()).code).toBe(0);
});

it('names every package that is missing', async () => {
  const { code, stderr } = await project.without(['graphql', 'ws'], () =>
    project.run('serve', '--port', '0', '--graphql'),
  );
  expect([code, stderr]).toEqual([1, expect.stringContaining('npm install graphql@16 ws')]);
});

it('prints a schema that graphql-codegen accepts', async () => {
  const { code, stdout } = await project.run('graphql');
  expect(code).toBe(0);
  const operations = 'query Titles { posts { nodes { title } } } subscription News { createdPost { id } }';
  const types = await generateTypes(stdout, operations);
  expect(types).toMatch(/export type TitlesQuery = .*title: string/);
  expect(types).toMatch(/export type NewsSubscription = .*id: string/);
});
