import type { IncomingHttpHeaders } from 'node:http';
import type { Awaitable } from './values.js';
import type { Path, PropertyName, RecordOf, Where } from './where.js';

/**
 * The caller: a token's claims, or what `auth.user` made of them. Type your own claims by augmentation.
 *
 * @example
 * declare module 'nestjs-refine' {
 *   interface RefineUser { organisationId: number }
 * }
 */
export interface RefineUser {
  /** The caller's id. */
  sub?: string | number;
  [claim: string]: unknown;
}

/** What Express's request and Fastify's have in common. */
export interface RefineRequest {
  method: string;
  url: string;
  originalUrl?: string;
  headers: IncomingHttpHeaders;
  ip?: string;
  /** The caller's `X-Request-Id` if that is safe text, or else a new one. */
  requestId?: string;
  /** The caller, once identified. */
  user?: unknown;
}

/** Who makes a request. An anonymous caller has no `user`. */
export interface Caller {
  readonly user?: RefineUser;
  readonly roles: readonly string[];
  /** When the caller's token ends, in milliseconds since 1970. */
  readonly expiresAt?: number;
}

/** Who calls, as rules, hooks and options are told. */
export interface CallerContext {
  /** Absent for an anonymous caller. */
  readonly user: RefineUser | undefined;
  /** What `auth.roles` finds for the user. */
  readonly roles: readonly string[];
  /** Absent when code runs outside a request. */
  readonly request: RefineRequest | undefined;
}

/** What a rule is given. */
export interface RuleContext<T = unknown> extends CallerContext {
  /** Only `anyone` and `anyoneWhere` are asked about an anonymous caller, so your own rules always have a user. */
  readonly user: RefineUser;
  /** The record, in the rules of writes, actions and fields. On a create it holds the new values. */
  readonly record: RecordOf<T>;
}

/**
 * Decides who may do something: for all rows, for none, or for those that match a condition. One that is typed with no
 * entity suits them all.
 */
export interface Rule<T = unknown> extends RuleFunction<T> {
  /** Never set. By it, the compiler refuses a rule that is written for another entity. */
  '~properties'?(properties: Record<PropertyName<T>, unknown>): void;
}

/** How a `Rule` is called. */
export type RuleFunction<T> = {
  // As a method, a rule of one entity also fits where no entity is known. Through `Readonly`, the compiler compares two
  // rules by their members, and not by their entities.
  decide(context: Readonly<RuleContext<T>>): Awaitable<boolean | (unknown extends T ? object : Where<T>)>;
}['decide'];

/** Rules by operation. An operation with no rule and no fallback is refused. */
export interface AccessRules<T = unknown> {
  /** The rows that exist for a caller, on every path. */
  read?: Rule<T>;
  /** Narrows `read` for lists, counts, aggregates, exports, to-many includes and events. */
  list?: Rule<T>;
  /** Narrows `list`. */
  count?: Rule<T>;
  /** Narrows `list`. */
  aggregate?: Rule<T>;
  /** Narrows `list`. */
  export?: Rule<T>;
  /** The fallback of `create`, `update`, `delete` and actions. */
  write?: Rule<T>;
  /** Falls back to `write`. */
  create?: Rule<T>;
  /** One rule holds before the write and after it. */
  update?: Rule<T> | { before: Rule<T>; after: Rule<T> };
  /** Falls back to `write`. */
  delete?: Rule<T>;
  /** Falls back to `create`. */
  createMany?: Rule<T>;
  /** Falls back to `update`. */
  updateMany?: Rule<T> | { before: Rule<T>; after: Rule<T> };
  /** Falls back to `delete`. */
  deleteMany?: Rule<T>;
  /** Who may import. Each row also obeys `create` or `update`. */
  import?: Rule<T>;
  /** Who may see the trash and restore from it. Falls back to `delete`. */
  restore?: Rule<T>;
  /** Who may delete for good what is soft-deleted. Refused unless given. */
  purge?: Rule<T>;
  /** Who may read the audit log. Refused unless given. */
  audit?: Rule<T>;
}

/** Finds the caller's owner value. */
export interface OwnerSource {
  (context: CallerContext): unknown;
  /** Set when the caller chooses the value, which then needs `verify` or `trusted`. */
  readonly chosenBy?: { readonly in: 'header' | 'query' | 'cookie'; readonly name: string };
}

/** The option `owner` of a resource, in full. */
export interface OwnerOptions<T = unknown> {
  /** The property that holds the owner, or a path to it through to-one relations. */
  field: Path<T>;
  /** The first source that has a value decides. `ownerFromJwt('sub')` by default. */
  from?: OwnerSource | readonly OwnerSource[];
  /** Says whether this caller may act for that owner. */
  verify?: (value: string, context: CallerContext) => Awaitable<boolean>;
  /** Accepts a header, query or cookie unchecked, for when a gateway sets it. */
  trusted?: boolean;
  /** The owner when no source has one. */
  default?: string | number;
  /** `false` only stamps new records, and hides nothing. */
  enforce?: boolean;
  /** Callers who reach every owner's rows. */
  bypass?: Rule<T>;
  /** The answer for another owner's row. 404 by default. */
  foreignStatus?: 403 | 404;
}
