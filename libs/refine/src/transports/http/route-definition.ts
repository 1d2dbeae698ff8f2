import type { Transport } from '../../contract/events.js';
import type { HttpMethod } from '../../contract/hooks.js';
import type { Mount } from '../../contract/options.js';
import type { Operation } from '../../contract/resource-options.js';
import type { Resource, ResourceAction } from '../../contract/resource.js';
import type { RefineRequest } from '../../contract/rule.js';

/** All of a route but its handler. */
export interface RouteDefinition {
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
  /** It stores nothing and may be repeated, so an `Idempotency-Key` is not looked at. */
  readonly repeatable?: boolean;
  /** Answers a caller with no credentials even when `auth.guards` refuses them. */
  readonly admitsStrangers?: boolean;
  /** Makes each 401, a guard's too, ask for a bearer token in `WWW-Authenticate`, with these parameters added. */
  challengeParameters?(request: RefineRequest): string[];
  /**
   * Set on the endpoint of another protocol. Its URL and method say nothing of what is done, so its guards stand in for
   * no resource's, and each of its operations says for itself whether it writes.
   */
  readonly transport?: Exclude<Transport, 'rest' | 'code'>;
}

/** A route as one controller serves it. */
export interface RouteBinding {
  readonly route: RouteDefinition;
  readonly mount: Required<Mount>;
  /** Absent for the module's own routes, such as `/_meta`. */
  readonly resource?: Resource;
  readonly offered: boolean;
  /** The methods that are offered at the same path. */
  readonly allow: readonly string[];
}
