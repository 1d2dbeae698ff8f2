import type { Transport } from '../contract/events.js';
import type { Privilege, Representation } from '../contract/query.js';
import type { Operation } from '../contract/resource-options.js';
import type { Resource, ResourceAction } from '../contract/resource.js';
import type { Caller, RefineRequest } from '../contract/rule.js';

/** Who runs an operation. Whatever a transport leaves out has its strictest value. */
export interface Actor {
  readonly caller: Caller;
  /** `client` by default. */
  readonly privilege?: Privilege;
  /** `wire` by default. */
  readonly representation?: Representation;
  /** What the audit log records. `code` by default. */
  readonly transport?: Transport;
  /** The transport's own request, which rules and hooks get as `context.request`. */
  readonly request?: RefineRequest;
  /** Without it, a client cannot reach a resource that only guards protect. */
  readonly origin?: Origin;
}

/** Says which of the app's `decorators`, and so which guards, the transport has already run for the caller. */
export interface Origin {
  /** The resource whose decorators have run. Without one, those in the module's `defaults` have. */
  readonly resource?: Resource;
  /** The operations of that resource whose own decorators have run too. */
  readonly operations?: readonly Operation[];
  readonly action?: ResourceAction;
}
