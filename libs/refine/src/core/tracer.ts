import type { HookName } from '../contract/hooks.js';
import type { Resource } from '../contract/resource.js';
import type { Rule } from '../contract/rule.js';
import type { Where } from '../contract/where.js';

/** Observes the app's own code inside an operation. Each method must call `run` once, and return what that returns. */
export interface Tracer {
  rule(resource: Resource, rule: Rule, run: () => Promise<boolean | Where>): Promise<boolean | Where>;
  hook<T>(resource: Resource, name: HookName, run: () => Promise<T>): Promise<T>;
}
