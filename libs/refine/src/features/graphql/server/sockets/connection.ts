import { on } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { type ExecutionArgs, GraphQLError, GraphQLSchema, parse } from 'graphql';
import { CloseCode, makeServer, type Server, type SubscribeMessage, type SubscribePayload } from 'graphql-ws';
import type { WebSocket } from 'ws';
import type { Limits } from '../../../../contract/limits.js';
import { nextTurn } from '../../../../contract/pacing.js';
import { jsonPieces, payloadOf } from '../../../../contract/pieces.js';
import { checkStructure } from '../../../core-api.js';
import { EVENT_STREAM } from '../../../shared/live/live-events.js';
import { TOKEN_EXPIRED } from '../../../shared/live/subscriber.js';
import { errorsIn, linesOf, type Results, unwrapped, wrapped } from './responses.js';

// After these two, and after `Forbidden`, a client connects again and repeats its subscriptions.
export const GOING_AWAY = 1001;
const TRY_AGAIN = 1013;

const INIT_TIMEOUT_MS = 10_000;
const MOST_SUBSCRIPTIONS = 500;
/** With this many messages waiting, the socket is not read. */
const MOST_WAITING = 4;
const LONGEST_REASON = 120;
const DATA = 'data: ';
/** Any caller who gets past the guards may ask this. */
const ADMISSION = { query: '{ __typename }' };
/** graphql-ws wants an operation to run. It gets this one, whose results are its `rootValue`. */
const STAND_IN = { schema: new GraphQLSchema({}), document: parse('subscription { results }') };

/** What a connection needs of the server. */
export interface ConnectionHost {
  readonly limits: Limits;
  isStopping(): boolean;
  parse(bytes: Buffer): Promise<unknown>;
  /** Sends a request to the endpoint, as the caller that `connectionParams` names. */
  post(connectionParams: unknown, body: string | Buffer, signal: AbortSignal): Promise<IncomingMessage>;
}

/** One socket. graphql-ws speaks the protocol, and the endpoint answers each operation. They start in their order. */
export class Connection {
  readonly #requests = new Set<AbortController>();
  /** The request whose answer has not yet begun. */
  #pending: Promise<unknown> = Promise.resolve();

  readonly #protocol: Server = makeServer({
    connectionInitWaitTimeout: INIT_TIMEOUT_MS,
    onConnect: ({ connectionParams }) => (this.#pending = this.#admit(connectionParams)),
    // Version 5 gives the whole message, and version 6 its id and its payload.
    onSubscribe: ({ connectionParams }, message: string | SubscribeMessage, payload?: SubscribePayload) =>
      (this.#pending = this.#start(connectionParams, payload ?? (message as SubscribeMessage).payload)),
    subscribe: ({ rootValue }) => rootValue as Results,
  });

  constructor(
    private readonly socket: WebSocket,
    private readonly host: ConnectionHost,
  ) {}

  /** It never rejects. */
  async serve(): Promise<void> {
    const { socket, host } = this;
    let deliver: ((message: string) => Promise<void>) | undefined;
    const closed = this.#protocol.opened(
      {
        protocol: socket.protocol,
        // It waits until the message has left, so that a slow client holds back its own streams.
        send: (message) => new Promise((resolve) => socket.send(unwrapped(message), () => resolve())),
        close: (code, reason) => this.#close(code, reason),
        onMessage: (listener) => (deliver = listener),
      },
      undefined,
    );
    socket.once('close', (code, reason) => {
      for (const request of this.#requests) request.abort();
      void closed(code, String(reason));
    });
    try {
      for await (const [bytes] of on(socket, 'message', { close: ['close'], highWaterMark: MOST_WAITING })) {
        if (socket.readyState !== socket.OPEN) continue;
        // graphql-ws takes a parsed message too, and its own parser would round long numbers.
        const message = await host.parse(bytes as Buffer);
        checkStructure(message, host.limits);
        deliver?.(message as string).catch((error: unknown) => this.#fail(error));
        await this.#pending;
      }
    } catch (error) {
      this.#fail(error);
    }
  }

  async #admit(params: unknown): Promise<boolean> {
    const { response, finish } = await this.#post(params, ADMISSION);
    const [status, body] = [response.statusCode!, await text(response).finally(finish)];
    if (status === 200) return true;
    this.#close(status === 429 || status >= 500 ? TRY_AGAIN : CloseCode.Forbidden, errorsIn(body, status)[0]!.message);
    return false;
  }

  async #start(params: unknown, request: SubscribePayload): Promise<ExecutionArgs | GraphQLError[]> {
    if (this.host.isStopping()) this.#close(GOING_AWAY, 'The server is stopping');
    if (this.#requests.size >= MOST_SUBSCRIPTIONS) {
      const extensions = { code: 'limit_exceeded', statusCode: 400 };
      return [new GraphQLError(`One socket holds at most ${MOST_SUBSCRIPTIONS} subscriptions`, { extensions })];
    }
    const { response, finish, signal } = await this.#post(params, request);
    if (response.headers['content-type']?.startsWith(EVENT_STREAM))
      return { ...STAND_IN, rootValue: wrapped(this.#follow(response, signal), finish) };
    const [status, body] = [response.statusCode!, await text(response).finally(finish)];
    if (status === 200) return { ...STAND_IN, rootValue: wrapped([body], finish) };
    const errors = errorsIn(body, status);
    // The token was good when the socket opened. The client asks for a new one as it connects again.
    if (status === 401) this.#close(CloseCode.Forbidden, errors[0]!.message);
    return errors;
  }

  /** A stream ends when it cannot go on. `complete` would say that all is well, so the socket closes instead. */
  async *#follow(stream: IncomingMessage, signal: AbortSignal): AsyncGenerator<string, void> {
    let hasExpired = false;
    for await (const line of linesOf(stream)) {
      if (line.startsWith(DATA)) yield line.slice(DATA.length);
      hasExpired ||= line === TOKEN_EXPIRED;
    }
    if (signal.aborted) return;
    // The client would repeat a mutation whose answer it has not had.
    for (let awaited; awaited !== this.#pending; await nextTurn())
      await (awaited = this.#pending).catch(() => undefined);
    if (hasExpired) this.#close(CloseCode.Forbidden, 'The token has expired');
    else this.#close(TRY_AGAIN, 'Changes may have been missed');
  }

  async #post(
    params: unknown,
    request: object,
  ): Promise<{ response: IncomingMessage; signal: AbortSignal; finish: () => void }> {
    const controller = new AbortController();
    const { signal } = controller;
    const finish = (): void => {
      this.#requests.delete(controller);
      controller.abort();
    };
    this.#requests.add(controller);
    const { payload } = await payloadOf(jsonPieces(request));
    if (this.socket.readyState !== this.socket.OPEN) finish();
    signal.throwIfAborted();
    return { response: await this.host.post(params, payload, signal), signal, finish };
  }

  #fail(error: unknown): void {
    this.#close(CloseCode.BadRequest, (error as Error).message);
  }

  /** A reason has room for few bytes. */
  #close(code?: number, reason = ''): void {
    this.socket.close(code, reason.slice(0, LONGEST_REASON).replace(/[^ -~]/g, '?'));
    this.socket.resume();
  }
}
