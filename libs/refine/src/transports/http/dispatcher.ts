import { HttpException, StreamableFile } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { ANONYMOUS, hasToken, type Identity } from '../auth/identity.js';
import { methodNotAllowed, RefineException } from '../../contract/errors.js';
import type { Mount } from '../../contract/options.js';
import type { RefineRequest } from '../../contract/rule.js';
import type { Executor } from '../../core/executor.js';
import { explainFailure } from '../../storage/failures.js';
import { CachePolicy, DEFAULT_POLICY } from './cache-policy.js';
import { API_STYLES } from './api-styles.js';
import { prepareBatchBody } from './body.js';
import { encodeAnswer } from './encode-answer.js';
import { Exchange } from './exchange.js';
import { type Choice, PLAIN_JSON } from './formats/formats.js';
import { mountsOf } from './mounts.js';
import { answerWith, encodeWith } from './replies.js';
import type { HttpRequest } from './request.js';
import { noteFailure } from './request-ids.js';
import { HttpMetadata } from './request-metadata.js';
import { announceRequester } from './requester.js';
import type { BoundRoute, Reply, Route } from './route.js';
import type { Server } from './server.js';

/** A browser hides these from a page on another origin. Whether that page may call at all is still the app's choice. */
const EXPOSED =
  'X-Total-Count, ETag, Location, Retry-After, Content-Disposition, Link, Idempotent-Replayed, X-Request-Id';

/** What every generated controller method does: it runs a route's handler, and turns the outcome into an answer. */
export class Dispatcher {
  readonly #mounts: readonly Mount[];
  readonly #cachePolicy: CachePolicy;
  /** The `Vary` of a read that answers with data. */
  #varyOfData?: string;
  readonly ownerParameters: ReadonlySet<string>;

  constructor(
    private readonly executor: Executor,
    private readonly identity: Identity,
    private readonly server: Server,
    config: ApplicationConfig,
  ) {
    const { pipeline } = executor;
    this.#cachePolicy = new CachePolicy(pipeline, config);
    this.#mounts = mountsOf(pipeline.options);
    const sources = pipeline.registry.compiled().flatMap(({ owners }) => owners.flatMap((owner) => owner.sources));
    this.ownerParameters = new Set(sources.flatMap(({ chosenBy }) => (chosenBy?.in === 'query' ? chosenBy.name : [])));
  }

  /** Returns plain data, so that the app's interceptors see what they would from any controller. */
  async dispatch(bound: BoundRoute, request: HttpRequest, response: unknown): Promise<unknown> {
    const { route, resource } = bound;
    const reading = route.method === 'GET' || route.method === 'OPTIONS';
    if (request.headers.origin !== undefined)
      this.server.addToHeader(response, 'Access-Control-Expose-Headers', EXPOSED);
    const { shutdown } = this.server;
    shutdown.handlers++;
    try {
      shutdown.admit(request);
      this.server.crossOrigin.demand(request, response);
      if (!bound.offered) throw notAllowed(bound);
      if (route.body === 'stream') this.server.platform.reveal(request);
      const { formats } = this.server;
      const choice = formats.accepted(request.headers.accept);
      if (choice && choice.codec.prepare) await choice.codec.prepare();
      // Any other route may answer with a file, which only its reply will tell.
      if (!choice && !reading && resource && !route.action) throw formats.notAcceptable();
      const caller = route.anonymous ? ANONYMOUS : await this.identity.callerOf(request);
      announceRequester(bound, request, caller, this.server.limits);
      const preparing = reading ? undefined : prepareBatchBody(request, resource);
      if (preparing) await preparing;
      const { transport = 'rest' } = route;
      const origin = route.transport ? undefined : { resource, operations: route.operations, action: route.action };
      const unit = this.executor.unit({ caller, request, transport, origin });
      const exchange = new Exchange(bound, request, response, unit, this.#mounts, this.ownerParameters);
      const metadata = new HttpMetadata(exchange);
      const writes = !reading && !route.transport;
      const handle = (): Promise<Reply> => route.handle(exchange.begin(), metadata);
      const reply = await (route.runsOwnUnit
        ? handle()
        : unit.run({ name: route.name, resource, writes, metadata }, handle));
      if (metadata.replayed) this.server.adapter.setHeader(response, 'Idempotent-Replayed', 'true');
      const own = reading && resource && !reply.headers?.['Cache-Control'] && exchange.resource.options.cacheControl;
      const policy = own ? await this.#cachePolicy.narrow(own, exchange) : DEFAULT_POLICY;
      return this.#answer(exchange, reply, reading && policy, choice);
    } catch (thrown) {
      throw this.refusal(thrown, bound, request, response);
    } finally {
      shutdown.handlers--;
    }
  }

  /** An error as a route's API style tells it, with its headers set. */
  refusal(thrown: unknown, bound: BoundRoute | undefined, request: RefineRequest, response: unknown): unknown {
    const writing = bound !== undefined && bound.route.method !== 'GET';
    const error = explainFailure(thrown, writing);
    noteFailure(error, request);
    if (error instanceof RefineException) this.server.setHeaders(response, error.headers);
    if (bound?.route.challengeParameters && error instanceof HttpException && error.getStatus() === 401)
      this.server.adapter.setHeader(response, 'WWW-Authenticate', challengeOf(request, bound.route));
    // A proxy may keep a 404 that says nothing of caching, and another caller may have that record.
    if (bound && !writing) this.server.adapter.setHeader(response, 'Cache-Control', DEFAULT_POLICY);
    if (error instanceof HttpException && bound?.route.translateError) return bound.route.translateError(error);
    return (writing && error instanceof HttpException && API_STYLES[bound.mount.dialect].writeError?.(error)) || error;
  }

  /** `policy` is the `Cache-Control` of a read, and `false` for a write. */
  #answer(exchange: Exchange, reply: Reply, policy: string | false, choice: Choice | false): unknown {
    const { server } = this;
    const { response } = exchange;
    const { status = 200, body, headers } = reply;
    const reading = policy !== false;
    const isData = body !== undefined && !(body instanceof StreamableFile);
    // What has been written must be told, even in a format that was not asked for.
    if (isData && !choice && reading) throw server.formats.notAcceptable();
    server.adapter.status(response, status);
    if (reading) server.adapter.setHeader(response, 'Cache-Control', policy);
    server.setHeaders(response, headers);
    if (reply.payload !== undefined) answerWith(response, reply.payload);
    if (!isData) {
      const { vary } = this.#cachePolicy;
      if (reading && vary.length > 0) server.addToHeader(response, 'Vary', vary.join(', '));
      return body;
    }
    const vary = reading ? (this.#varyOfData ??= ['Accept', ...this.#cachePolicy.vary].join(', ')) : 'Accept';
    server.addToHeader(response, 'Vary', vary);
    encodeWith(response, (sent) => {
      // An interceptor may have set the header anew.
      if (server.adapter.getHeader(response, 'Vary') !== vary) server.addToHeader(response, 'Vary', vary);
      return encodeAnswer(exchange, reply, sent, reading, choice || PLAIN_JSON);
    });
    return body;
  }
}

function challengeOf(request: RefineRequest, route: Route): string {
  const parameters = [...(hasToken(request) ? ['error="invalid_token"'] : []), ...route.challengeParameters!(request)];
  return `Bearer ${parameters.join(', ')}`.trimEnd();
}

function notAllowed({ route, resource, allow }: BoundRoute): RefineException {
  const message = `${resource?.name ?? 'This API'} does not offer ${route.operations?.[0] ?? route.name}`;
  return methodNotAllowed(allow, message);
}
