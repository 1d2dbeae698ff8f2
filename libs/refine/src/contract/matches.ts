import type { Condition, Hop } from './query.js';
import type { Id } from './values.js';

/** Runs code as part of a request, where the ORM has that request's filter parameters. */
export type InRequest = <T>(work: () => T) => T;

/** A condition, and the number under which its matches are reported. */
export interface NumberedTest {
  readonly number: number;
  readonly condition: Condition;
}

/** Puts many tests to the same rows. A row passes one if some row that it reaches by `via` does. */
export interface MatchQuery {
  readonly among: Condition;
  /** Relations of any kind. With none, the rows themselves are tested. */
  readonly via: readonly Hop[];
  readonly tests: readonly NumberedTest[];
  /** For each test. Only without `via`. */
  readonly limit?: number;
  readonly inRequest: InRequest;
}

/** Some rows that have passed some tests. */
export interface Match {
  readonly ids: readonly Id[];
  readonly numbers: readonly number[];
}
