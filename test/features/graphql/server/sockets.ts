import { once } from 'node:events';
import { createClient } from 'graphql-ws';
import { expect, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';

export const socketUrl = (url: string) => url.replace(/^http/, 'ws');

/** A list of errors, or the code and the reason of a close. */
const plain = (cause: unknown) =>
  Array.isArray(cause) ? cause : `${(cause as CloseEvent).code} ${(cause as CloseEvent).reason}`;

/** A client of graphql-ws that connects once, and leaves when the test ends. `headers` go with the handshake. */
export function connect(url: string, connectionParams?: Record<string, unknown>, headers?: Record<string, string>) {
  class Socket extends WebSocket {
    constructor(address: string, protocol: string) {
      super(address, protocol, { headers });
    }
  }
  const client = createClient({
    url: socketUrl(url),
    webSocketImpl: Socket,
    connectionParams,
    retryAttempts: 0,
    lazy: false,
    onNonLazyError: () => {},
  });
  onTestFinished(() => client.terminate());
  const closed = new Promise((resolve) => client.on('closed', (event) => resolve(plain(event))));
  const ask = (query: string, variables?: Record<string, unknown>) =>
    new Promise<unknown>((next, error) =>
      client.subscribe({ query, variables }, { next, error: (cause) => error(plain(cause)), complete() {} }),
    );

  /** Resolves once the subscription is open, as operations start in their order. */
  async function subscribe(selection: string) {
    const values: unknown[] = [];
    const stop = client.subscribe<Record<string, unknown>>(
      { query: `subscription { value: ${selection} }` },
      {
        next: ({ data, errors }) => values.push(errors ?? data!.value),
        error: (error) => values.push(plain(error)),
        complete() {},
      },
    );
    await ask('{ __typename }');
    return { values, stop };
  }
  return { ask, subscribe, closed };
}

/** Waits until what a subscription has heard matches. */
export const expectHeard = ({ values }: { values: unknown[] }) =>
  expect.poll(() => values, { timeout: 10_000, interval: 10 });

/** A socket that has been acknowledged, for what the client would not send or would not show. */
export async function connectBare(url: string, payload?: object) {
  const socket = new WebSocket(socketUrl(url), 'graphql-transport-ws');
  onTestFinished(() => socket.terminate());
  const messages: string[] = [];
  socket.on('message', (data: Buffer) => messages.push(data.toString()));
  await once(socket, 'open');
  socket.send(JSON.stringify({ type: 'connection_init', payload }));
  await once(socket, 'message');
  return { socket, messages };
}
