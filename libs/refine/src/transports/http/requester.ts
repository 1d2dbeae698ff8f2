import type { IncomingMessage } from 'node:http';
import type { Limits } from '../../contract/limits.js';
import { requestContext } from '../../contract/log.js';
import type { Requester } from '../../contract/requester.js';
import type { Caller } from '../../contract/rule.js';
import { Attachment } from './attachment.js';
import type { HttpRequest } from './request.js';
import type { BoundRoute } from './route.js';

/** What a request does, on a route whose URL and method do not tell. */
export const declaredWork = new Attachment<{ kind: string; onlyReads: boolean }>();

/** Tells the storage whom it works for during the rest of a request. */
export function announceRequester(bound: BoundRoute, request: HttpRequest, caller: Caller, limits: Limits): void {
  const context = requestContext.getStore();
  if (context) context.requester = new HttpRequester(bound, request, caller, bound.resource?.limits ?? limits);
}

/** Each part is worked out only when the storage is busy or slow enough to ask. */
class HttpRequester implements Requester {
  #caller?: string;
  #kind?: string;

  constructor(
    private readonly bound: BoundRoute,
    private readonly request: HttpRequest,
    private readonly identity: Caller,
    readonly limits: Limits,
  ) {}

  get caller(): string {
    const { user } = this.identity;
    return (this.#caller ??=
      user?.sub === undefined ? `address ${this.request.ip}` : `user ${String(user.iss)} ${String(user.sub)}`);
  }

  get kind(): string {
    const { resource, route } = this.bound;
    const declared = declaredWork.get(this.request)?.kind;
    return declared ?? (this.#kind ??= `${resource?.name} ${route.name} ${parameterNamesIn(this.request.url)}`);
  }

  /** A route without a resource, such as the event stream, may do work that other clients share. */
  get isAbandoned(): boolean {
    const { resource, route } = this.bound;
    const { socket } = (this.request.raw ?? this.request) as Partial<IncomingMessage>;
    if (socket?.destroyed !== true) return false;
    return (
      declaredWork.get(this.request)?.onlyReads ?? (route.method === 'GET' && resource !== undefined && !route.action)
    );
  }
}

function parameterNamesIn(url: string): string {
  const start = url.indexOf('?');
  return start < 0 ? '' : url.slice(start).replace(/=[^&]*/g, '');
}
