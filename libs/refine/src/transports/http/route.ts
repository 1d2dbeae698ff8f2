import type { HttpException } from '@nestjs/common';
import type { RequestMetadata } from '../../core/request-metadata.js';
import type { ListMeta } from '../../core/requests.js';
import type { Exchange } from './exchange.js';
import type { RouteBinding, RouteDefinition } from './route-definition.js';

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
  /** In place of `body`, for an answer whose form a protocol fixes. No format or interceptor changes it. */
  payload?: string | Buffer;
  /** What the body holds, inside the API style's envelope. */
  holds?: 'record' | 'list';
  page?: ListPage;
  /** Follows the digest of a record in its `ETag`, and stands for its nested children. */
  tagSuffix?: string;
}

export interface Route extends RouteDefinition {
  /** Its handler runs the request's unit, once it has read from the body whether that writes. */
  readonly runsOwnUnit?: boolean;
  handle(exchange: Exchange, metadata: RequestMetadata): Promise<Reply>;
  /** A refusal as the route's protocol tells it. */
  translateError?(error: HttpException): HttpException;
}

export interface BoundRoute extends RouteBinding {
  readonly route: Route;
}

/** The metadata key under which a controller method keeps its `BoundRoute`. */
export const BOUND_ROUTE = 'nestjs-refine:route';
