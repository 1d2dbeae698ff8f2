import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { expect, onTestFinished } from 'vitest';
import type { Answer, RequestOptions, TestApp } from '../../support/index.js';

export interface Assistant {
  client: Client;
  /** The structured answer of a call that must succeed. */
  use: (name: string, args?: object) => Promise<Answer['body']>;
  /** The structured answer of a call that must be refused. */
  fail: (name: string, args?: object) => Promise<Answer['body']>;
}

/** The official client, which is closed when the test ends. `legacy` speaks the protocol of 2025. */
export async function connect(
  url: string,
  { token, headers }: RequestOptions = {},
  mode: 'legacy' | 'auto' = 'auto',
): Promise<Assistant> {
  const client = new Client({ name: 'test', version: '1' }, { versionNegotiation: { mode } });
  const all = { ...headers, ...(token && { authorization: `Bearer ${token}` }) } as Record<string, string>;
  await client.connect(new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers: all } }));
  onTestFinished(() => client.close());
  const call =
    (isError: boolean): Assistant['use'] =>
    async (name, args = {}) => {
      const result = await client.callTool({ name, arguments: { ...args } });
      const [{ text }] = result.content as [{ type: 'text'; text: string }];
      expect(result.isError ?? false, text).toBe(isError);
      expect(JSON.parse(text)).toEqual(result.structuredContent);
      return result.structuredContent;
    };
  return { client, use: call(false), fail: call(true) };
}

export const ACCEPT = { accept: 'application/json, text/event-stream' };

export function toolCall(name: string, args: object): object {
  return { jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name, arguments: args } };
}

/** One call without the client, for tests that look at the HTTP answer. */
export function post(app: TestApp, path: string, message: object, options: RequestOptions = {}): Promise<Answer> {
  return app.post(path, message, { ...options, headers: { ...ACCEPT, ...options.headers } });
}

/** The result in such an answer, which is one server-sent event. */
export function resultIn({ text }: Pick<Answer, 'text'>): Answer['body'] {
  return JSON.parse(/^data: (.*)$/m.exec(text)![1]!).result;
}
