import type { IncomingMessage, Server } from 'node:http';
import type { Duplex } from 'node:stream';

export type UpgradeListener = (request: IncomingMessage, socket: Duplex, head: Buffer) => void;

/**
 * Gives the WebSockets that `isOwn` picks to `accept` alone, and all others to the app's listeners. Node would call every
 * listener with each of them, and those of `ws` and of Nest's `WsAdapter` destroy a socket whose path they do not know.
 */
export function routeUpgrades(
  server: Server,
  isOwn: (request: IncomingMessage) => boolean,
  accept: UpgradeListener,
): void {
  const others: UpgradeListener[] = [];
  const route: UpgradeListener = (request, socket, head) => {
    if (request.headers.upgrade?.toLowerCase() === 'websocket' && isOwn(request)) accept(request, socket, head);
    else if (others.length === 0) serveAsRequest(server, request, socket, head);
    else for (const listener of others) listener.call(server, request, socket, head);
  };
  const adoptOthers = (): void => {
    for (const listener of server.listeners('upgrade') as UpgradeListener[]) {
      if (listener === route) continue;
      server.off('upgrade', listener);
      others.push(listener);
    }
  };
  server.on('upgrade', route);
  server.on('newListener', (event) => event === 'upgrade' && queueMicrotask(adoptOthers));
  adoptOthers();
}

/** What Node does by itself on a server with no listener for upgrades. Java's client, for one, asks for `h2c` each time. */
function serveAsRequest(server: Server, request: IncomingMessage, socket: Duplex, head: Buffer): void {
  const lines = [`${request.method} ${request.url} HTTP/${request.httpVersion}`];
  for (const [name, values = []] of Object.entries(request.headersDistinct))
    if (name !== 'upgrade') lines.push(...values.map((value) => `${name}: ${value}`));
  socket.unshift(Buffer.concat([Buffer.from(`${lines.join('\r\n')}\r\n\r\n`, 'latin1'), head]));
  server.emit('encrypted' in socket ? 'secureConnection' : 'connection', socket);
}
