import type { InverseRelation, Relation } from '../../contract/resource.js';
import { isOrdered } from '../../query/selection.js';
import { mayBeRespelled } from '../../resource/key-spellings.js';
import { pivotOf } from '../../resource/pivots.js';
import { discriminatorSql, targetKeySql } from './indirect-values.js';
import type { Table } from './operands.js';
import type { SqlWriter } from './sql-writer.js';

/** The target of a relation, ready to be selected from. */
export interface Joined extends Table {
  from: string;
  /** The columns among `from` that equal the parent's key, or its foreign key. */
  parentLink: string[];
  /** The order of the rows when nothing sorts them. */
  naturalOrder: string;
}

export function joinOf(sql: SqlWriter, relation: Relation): Joined {
  const { target: resource, mapping } = relation;
  const alias = sql.alias();
  const table = `${sql.rows(resource.metadata)} ${alias}`;
  const byKey = sql.key(alias, resource.id).join(', ');
  if (relation.type !== 'many-to-many') {
    if (!relation.foreignKey && relation.inverse.foreignKey.indirect)
      return { alias, resource, naturalOrder: byKey, ...throughParent(sql, relation, alias, table) };
    const parentLink = sql.key(alias, relation.foreignKey ? resource.id : relation.inverse.foreignKey);
    return { alias, resource, from: table, parentLink, naturalOrder: byKey };
  }
  const pivot = sql.alias();
  const on = equal(sql.key(alias, resource.id), sql.columns(pivot, mapping.inverseJoinColumns));
  const entity = pivotOf(relation);
  return {
    alias,
    resource,
    through: entity && { alias: pivot, pivot: entity },
    from: `${sql.pivot(relation)} ${pivot} join ${table} on ${[on, ...discriminatorSql(sql, pivot, relation)].join(' and ')}`,
    parentLink: sql.columns(pivot, mapping.joinColumns),
    naturalOrder: isOrdered(relation) ? `${pivot}.${sql.name(orderColumnOf(relation))}` : byKey,
  };
}

/** The children's own columns do not tell the id of their parent, so it is joined to them. */
function throughParent(
  sql: SqlWriter,
  { owner, inverse }: InverseRelation,
  child: string,
  table: string,
): Pick<Joined, 'from' | 'parentLink'> {
  const alias = sql.alias();
  const parentLink = sql.key(alias, owner.id);
  const on = inverse.targetKey
    ? [targetKeySql(sql, child, alias, inverse)]
    : [equal(parentLink, sql.columns(child, inverse.mapping.fieldNames)), ...discriminatorSql(sql, child, inverse)];
  return { from: `${table} join ${sql.rows(owner.metadata)} ${alias} on ${on.join(' and ')}`, parentLink };
}

/** Makes `parentLink` the parent's key as its own row spells it, by a join where the link may differ from that. */
export function withParentKey(sql: SqlWriter, relation: Relation, joined: Joined): Joined {
  const { owner, foreignKey } = relation;
  if (!foreignKey && !mayBeRespelled(owner.id!)) return joined;
  const alias = sql.alias();
  const parentLink = sql.key(alias, owner.id!);
  // SQLite compares by the collation on the left, and a foreign key by that of the key which it refers to.
  const on = foreignKey ? equal(joined.parentLink, sql.key(alias, foreignKey)) : equal(parentLink, joined.parentLink);
  return { ...joined, parentLink, from: `${joined.from} join ${sql.rows(owner.metadata!)} ${alias} on ${on}` };
}

/** Where the ORM has chosen it, `fixedOrderColumn` is the name of a property. */
export function orderColumnOf(relation: Relation): string {
  return pivotOf(relation)?.position?.column?.name ?? relation.mapping.fixedOrderColumn!;
}

/** The condition that ties the joined rows to their parent. */
export function linkSql(
  sql: SqlWriter,
  parent: Table,
  relation: Relation,
  joined: Pick<Joined, 'alias' | 'parentLink'>,
): string {
  if (relation.targetKey) return targetKeySql(sql, parent.alias, joined.alias, relation);
  const own = sql.key(parent.alias, relation.foreignKey ?? relation.owner.id);
  // The key that is referred to comes first, for the same reason as above.
  return relation.foreignKey ? equal(joined.parentLink, own) : equal(own, joined.parentLink);
}

export function equal(left: readonly string[], right: readonly string[]): string {
  return left.map((column, index) => `${column} = ${right[index]}`).join(' and ');
}
