import type { GraphQLField, GraphQLInputField } from 'graphql';
import type { Operator } from '../../../contract/operators.js';
import type { Relation } from '../../../contract/resource.js';
import type { Planner } from '../step.js';

// The schema has no resolvers. Its `extensions` say what each field stands for, so that a whole selection can be
// translated at once.

export interface OutputExtensions {
  /** The key that holds its value, if that is not its name. */
  readonly source?: string;
  /** For a field of a record that leads to other records. */
  readonly relation?: Relation;
  /** Set if `fields` must name the relation itself, and not only what is inside it, as with a DTO's. */
  readonly isListed?: boolean;
  /** For the field of a record that holds the counts of its relations. */
  readonly holdsCounts?: boolean;
  /** Set if its value may be a record that the caller cannot read, of which only the id is there. */
  readonly mayBeUnreadable?: boolean;
  /** Set if its objects count as rows of an answer, as those of a relation do. */
  readonly holdsRecords?: boolean;
  /** For a root field. */
  readonly plan?: Planner;
}

/** What a field of a filter does with its value. */
export type FilterPart =
  | { readonly kind: 'and' | 'or' | 'not' | 'some' | 'every' | 'none' | 'key' | 'path' }
  | { readonly kind: 'member'; readonly name: string }
  | { readonly kind: 'operator'; readonly operator: Operator }
  | { readonly kind: 'is'; readonly negated: boolean }
  | { readonly kind: 'like'; readonly negated: boolean; readonly operators: LikeOperators };

/** For a pattern with no `%`, with one at its end, with one at its start, and with both. */
export type LikeOperators = readonly [Operator, Operator, Operator, Operator];

export interface InputExtensions {
  /** Its name in a body, if that is another. */
  readonly target?: string;
  /** Set if it holds a body or a list of them, where the paths of field errors start. */
  readonly holdsBody?: boolean;
  /** Set if it holds the changes to a to-many relation, which may be none. */
  readonly isChanges?: boolean;
  readonly filter?: FilterPart;
}

/** Checks the extensions of an output field. */
export function output(extensions: OutputExtensions): Record<string, unknown> {
  return { ...extensions };
}

/** Checks the extensions of an input field. */
export function input(extensions: InputExtensions): Record<string, unknown> {
  return { ...extensions };
}

export function outputOf({ extensions }: GraphQLField<unknown, unknown>): OutputExtensions {
  return extensions as OutputExtensions;
}

export function inputOf({ extensions }: GraphQLInputField): InputExtensions {
  return extensions as InputExtensions;
}

export function sourceOf(field: GraphQLField<unknown, unknown>): string {
  return outputOf(field).source ?? field.name;
}
