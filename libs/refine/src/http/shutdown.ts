import type { Server, ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { Logger } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { demandMilliseconds, unavailable } from '../contract/errors.js';
import type { ShutdownOptions } from '../contract/options.js';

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
  readonly #open = new Set<ServerResponse>();
  readonly #late = new WeakSet<object>();
  readonly #forget: (this: ServerResponse) => void;
  readonly #delayMs: number;
  readonly #timeoutMs: number;
  #refusing = false;

  constructor({ delayMs = 0, timeoutMs = 20_000 }: ShutdownOptions = {}) {
    this.#delayMs = demandMilliseconds('shutdown.delayMs', delayMs);
    this.#timeoutMs = demandMilliseconds('shutdown.timeoutMs', timeoutMs);
    const open = this.#open;
    // One listener for all responses, so that a request makes no closure.
    this.#forget = function (): void {
      open.delete(this);
    };
  }

  /** Nest calls `beforeClose` ahead of every lifecycle hook. */
  install(adapter: AbstractHttpAdapter): void {
    const beforeClose = adapter.beforeClose.bind(adapter) as () => unknown;
    adapter.beforeClose = (async (): Promise<void> => {
      await this.#drain(adapter.getHttpServer() as Server);
      await beforeClose();
    }) as () => void;
  }

  track(request: object, response: ServerResponse): void {
    // A pipelined response waits for its turn, and is never closed if the connection ends before that.
    if (response.socket) this.#watch(response);
    else response.once('socket', () => this.#watch(response));
    if (!this.#refusing) return;
    this.#late.add(request).add(response);
    response.shouldKeepAlive = false;
  }

  /** Refuses a request that came too late. */
  admit(request: object): void {
    if (this.#refusing && this.#late.has(request)) throw unavailable('The server is stopping. Try again');
  }

  #watch(response: ServerResponse): void {
    if (!response.destroyed) this.#open.add(response.on('finish', this.#forget).on('close', this.#forget));
  }

  async #drain(server: Server): Promise<void> {
    this.begun = true;
    if (this.#delayMs > 0 && server.listening) await sleep(this.#delayMs);
    this.#refusing = true;
    const deadline = performance.now() + this.#timeoutMs;
    const isOverdue = (): boolean => performance.now() > deadline;
    for (const response of this.#open) if (!response.headersSent) response.shouldKeepAlive = false;

    const awaited = (): ServerResponse[] => this.#unfinished().filter((response) => !this.#late.has(response));
    while ((this.handlers > 0 || awaited().length > 0) && !isOverdue()) await sleep(CHECK_MS);
    const left = awaited();
    if (left.length > 0) new Logger('RefineModule').warn(`Requests cut off after shutdown.timeoutMs: ${left.length}`);
    for (const response of left) response.destroy();

    // Nest now runs the hooks that end event streams, and closes the server, which waits for every connection.
    if (!server.listening) return;
    const timer = setInterval(() => {
      if (!server.listening && (this.#unfinished().length === 0 || isOverdue())) server.closeAllConnections?.();
    }, CHECK_MS).unref();
    server.once('close', () => clearInterval(timer));
  }

  /** An event stream never finishes. */
  #unfinished(): ServerResponse[] {
    return [...this.#open].filter((response) => !isEventStream(response));
  }
}

function isEventStream(response: ServerResponse): boolean {
  return `${String(response.getHeader('content-type'))} ${response.req.headers.accept}`.includes('text/event-stream');
}
