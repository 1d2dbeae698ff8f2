import type { Server, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { unavailable } from '../../contract/errors.js';
import { logger } from '../../contract/log.js';
import type { ShutdownOptions } from '../../contract/options.js';

const CHECK_MS = 20;

/**
 * Lets running requests finish before Nest destroys any provider. Left to itself, Nest destroys them first, and then
 * waits without end for kept-alive connections and for streams.
 */
export class Shutdown {
  /** From the signal on, which may be a while before requests are refused. */
  begun = false;
  /** The handlers that are at work. One may outlast its connection. */
  handlers = 0;
  /** The last response of each connection. A set that every request entered and left would slow the garbage collector. */
  readonly #latest = new Map<Socket, ServerResponse>();
  /** By request, those that came after the others were waited for. */
  readonly #late = new Map<object, ServerResponse>();
  readonly #delayMs: number;
  readonly #timeoutMs: number;
  #refusing = false;

  constructor({ delayMs = 0, timeoutMs = 20_000 }: ShutdownOptions = {}) {
    this.#delayMs = delayMs;
    this.#timeoutMs = timeoutMs;
  }

  track(request: object, response: ServerResponse): void {
    const { socket } = response.req;
    // An injected request has no connection that would ever close.
    if (!(socket instanceof Socket) || socket.destroyed) return;
    if (this.#refusing) {
      this.#late.set(request, response);
      return closeAfter(response);
    }
    if (!this.#latest.has(socket)) socket.once('close', () => this.#latest.delete(socket));
    this.#latest.set(socket, response);
  }

  /** Refuses a request that came too late. */
  admit(request: object): void {
    if (this.#refusing && this.#late.has(request)) throw unavailable('The server is stopping. Try again');
  }

  /** `ShutdownModule` calls it ahead of every other module's hook. */
  async drain(server: Server): Promise<void> {
    this.begun = true;
    if (this.#delayMs > 0 && server.listening) await sleep(this.#delayMs);
    this.#refusing = true;
    const deadline = performance.now() + this.#timeoutMs;
    const isOverdue = (): boolean => performance.now() > deadline;
    for (const response of this.#latest.values()) closeAfter(response);

    const awaited = (): ServerResponse[] => [...this.#latest.values()].filter(isUnfinished);
    while ((this.handlers > 0 || awaited().length > 0) && !isOverdue()) await sleep(CHECK_MS);
    const left = awaited();
    if (left.length > 0) logger.warn(`Requests cut off after shutdown.timeoutMs: ${left.length}`);
    for (const response of left) response.destroy();

    // Nest now runs the hooks that end event streams, and closes the server, which waits for every connection.
    if (!server.listening) return;
    const timer = setInterval(() => {
      const isDone = awaited().length === 0 && ![...this.#late.values()].some(isUnfinished);
      if (!server.listening && (isDone || isOverdue())) server.closeAllConnections?.();
    }, CHECK_MS).unref();
    server.once('close', () => clearInterval(timer));
  }
}

/** HTTP/2 has no such header. */
function closeAfter(response: ServerResponse): void {
  if (!response.headersSent && response.req.httpVersionMajor === 1) response.setHeader('Connection', 'close');
}

/** An event stream never finishes, so it does not count. */
function isUnfinished(response: ServerResponse): boolean {
  return !response.writableFinished && !response.destroyed && !isEventStream(response);
}

function isEventStream(response: ServerResponse): boolean {
  return `${String(response.getHeader('content-type'))} ${response.req.headers.accept}`.includes('text/event-stream');
}
