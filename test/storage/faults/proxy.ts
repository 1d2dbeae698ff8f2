import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** Stands between an app and its database on loopback, to fail as a network does. */
export async function startProxy(databaseUrl: string) {
  const url = new URL(databaseUrl);
  const target = { host: url.hostname, port: Number(url.port) };
  const clients = new Map<Socket, Socket | undefined>();
  let hanging = false;
  let unanswered: RegExp | undefined;

  // Half-open, so that a hung connection does not even answer a goodbye.
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (client) => {
    const upstream = hanging ? undefined : connect({ ...target, noDelay: true });
    clients.set(client, upstream);
    client.on('error', () => undefined).on('close', () => clients.delete(client) && upstream?.destroy());
    upstream?.on('error', () => clients.get(client) && client.destroy());
    if (!upstream) return;
    client.pipe(upstream).pipe(client);
    client.on('data', (sent: Buffer) => {
      if (!unanswered?.test(sent.toString('latin1'))) return;
      upstream.unpipe();
      upstream.once('data', () => client.resetAndDestroy()).resume();
    });
  });
  const listen = (port: number) => once(server.listen(port, '127.0.0.1'), 'listening');
  await listen(0);
  const { port } = server.address() as AddressInfo;
  url.host = `127.0.0.1:${port}`;

  /** The connections that are open fall silent for good, and the database loses their sessions. */
  const strand = () => {
    for (const [client, upstream] of clients) {
      client.unpipe();
      upstream?.unpipe().destroy();
      clients.set(client, undefined);
    }
  };
  return {
    url: url.href,
    strand,
    /** New connections too are taken and never answered. */
    hang() {
      hanging = true;
      strand();
    },
    /** Resets every connection, and refuses new ones. */
    refuse() {
      server.close();
      for (const client of clients.keys()) client.resetAndDestroy();
    },
    /** The database carries out what matches, and the connection is reset in place of its answer. */
    loseAnswersTo(pattern: RegExp) {
      unanswered = pattern;
    },
    async mend() {
      hanging = false;
      unanswered = undefined;
      if (!server.listening) await listen(port);
    },
  };
}
