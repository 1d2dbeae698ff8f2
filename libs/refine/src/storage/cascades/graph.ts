import { type EntityManager, type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/core';
import type { Relation, Resource } from '../../contract/resource.js';
import { cascadesRemoval, isDependent } from '../../resource/dependents.js';
import { databaseOf } from '../databases.js';
import { liveForeignKeys } from './catalog.js';
import { hasRows, Tables } from './tables.js';
import { deletes, type ForeignKey, type KeyEdge, type Table } from './types.js';

/** The tables, each with what a delete of its rows does to rows that the module knows. */
export async function cascadeGraphOf(em: EntityManager, resources: readonly Resource[]): Promise<Tables> {
  const tables = new Tables(em, resources);
  const keys =
    databaseOf(em)!.emulatedKeys?.list(em, (metadata) => tables.of(metadata)) ?? (await liveForeignKeys(em, tables));
  keys.forEach(addKeyEdge);
  const relations = tables.all().flatMap((table) => table.resources.flatMap((resource) => resource.relations));
  for (const metadata of em.getMetadata().getAll().values()) {
    if (!hasRows(metadata) || tables.of(metadata).resources.length === 0) continue;
    for (const mapping of metadata.relations.filter(cascadesRemoval)) addOrmEdges(tables, relations, metadata, mapping);
  }
  for (const relation of relations) {
    if (losesMembers(em, tables, relation)) addLinkEdge(tables, relation);
    markDependent(tables, relation);
  }
  prune(tables.all());
  return tables;
}

function addKeyEdge(key: ForeignKey): void {
  const [parent, child] = [key.parent.root ?? key.parent, key.child.root ?? key.child];
  const subtables = key.parent.root || key.child.root ? { parent: key.parent, child: key.child } : undefined;
  const primaryKey = child.metadata?.getPrimaryProps().flatMap(({ fieldNames }) => fieldNames) ?? [];
  // This key only ties the tables of one record together.
  if (subtables && parent === child && areSame(key.childColumns, primaryKey)) return;
  child.secured ||= key.child.secured;
  const edge = { ...key, parent, child, subtables, kind: 'key', byOrm: false, dependent: false } as const;
  (key.action === 'restrict' ? parent.restrictions : parent.edges).push(edge);
}

function addOrmEdges(
  tables: Tables,
  relations: readonly Relation[],
  owner: EntityMetadata,
  mapping: EntityProperty,
): void {
  // A subclass shares the relations of its parents, and the root has those of its subclasses only in name.
  if (mapping.inherited || (!isWholeTable(owner) && isOwn(owner.root.properties[mapping.name]))) return;
  const parent = tables.of(owner);
  const held = heldKeyOf(mapping);
  const isPlain = held && !held.polymorphic && !mapping.where && [owner, mapping.targetMeta!].every(isWholeTable);
  for (const target of (mapping.polymorphTargets ?? [mapping.targetMeta!]).filter(hasRows)) {
    const child = tables.of(target);
    if (isPlain) {
      const { fieldNames: childColumns, referencedColumnNames: parentColumns } = held;
      const twins = keyEdgesOf(parent, child, childColumns);
      const edge = { parent, parentColumns, child, childColumns, byOrm: true, dependent: false };
      parent.edges = parent.edges.filter((other) => !twins.includes(other as KeyEdge));
      parent.edges.push({ ...edge, kind: 'key', action: 'cascade' });
    } else if (child.resources.length > 0) {
      const own = relations.filter(
        (one) => one.mapping.name === mapping.name && parent.resources.some((resource) => resource === one.owner),
      );
      parent.edges.push({ kind: 'orm', parent, child, owner, mapping, dependent: own.some(hasDependentTargets) });
    }
  }
}

function isOwn(mapping: EntityProperty | undefined): boolean {
  return mapping !== undefined && !mapping.inherited;
}

function isWholeTable(metadata: EntityMetadata): boolean {
  return metadata.root.class === metadata.class;
}

/** The side that holds the key, of a one-to-many or of an inverse one-to-one. */
function heldKeyOf({ kind, mappedBy, targetMeta }: EntityProperty): EntityProperty | undefined {
  return mappedBy && kind !== ReferenceKind.MANY_TO_MANY ? targetMeta!.properties[mappedBy] : undefined;
}

function keyEdgesOf(parent: Table, child: Table, columns: readonly string[]): KeyEdge[] {
  return parent.edges.filter(
    (edge): edge is KeyEdge => edge.kind === 'key' && edge.child === child && areSame(edge.childColumns, columns),
  );
}

export function areSame(columns: readonly string[], others: readonly string[]): boolean {
  return columns.length === others.length && columns.every((column) => isAmong(column, others));
}

export function isAmong(column: string, columns: readonly string[]): boolean {
  return columns.some((other) => other.toLowerCase() === column.toLowerCase());
}

function hasDependentTargets(relation: Relation): boolean {
  const { nested, type, inverse } = relation;
  const implied = nested && (type === 'one-to-many' || type === 'one-to-one');
  return implied || isDependent(relation) || (inverse !== undefined && isDependent(inverse));
}

function markDependent(tables: Tables, relation: Relation): void {
  const { owner, target, mapping, foreignKey } = relation;
  const held = foreignKey ? mapping : heldKeyOf(mapping);
  if (!held || !(foreignKey ? isDependent(relation) : hasDependentTargets(relation))) return;
  const [parent, child] = foreignKey ? [target, owner] : [owner, target];
  for (const edge of keyEdgesOf(tables.of(parent.metadata), tables.of(child.metadata), held.fieldNames))
    edge.dependent = true;
}

/** Whether the delete of a member takes it off the records of this side, which is the one that a link belongs to. */
function losesMembers(em: EntityManager, tables: Tables, relation: Relation): boolean {
  const { type, owning, owner, target, mapping } = relation;
  if (type !== 'many-to-many' || !(owning || (owner.declared && !target.declared && !relation.hidden))) return false;
  const { emulatedKeys } = databaseOf(em)!;
  if (emulatedKeys) return emulatedKeys.unlinksOnDelete(em, relation);
  const pivot = tables.of(em.getMetadata().get(mapping.pivotEntity));
  // The rows of a pivot that is a resource are children like any other.
  if (pivot.resources.some(({ declared }) => declared)) return false;
  return keyEdgesOf(tables.of(target.metadata), pivot, mapping.inverseJoinColumns).some(deletes);
}

function addLinkEdge(tables: Tables, relation: Relation): void {
  const parent = tables.of(relation.target.metadata);
  parent.edges.push({ kind: 'link', parent, child: tables.of(relation.owner.metadata), relation });
}

/** Drops what leads to no entity that the module knows, so that it costs nothing. */
function prune(tables: readonly Table[]): void {
  const known = new Set(tables.filter(({ resources }) => resources.length > 0));
  const matters = (edge: Table['edges'][number]): boolean =>
    deletes(edge) ? known.has(edge.child) : edge.child.resources.length > 0;
  for (let size = -1; size < known.size;) {
    size = known.size;
    for (const table of tables) if (table.edges.some(matters)) known.add(table);
  }
  for (const table of tables) table.edges = table.edges.filter(matters);
}
