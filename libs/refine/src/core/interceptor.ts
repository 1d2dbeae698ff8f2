import type { Resource, ResourceAction } from '../contract/resource.js';
import type { Call, ResourceScope } from './operations/call.js';
import type { RequestMetadata } from './request-metadata.js';

/** What an interceptor wraps: one operation, or a unit of several. */
export interface Invocation {
  readonly kind: 'operation' | 'unit';
  /** The name of the operation, or the one that the transport gave to the unit. */
  readonly operation: string;
  readonly resource?: Resource;
  readonly action?: ResourceAction;
  /** Set if the operation is on the records below a parent. */
  readonly scope?: ResourceScope;
  /** The operation's input. It is a function if the transport parses it only once the caller is admitted. */
  readonly input?: unknown;
  /** Has the `actor`, and the caller's `access`. */
  readonly call: Call;
  readonly writes: boolean;
  /** Whether it is part of a unit, or was started by a hook or an action of another operation. */
  readonly nested: boolean;
  readonly metadata: RequestMetadata;
}

/**
 * Runs around an invocation, before any check of it, and may answer without calling `next`. The errors of `next` have
 * already been translated.
 */
export type Interceptor = (invocation: Invocation, next: () => Promise<unknown>) => Promise<unknown>;

/** Tells whether an interceptor applies. An invocation that it turns down pays nothing for that interceptor. */
export type InvocationFilter = (invocation: Invocation) => boolean;

/** Whether an invocation is the whole of a client's request, and neither a part of one nor the app's own call. */
export function isClientRequest({ nested, call }: Invocation): boolean {
  return !nested && call.access.privilege === 'client';
}
