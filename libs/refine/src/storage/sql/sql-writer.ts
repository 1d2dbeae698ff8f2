import { type EntityManager, type EntityMetadata, isRaw, type Platform } from '@mikro-orm/core';
import type { Field, MappedResource, Relation } from '../../contract/resource.js';
import { remember } from '../../contract/values.js';
import { partsOf } from '../../resource/ids.js';
import { levelsOf } from '../../resource/inheritance.js';
import { mappedSchemaOf, qualifierOf } from '../schema/schema-names.js';
import type { SqlContext, SqlDialect } from './dialect.js';
import { dialectOf } from '../databases.js';
import { quotedName } from './question-marks.js';
import { indirectValueSql } from './indirect-values.js';

/** For a resource or a relation, a subquery of the keys that the ORM lets through. */
export type KeyScopes = ReadonlyMap<MappedResource | Relation, unknown>;

// No SQL text can hold a NUL, so it can mark where the values go.
const MARKS = /\0(\d+)\0|\?/g;

/** Names come from the ORM's metadata and the app's schemas, never from a caller. */
const quotedNames = new WeakMap<Platform, Map<string, string>>();

/** A statement with `$1`, `$2` and so on, and for each of them the index of its value among the writer's. */
export function numbered(text: string): [sql: string, order: number[]] {
  const numbers = new Map<number, number>();
  const sql = text.replace(MARKS, (mark, index?: string) =>
    index ? `$${remember(numbers, Number(index), () => numbers.size + 1)}` : mark,
  );
  return [sql, [...numbers.keys()]];
}

/** The names and the values of one statement. No value but a checked number enters its text. */
export class SqlWriter implements SqlContext {
  readonly platform: Platform;
  readonly dialect: SqlDialect;
  readonly values: unknown[] = [];
  readonly #names: Map<string, string>;
  #aliases = 0;

  constructor(
    private readonly em: EntityManager,
    private readonly scopes?: KeyScopes,
  ) {
    this.platform = em.getPlatform();
    this.dialect = dialectOf(em)!;
    this.#names = remember(quotedNames, this.platform, () => new Map());
  }

  bind(value: unknown): string {
    return `\0${this.values.push(value) - 1}\0`;
  }

  value(field: Field, value: unknown): string {
    const mark = this.dialect.value(this, field, value);
    return field.type !== 'json' || field.toEntity
      ? (field.mapping?.customType?.convertToDatabaseValueSQL?.(mark, this.platform) ?? mark)
      : mark;
  }

  /** Makes text that another writer has written a part of this statement. */
  adopt(other: SqlWriter, text: string): string {
    return text.replace(MARKS, (mark, index?: string) => (index ? this.bind(other.values[Number(index)]) : mark));
  }

  alias(): string {
    return `rf${++this.#aliases}`;
  }

  name(identifier: string): string {
    return remember(this.#names, identifier, () => quotedName(this.platform, identifier));
  }

  columns(alias: string, names: readonly string[]): string[] {
    return names.map((name) => `${alias}.${this.name(name)}`);
  }

  key(alias: string, key: Field): string[] {
    return partsOf(key).map((part) => this.column(alias, part));
  }

  column(alias: string, field: Field): string {
    return field.indirect ? indirectValueSql(this, alias, field) : `${alias}.${this.name(field.column!.name)}`;
  }

  /** What to select an entity's columns from. With a table for each type, those of its parents are joined in. */
  rows(metadata: EntityMetadata): string {
    if (!metadata.tptParent) return this.table(metadata);
    const key = metadata.getPrimaryProps().flatMap(({ fieldNames }) => fieldNames.map((name) => this.name(name)));
    const joins = levelsOf(metadata.tptParent).map((parent) => `join ${this.table(parent)} using (${key.join(', ')})`);
    return `(select * from ${this.table(metadata)} ${joins.join(' ')})`;
  }

  table(metadata: EntityMetadata): string {
    if (metadata.virtual) return `(${metadata.expression as string})`;
    const schema = qualifierOf(this.em, mappedSchemaOf(this.em, metadata));
    return schema ? `${this.name(schema)}.${this.name(metadata.tableName)}` : this.name(metadata.tableName);
  }

  pivot({ mapping }: Relation): string {
    return this.table(this.em.getMetadata().get(mapping.pivotEntity));
  }

  formula(alias: string, field: Pick<Field, 'mapping'>, metadata: EntityMetadata): string {
    const schema = mappedSchemaOf(this.em, metadata);
    const table = {
      alias,
      name: metadata.tableName,
      schema,
      qualifiedName: schema ? `${schema}.${metadata.tableName}` : metadata.tableName,
      toString: (): string => alias,
    };
    const sql = field.mapping!.formula!(metadata.createColumnMappingObject(alias), table);
    return `(${isRaw(sql) ? this.platform.formatQuery(sql.sql, sql.params) : sql})`;
  }

  /** What the ORM's own filters demand of a row that we reach without it. */
  scope(alias: string, resource: MappedResource, relation?: Relation): string[] {
    // A subclass's own filters must not exempt its rows from its rules.
    if (relation?.foreignKey && relation.owner.subtypes.includes(relation)) return [];
    const subqueries = [this.scopes?.get(resource), relation && this.scopes?.get(relation)].filter(
      (scope) => scope !== undefined,
    );
    return subqueries.map((subquery) => `(${this.key(alias, resource.id!).join(', ')}) in (${this.bind(subquery)})`);
  }

  /** The statement with a `?` for each value, as the ORM takes it. */
  positional(text: string): [sql: string, params: unknown[]] {
    const params: unknown[] = [];
    const sql = text.replace(MARKS, (_mark, index?: string) =>
      index ? (params.push(this.values[Number(index)]), '?') : '\\?',
    );
    // The ORM leaves a statement with no parameters alone, escapes included.
    return [params.length > 0 ? sql : text, params];
  }
}
