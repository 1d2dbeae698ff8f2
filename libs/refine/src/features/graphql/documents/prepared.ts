import type { FieldNode, GraphQLField, GraphQLSchema } from 'graphql';
import type { ParsedDocument } from './parse.js';

/** An operation that is valid for its caller, with its fragments, directives and variables resolved. */
export interface PreparedOperation {
  readonly type: 'query' | 'mutation' | 'subscription';
  readonly schema: GraphQLSchema;
  readonly document: ParsedDocument;
  readonly fields: readonly SelectedField[];
}

/** One key of an answer. */
export interface SelectedField {
  /** Its alias, or else its name. */
  readonly key: string;
  /** The name of the type that has it. */
  readonly parent: string;
  readonly definition: GraphQLField<unknown, unknown>;
  readonly args: Readonly<Record<string, unknown>>;
  /** Empty for a scalar. */
  readonly fields: readonly SelectedField[];
  /** Each place where the document selects it. */
  readonly nodes: readonly FieldNode[];
}

/** The selections of one field, which aliases may repeat. */
export function fieldsNamed(parents: readonly SelectedField[], name: string): SelectedField[] {
  return parents.flatMap(({ fields }) => fields.filter(({ definition }) => definition.name === name));
}
