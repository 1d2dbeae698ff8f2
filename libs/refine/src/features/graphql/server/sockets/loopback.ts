import { createServer, type IncomingMessage, type OutgoingHttpHeaders, request, type Server } from 'node:http';
import { type Duplex, duplexPair } from 'node:stream';
import type { TLSSocket } from 'node:tls';

export interface LoopbackRequest {
  method: string;
  headers: OutgoingHttpHeaders;
  body?: string | Buffer;
  signal?: AbortSignal;
}

/** Sends HTTP requests to the app in memory. They pass its middleware and guards as those from the network do. */
export class Loopback {
  /** It never listens. It only parses, as the app's own server may expect TLS. */
  readonly #parser: Server;

  constructor(app: Server) {
    this.#parser = createServer((incoming, response) => app.emit('request', incoming, response));
  }

  /** The request has the URL of `upgrade`, and comes from its address. */
  send(upgrade: IncomingMessage, { body, ...options }: LoopbackRequest): Promise<IncomingMessage> {
    return new Promise((resolve, reject) => {
      const createConnection = (): Duplex => this.#connect(upgrade.socket as TLSSocket);
      request({ ...options, path: upgrade.url, createConnection }, resolve)
        .on('error', reject)
        .end(body);
    });
  }

  #connect(origin: TLSSocket): Duplex {
    const [client, server] = duplexPair();
    const { remoteAddress, remoteFamily, remotePort, localAddress, localPort, encrypted, authorized } = origin;
    const ignore = (): Duplex => server;
    Object.assign(server, { remoteAddress, remoteFamily, remotePort, localAddress, localPort, encrypted, authorized });
    Object.assign(server, { setTimeout: ignore, setNoDelay: ignore, setKeepAlive: ignore });
    if (encrypted) Object.assign(server, { getPeerCertificate: origin.getPeerCertificate.bind(origin) });
    client.once('close', () => server.destroy());
    server.once('close', () => client.destroy());
    this.#parser.emit('connection', server);
    return client;
  }
}
