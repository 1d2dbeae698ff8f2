import { type GraphQLFormattedError, GraphQLID, GraphQLList, GraphQLNonNull } from 'graphql';
import { isOverdue } from '../../../contract/pacing.js';
import { sizeOf } from '../../../contract/sizes.js';
import type { Row } from '../../../contract/values.js';
import type { SelectedField } from '../documents/prepared.js';
import { formatError } from '../errors.js';
import type { Paced } from '../paced.js';
import { outputOf, sourceOf } from '../schema/extensions.js';
import { type AnswerLimits, memberBytes } from './answer-limits.js';

/** A selected field, with all that shaping needs to know of it at hand. */
interface Column {
  readonly field: SelectedField;
  readonly key: string;
  readonly source: string;
  /** For `__typename`. */
  readonly constant: string | undefined;
  readonly isRequired: boolean;
  readonly isList: boolean;
  readonly isItemRequired: boolean;
  readonly isId: boolean;
  /** 1 if its objects count as rows of the answer. */
  readonly rows: number;
  readonly mayBeUnreadable: boolean;
  /** Absent for a scalar. */
  readonly columns: readonly Column[] | undefined;
}

/** A value that the schema promises and a record lacks, on its way up to the nearest place that may be null. */
class Missing {
  constructor(
    readonly field: SelectedField,
    readonly path: readonly (string | number)[],
    /** Whether the record does not have the key at all, as one that the caller cannot read does not. */
    readonly isLeftOut: boolean,
  ) {}
}

const MOST_ERRORS = 20;

/** Gives values the keys and the shape of a selection. The executor has made them whole, so no field has a resolver. */
export class Shaper {
  readonly errors: GraphQLFormattedError[] = [];
  /** The keys and indexes that lead to the value at hand. */
  readonly #path: (string | number)[] = [];

  constructor(
    private readonly limits: Pick<AnswerLimits, 'add'>,
    private readonly slots?: ReadonlyMap<SelectedField, string>,
  ) {}

  /** The value of a root field. It is null if a promised value is missing, even where the field may not be. */
  *root(field: SelectedField, value: unknown): Paced<unknown> {
    this.#path.push(field.key);
    const shaped = yield* this.#value(this.#columnOf(field), value);
    this.#path.pop();
    return shaped instanceof Missing ? this.#report(shaped) : shaped;
  }

  #columnOf(field: SelectedField): Column {
    const { key, parent, definition, fields, nodes } = field;
    const { relation, mayBeUnreadable = false, holdsRecords } = outputOf(definition);
    const type = definition.type instanceof GraphQLNonNull ? definition.type.ofType : definition.type;
    return {
      field,
      key,
      source: this.slots?.get(field) ?? sourceOf(definition),
      constant: definition.name === '__typename' ? parent : undefined,
      isRequired: type !== definition.type,
      isList: type instanceof GraphQLList,
      isItemRequired: type instanceof GraphQLList && type.ofType instanceof GraphQLNonNull,
      isId: type === GraphQLID,
      rows: Number(holdsRecords ?? relation?.toMany ?? false),
      mayBeUnreadable,
      columns: nodes[0]!.selectionSet && fields.map((inner) => this.#columnOf(inner)),
    };
  }

  *#value(column: Column, value: unknown): Paced<unknown> {
    if (!column.isList || value === null || value === undefined)
      return yield* this.#one(column, value, column.isRequired);
    const items: unknown[] = [];
    for (const item of Array.isArray(value) ? value : [value]) {
      if (isOverdue()) yield;
      this.#path.push(items.length);
      const shaped = yield* this.#one(column, item, column.isItemRequired);
      this.#path.pop();
      if (shaped instanceof Missing) return column.isRequired ? shaped : this.#report(shaped);
      items.push(shaped);
    }
    return items;
  }

  *#one(column: Column, value: unknown, isRequired: boolean): Paced<unknown> {
    if (value === null || value === undefined)
      return isRequired ? new Missing(column.field, [...this.#path], value === undefined) : null;
    if (!column.columns) {
      this.limits.add(0, sizeOf(value));
      return column.isId ? String(value as string | number) : value;
    }
    const shaped = yield* this.#object(column, value as Row);
    if (!(shaped instanceof Missing) || isRequired) return shaped;
    return column.mayBeUnreadable && shaped.isLeftOut ? null : this.#report(shaped);
  }

  /** It runs for every record of every answer, so plain values take no generator. */
  *#object({ columns, rows }: Column, source: Row): Paced<Row | Missing> {
    const object: Row = {};
    let bytes = 0;
    for (const column of columns!) {
      let value = column.constant ?? source[column.source];
      const type = typeof value;
      if (!column.columns && !column.isList && (type === 'string' || type === 'number' || type === 'boolean')) {
        if (column.isId) value = String(value as string | number);
        bytes += memberBytes(column.key, sizeOf(value));
      } else {
        this.#path.push(column.key);
        value = yield* this.#value(column, value);
        this.#path.pop();
        if (value instanceof Missing) return value;
        bytes += memberBytes(column.key, 0);
      }
      object[column.key] = value;
    }
    this.limits.add(rows, bytes);
    return object;
  }

  #report({ field, path }: Missing): null {
    if (this.errors.length >= MOST_ERRORS) return null;
    const fault = new Error(`${field.parent}.${field.definition.name} is null in a record. Declare it as nullable`);
    this.errors.push(formatError(fault, path, field.nodes[0]));
    return null;
  }
}
