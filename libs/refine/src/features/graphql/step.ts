import type { QueryInput } from '../../contract/query-input.js';
import type { Resource } from '../../contract/resource.js';
import type { Unit } from '../core-api.js';
import type { SelectedField } from './documents/prepared.js';

/** A root field, translated into operations of the executor. Nothing has run yet. */
export interface Step {
  readonly resource: Resource;
  /** What it will ask for, which counts towards the limits of the request. */
  readonly queries: readonly AskedQuery[];
  /** The records that it will write: a body each, or nothing for one that only has an id. */
  readonly items?: readonly unknown[];
  /** Whether it could fail after it has written. */
  readonly needsTransaction?: boolean;
  /** The selected fields whose values are not under their own names. */
  readonly slots?: ReadonlyMap<SelectedField, string>;
  /** Gives the field's value, before the selection has shaped it. */
  run(unit: Unit): Promise<unknown>;
}

export interface AskedQuery {
  readonly input: QueryInput;
  readonly use: 'read' | 'list';
}

export type Planner = (field: SelectedField) => Step;
