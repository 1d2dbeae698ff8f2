import type { Relation, Resource } from './resource.js';
import type { Caller, RefineRequest } from './rule.js';
import type { Id, Row } from './values.js';

/** The way by which an operation has come in. `code` is the app's own call of a `ResourceService`. */
export const TRANSPORTS = ['rest', 'graphql', 'mcp', 'code'] as const;
export type Transport = (typeof TRANSPORTS)[number];

/** One record's change. The rows are whole, hidden fields included. */
export interface ChangeEvent {
  /** `deleted` with an `after` is a soft delete. */
  readonly type: 'created' | 'updated' | 'deleted' | 'restored';
  readonly resource: Resource;
  readonly id: Id;
  readonly before?: Row;
  readonly after?: Row;
  /** The members that were added and removed, of the relations for which the row holds no key. */
  readonly links?: readonly LinkChange[];
  /** The name of the action that made the change. */
  readonly action?: string;
  /** Where the record was in the body, for a listener that refuses the change: empty, `3`, or `lines.0`. */
  readonly path?: string;
  readonly caller: Caller;
  readonly request?: RefineRequest;
}

export interface LinkChange {
  readonly relation: Relation;
  readonly added: readonly Id[];
  readonly removed: readonly Id[];
  /** All the members, when those that stay have changed their order. */
  readonly order?: { readonly before: readonly Id[]; readonly after: readonly Id[] };
}
