import {
  defaultFieldResolver,
  GraphQLList,
  GraphQLNonNull,
  GraphQLObjectType,
  type GraphQLLeafType,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  type GraphQLSchema,
} from 'graphql';
import { isOverdue } from '../../../contract/pacing.js';
import type { Row } from '../../../contract/values.js';
import type { SelectedField } from '../documents/prepared.js';
import type { Paced } from '../paced.js';
import { type AnswerLimits, memberBytes } from './answer-limits.js';

/** About what a key and its value take besides their own characters. */
const ENTRY_BYTES = 6;

/**
 * Answers `__schema`, `__type` and `__typename` by GraphQL's own resolvers. Its `execute` would do so without a pause
 * or a limit, and the schema of a large app takes many megabytes.
 */
export class Introspection {
  constructor(
    private readonly schema: GraphQLSchema,
    private readonly limits: AnswerLimits,
  ) {}

  *answer(field: SelectedField, source?: unknown): Paced<unknown> {
    const { definition, args, parent, key } = field;
    const info = { schema: this.schema, fieldName: definition.name } as GraphQLResolveInfo;
    const value: unknown =
      definition.name === '__typename'
        ? parent
        : (definition.resolve ?? defaultFieldResolver)(source, args, undefined, info);
    const bytes = typeof value === 'string' ? value.length : 0;
    // Only aliases can make these objects wide.
    this.limits.add(0, key === definition.name ? ENTRY_BYTES + key.length + bytes : memberBytes(key, bytes));
    return yield* this.#complete(field, definition.type, value);
  }

  *#complete(field: SelectedField, declared: GraphQLOutputType, value: unknown): Paced<unknown> {
    if (value === null || value === undefined) return null;
    const type = declared instanceof GraphQLNonNull ? declared.ofType : declared;
    if (type instanceof GraphQLList) {
      const items: unknown[] = [];
      for (const item of value as Iterable<unknown>) {
        if (isOverdue()) yield;
        items.push(yield* this.#complete(field, type.ofType, item));
      }
      return items;
    }
    if (!(type instanceof GraphQLObjectType)) return (type as GraphQLLeafType).serialize(value);
    const object: Row = {};
    for (const inner of field.fields) object[inner.key] = yield* this.answer(inner, value);
    return object;
  }
}
