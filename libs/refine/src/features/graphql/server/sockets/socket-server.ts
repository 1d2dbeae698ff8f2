import { type IncomingHttpHeaders, type IncomingMessage, type Server, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { handleProtocols } from 'graphql-ws';
import { type WebSocket, WebSocketServer } from 'ws';
import { logFailure } from '../../../../contract/log.js';
import type { FeatureContext } from '../../../feature.js';
import { type ApiAddress, apiAddressOf, mountsOf } from '../../../http-api.js';
import { EVENT_STREAM } from '../../../shared/live/live-events.js';
import { GRAPHQL_JSON } from '../answers.js';
import { Connection, type ConnectionHost, GOING_AWAY } from './connection.js';
import { connectionHeaderNames, headersIn, headersUnderCors, inheritedHeaders } from './headers.js';
import { Loopback } from './loopback.js';
import { routeUpgrades } from './upgrades.js';

const CLOSING_MS = 100;

export interface SocketOptions {
  path: string;
  heartbeatMs: number;
  connectionHeaders?: readonly string[];
}

/**
 * Serves WebSockets at the endpoint's path. Each operation on one is sent to the endpoint as an HTTP request, so the
 * app's middleware, its guards and the limits apply to it, and nothing here knows who calls.
 */
export class SocketServer {
  readonly #sockets: WebSocketServer;
  readonly #loopback: Loopback;
  readonly #headerNames: ReadonlySet<string>;
  readonly #server: FeatureContext['http']['server'];
  /** By the endpoint's path below each mount. */
  readonly #addresses: Map<string, ApiAddress>;

  constructor(
    { options: moduleOptions, pipeline, http: { server, config } }: FeatureContext,
    private readonly options: SocketOptions,
  ) {
    const httpServer = server.adapter.getHttpServer() as Server;
    const addresses = mountsOf(moduleOptions).map(({ prefix }) => apiAddressOf(config, prefix));
    this.#addresses = new Map(addresses.map((address) => [`${address.apiUrl}/${options.path}`, address]));
    this.#server = server;
    this.#loopback = new Loopback(httpServer);
    this.#headerNames = connectionHeaderNames(pipeline.registry, options.connectionHeaders);
    this.#sockets = new WebSocketServer({ noServer: true, maxPayload: server.limits.bodyBytes, handleProtocols });
    routeUpgrades(
      httpServer,
      (upgrade) => this.#addressOf(upgrade) !== undefined,
      (upgrade, socket, head) =>
        void this.#accept(upgrade, socket, head).catch((error: unknown) => {
          logFailure('A WebSocket could not be opened', error);
          socket.destroy();
        }),
    );
  }

  /** The server would wait for the sockets for ever. */
  close(): void {
    this.#sockets.close();
    for (const socket of this.#sockets.clients) {
      socket.close(GOING_AWAY, 'The server is stopping');
      setTimeout(() => socket.terminate(), CLOSING_MS).unref();
    }
  }

  #addressOf({ url = '' }: IncomingMessage): ApiAddress | undefined {
    return this.#addresses.get(url.split('?', 1)[0]!.replace(/\/$/, ''));
  }

  async #accept(upgrade: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    // Node has taken its own listener off, and an error that nobody hears would end the process.
    socket.on('error', () => socket.destroy());
    const { shutdown, crossOrigin } = this.#server;
    if (shutdown.begun) return refuse(socket, 503, 'The server is stopping');
    const headers = crossOrigin.trusts(upgrade.headers)
      ? inheritedHeaders(upgrade)
      : await headersUnderCors(upgrade, this.#loopback);
    if (!headers) return refuse(socket, 403, 'The API must admit this origin in CORS, or in `trustedOrigins`');
    this.#sockets.handleUpgrade(upgrade, socket, head, (webSocket) => {
      webSocket.on('error', () => webSocket.terminate());
      keepAlive(webSocket, this.options.heartbeatMs);
      void new Connection(webSocket, this.#hostFor(upgrade, headers)).serve();
    });
  }

  #hostFor(upgrade: IncomingMessage, inherited: IncomingHttpHeaders): ConnectionHost {
    const { formats, limits, shutdown } = this.#server;
    const { Accept: versioned = [], ...version } = this.#addressOf(upgrade)!.headers;
    const own = {
      accept: [EVENT_STREAM, GRAPHQL_JSON, versioned].flat().join(', '),
      'content-type': 'application/json',
    };
    return {
      limits,
      isStopping: () => shutdown.begun,
      parse: async (bytes) => formats.reading('application/json')!.decode!(bytes, limits),
      post: (params, body, signal) => {
        const headers = { ...version, ...inherited, ...headersIn(params, this.#headerNames), ...own };
        return this.#loopback.send(upgrade, { method: 'POST', headers, body, signal });
      },
    };
  }
}

function refuse(socket: Duplex, status: number, message: string): void {
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Type: text/plain`;
  socket.end(`${head}\r\nContent-Length: ${message.length}\r\n\r\n${message}`, () => socket.destroy());
}

/** Keeps proxies from closing a quiet socket, and finds a client that has vanished. */
function keepAlive(socket: WebSocket, heartbeatMs: number): void {
  const patienceMs = Math.max(2 * heartbeatMs, 30_000);
  let heardAt = performance.now();
  const timer = setInterval(
    () => (performance.now() - heardAt > patienceMs ? socket.terminate() : socket.ping()),
    heartbeatMs,
  );
  socket.on('pong', () => (heardAt = performance.now()));
  socket.once('close', () => clearInterval(timer));
}
