import type { HttpMethod } from '../../contract/hooks.js';
import type { Mount } from '../../contract/options.js';
import type { Operation } from '../../contract/resource-options.js';
import type { Resource, ResourceAction } from '../../contract/resource.js';
import type { ListMeta } from '../../core/requests.js';
import type { Exchange } from './exchange.js';

/** Where a list's page is and what was asked of it, for the formats that have no `meta`. */
export interface ListPage {
  meta: ListMeta;
  offset?: number;
  fields?: string[];
}

/** What a handler answers. */
export interface Reply {
  /** 200 by default. */
  status?: number;
  /** Plain data, or a `StreamableFile`. */
  body?: unknown;
  headers?: Record<string, string>;
  /** What the body holds, inside the dialect's envelope. */
  holds?: 'record' | 'list';
  page?: ListPage;
}

export interface Route {
  /** The controller method's name, and the end of the operation id in OpenAPI. */
  readonly name: string;
  readonly method: HttpMethod;
  /** Below the resource, or below the mount. It may have `:parameters`, and end in `*`. */
  readonly path: string;
  /** The route is offered if the first of these is on. The `decorators` of all of them apply. */
  readonly operations?: readonly Operation[];
  /** Overrides what `operations` says. A route that is not offered answers 405. */
  readonly offered?: boolean;
  readonly action?: ResourceAction;
  /** `stream` leaves the body unread. `text` also takes JSON that is labelled as plain text. */
  readonly body?: 'stream' | 'text';
  /** Does not look at the caller's token, so that an expired one does no harm. */
  readonly anonymous?: boolean;
  /** Answers a caller with no credentials even when `auth.guards` refuses them. */
  readonly admitsStrangers?: boolean;
  handle(exchange: Exchange): Promise<Reply>;
}

/** A route as one controller serves it. */
export interface BoundRoute {
  readonly route: Route;
  readonly mount: Required<Mount>;
  /** Absent for the module's own routes, such as `/_meta`. */
  readonly resource?: Resource;
  readonly offered: boolean;
  /** The methods that are offered at the same path. */
  readonly allow: readonly string[];
}

export type Interceptor = (exchange: Exchange, next: () => Promise<Reply>) => Promise<Reply>;

/** The metadata key under which a controller method keeps its `BoundRoute`. */
export const BOUND_ROUTE = 'nestjs-refine:route';
