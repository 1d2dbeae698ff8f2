import type { EntityMetadata } from '@mikro-orm/core';
import type { Field, Relation } from '../../contract/resource.js';
import type { SqlContext } from './dialect.js';

/** What these need of `SqlWriter`, which in turn uses them to write a column. */
interface KeyWriter extends SqlContext {
  name(identifier: string): string;
  key(alias: string, key: Field): string[];
  rows(metadata: EntityMetadata): string;
}

/** The condition that a row's type column names the relation's entity, if it has such a column. */
export function discriminatorSql(sql: KeyWriter, alias: string, { discriminator }: Relation): string[] {
  return discriminator ? [`${alias}.${sql.name(discriminator.column)} = ${sql.bind(discriminator.value)}`] : [];
}

/** The condition that a row holds the `targetKey` of another. */
export function targetKeySql(sql: KeyWriter, holder: string, target: string, { targetKey, mapping }: Relation): string {
  return `${sql.key(target, targetKey!)[0]} = ${holder}.${sql.name(mapping.fieldNames[0]!)}`;
}

/** One column of the target's id. */
export function indirectValueSql(sql: KeyWriter, alias: string, { indirect, column }: Field): string {
  const { relation, id } = indirect!;
  if (!relation.targetKey)
    return `(case when ${discriminatorSql(sql, alias, relation)[0]} then ${alias}.${sql.name(column!.name)} end)`;
  const target = sql.alias();
  const from = `${sql.rows(relation.target.metadata)} ${target}`;
  return `(select ${sql.key(target, id)[0]} from ${from} where ${targetKeySql(sql, alias, target, relation)})`;
}
