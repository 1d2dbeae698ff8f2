import { HttpException, StreamableFile } from '@nestjs/common';
import { ANONYMOUS, type Identity } from '../access/identity.js';
import { RefineException } from '../contract/errors.js';
import type { Mount } from '../contract/options.js';
import type { Pipeline } from '../operations/call.js';
import { explainFailure } from '../storage/failures.js';
import { cacheControlOf, digestOf, tagsIn } from './caching.js';
import { DIALECTS } from './dialects.js';
import { Exchange, type HttpRequest } from './exchange.js';
import { mountsOf } from './mounts.js';
import type { Encoded } from './platforms/platform.js';
import type { RouteTable } from './route-table.js';
import type { BoundRoute, Reply } from './route.js';
import type { Server } from './server.js';

const JSON_TYPE = 'application/json; charset=utf-8';
const EXPOSED = 'X-Total-Count, ETag, Location, Retry-After, Content-Disposition';

/** What every generated controller method does: it runs a route's handler, and turns the outcome into an answer. */
export class Dispatcher {
  readonly #mounts: readonly Mount[];
  readonly ownerParameters: ReadonlySet<string>;

  constructor(
    private readonly pipeline: Pipeline,
    private readonly identity: Identity,
    private readonly table: RouteTable,
    private readonly server: Server,
  ) {
    this.#mounts = mountsOf(pipeline.options);
    const sources = pipeline.registry.compiled().flatMap(({ owners }) => owners.flatMap((owner) => owner.sources));
    this.ownerParameters = new Set(sources.flatMap(({ chosenBy }) => (chosenBy?.in === 'query' ? chosenBy.name : [])));
  }

  /** Returns plain data, so that the app's interceptors see what they would from any controller. */
  async dispatch(bound: BoundRoute, request: HttpRequest, response: unknown): Promise<unknown> {
    const { route, resource } = bound;
    const reading = route.method === 'GET' || route.method === 'OPTIONS';
    if (request.headers.origin !== undefined) this.#exposeHeaders(response);
    try {
      if (!bound.offered) throw notAllowed(bound);
      if (route.body === 'stream') this.server.platform.reveal(request);
      const caller = route.anonymous ? ANONYMOUS : await this.identity.callerOf(request);
      const call = this.pipeline.call({ caller, request, channel: 'http' }, resource);
      const exchange = new Exchange(bound, request, response, call, this.#mounts, this.ownerParameters);
      const handle = this.table.interceptors.reduceRight<() => Promise<Reply>>(
        (next, interceptor) => () => interceptor(exchange, next),
        () => route.handle(exchange),
      );
      return this.#answer(exchange, await handle(), reading);
    } catch (thrown) {
      throw this.refusal(thrown, bound, response);
    }
  }

  /** An error as a route's dialect tells it, with its headers set. */
  refusal(thrown: unknown, bound: BoundRoute | undefined, response: unknown): unknown {
    const writing = bound !== undefined && bound.route.method !== 'GET';
    const error = explainFailure(thrown, writing);
    if (error instanceof RefineException) this.#setHeaders(response, error.headers);
    return (writing && error instanceof HttpException && DIALECTS[bound.mount.dialect].writeError?.(error)) || error;
  }

  #answer(exchange: Exchange, reply: Reply, reading: boolean): unknown {
    const { response } = exchange;
    const { status = 200, body, headers } = reply;
    this.server.adapter.status(response, status);
    this.#setHeaders(response, headers);
    if (reading && !headers?.['Cache-Control'])
      this.server.adapter.setHeader(response, 'Cache-Control', cacheControlOf(exchange));
    if (body !== undefined && !(body instanceof StreamableFile))
      this.server.platform.encodeWith(response, (sent) => encode(exchange, reply, sent, reading));
    return body;
  }

  #setHeaders(response: unknown, headers: Readonly<Record<string, string>> | undefined): void {
    for (const name in headers) this.server.adapter.setHeader(response, name, headers[name]!);
  }

  /** A browser hides these from a page on another origin. Whether that page may call at all is still the app's choice. */
  #exposeHeaders(response: unknown): void {
    const name = 'Access-Control-Expose-Headers';
    const already = this.server.adapter.getHeader(response, name) as string | undefined;
    this.server.adapter.setHeader(response, name, already ? `${already}, ${EXPOSED}` : EXPOSED);
  }
}

function notAllowed({ route, resource, allow }: BoundRoute): RefineException {
  return new RefineException(
    'method_not_allowed',
    `${resource?.name ?? 'This API'} does not offer ${route.operations?.[0] ?? route.name}`,
    { headers: { Allow: allow.join(', ') } },
  );
}

function encode(exchange: Exchange, reply: Reply, sent: object, reading: boolean): Encoded {
  const payload = JSON.stringify(sent);
  if (!reading || (exchange.bound.resource && exchange.resource.options.etag === false))
    return { headers: { 'Content-Type': JSON_TYPE }, payload };
  // `If-Match` is compared with the record's own digest, so that comes first when an interceptor has changed the bytes.
  const digests = sent !== reply.body && reply.holds === 'record' ? [JSON.stringify(reply.body), payload] : [payload];
  const tag = [...new Set(digests.map(digestOf))].join('.');
  const held = exchange.header('if-none-match');
  if (held !== undefined && tagsIn(held).some((other) => other === tag || other === '*'))
    return { status: 304, headers: { ETag: `"${tag}"` } };
  return { headers: { 'Content-Type': JSON_TYPE, ETag: `"${tag}"` }, payload };
}
