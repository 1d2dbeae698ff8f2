import type { EntityMetadata, EntityProperty } from '@mikro-orm/core';
import type { KeyedMappedResource, Relation } from '../../contract/resource.js';
import type { Id } from '../../contract/values.js';

/** A table or a collection. An old database may have some that no entity maps. */
export interface Table {
  readonly name: string;
  /** Absent when the name alone finds it. */
  readonly schema?: string;
  metadata?: EntityMetadata;
  /** For the table of a subclass, that of its root. The resources and the edges are all there. */
  root?: Table;
  /** Whether it has row-level security. */
  secured?: boolean;
  /** The compiled entities that keep their rows here, in the order in which they claim a row. */
  readonly resources: KeyedMappedResource[];
  /** What a delete of its rows does to other rows. */
  edges: Edge[];
  /** The keys that refuse a delete of its rows. */
  readonly restrictions: KeyEdge[];
}

export type DeleteAction = 'cascade' | 'set null' | 'set default' | 'restrict';

/** The columns of one table that hold those of another. */
export interface ForeignKey {
  readonly parent: Table;
  readonly parentColumns: readonly string[];
  readonly child: Table;
  readonly childColumns: readonly string[];
  readonly action: DeleteAction;
}

/** One column of a foreign key, as the catalog has it. A table is `visible` when its name alone finds it. */
export type KeyColumn = Record<
  `${'child' | 'parent'}_${'schema' | 'table' | 'column' | 'visible'}` | 'name',
  string
> & {
  action: DeleteAction;
  /** Whether the child table has row-level security. */
  secured?: boolean;
};

/** The SQL with which one database finds and follows its foreign keys. */
export interface ForeignKeySql {
  /** Selects the `KeyColumn`s of all keys, in order. `schemas` are literals, of those that entities name. */
  catalogQueries(schemas: readonly string[]): string[];
  /** Selects a column of unknown type as text or bytes that equal it when they are bound again. */
  asToken(column: string): string;
  /** Makes a list of rows, such as `(1, 2), (3, 4)`, fit to follow `in`. */
  rowList(rows: string): string;
  /** Ends a select that locks the rows of some aliases. Absent where transactions take turns. */
  lock?(aliases: string, deleting: boolean): string;
  /** The depth at which the database's own cascade fails. */
  readonly cascadeLimit?: number;
  /** With row-level security: how many rows of a table the transaction has written. `table` is its bound name. */
  countWrites?(table: string, kind: 'deleted' | 'updated'): string;
}

/** Reaches the rows that hold a deleted row's key. */
export interface KeyEdge extends ForeignKey {
  readonly kind: 'key';
  /** The tables that have the columns, where either is that of a subclass. */
  readonly subtables?: { readonly parent: Table; readonly child: Table };
  /** Whether the ORM deletes them, and so the database may not. */
  byOrm: boolean;
  /** Whether their `delete` rule is not asked. */
  dependent: boolean;
}

/** Reaches the records that lose a deleted member of their many-to-many. */
export interface LinkEdge {
  readonly kind: 'link';
  readonly parent: Table;
  readonly child: Table;
  /** From the child to the parent. */
  readonly relation: Relation;
}

/** Reaches the rows of any other cascade of the ORM's, which is left to find them itself. */
export interface OrmEdge {
  readonly kind: 'orm';
  readonly parent: Table;
  readonly child: Table;
  readonly owner: EntityMetadata;
  readonly mapping: EntityProperty;
  readonly dependent: boolean;
}

export type Edge = KeyEdge | LinkEdge | OrmEdge;

/** A row's id. Where its table has no resource, it is the values that other tables refer to, as JSON. */
export type RowKey = Id;

export interface Pair {
  readonly parent: RowKey;
  readonly child: RowKey;
}

/** Finds the rows that refer to others, whatever the ORM's filters hide. Each call takes a fixed number of statements. */
export interface Referrers {
  /** Keeps other transactions from changing the rows, and from referring to them. */
  lock(table: Table, keys: readonly RowKey[]): Promise<void>;
  /**
   * Also locks the children. With `deep`, for a table that refers to itself, it goes on to theirs at any depth.
   * It stops at `most` pairs.
   */
  find(edge: KeyEdge | LinkEdge, parents: readonly RowKey[], deep: boolean, most: number): Promise<Pair[]>;
  /** Those of the parents that have a child. */
  referred(edge: KeyEdge, parents: readonly RowKey[]): Promise<RowKey[]>;
}

export function deletes(edge: Edge): edge is KeyEdge | OrmEdge {
  return edge.kind === 'orm' || (edge.kind === 'key' && edge.action === 'cascade');
}

/** Only the database knows a default, and which columns of a composite key its `set null` spares. */
export function isLeftToDatabase(edge: Edge): boolean {
  return edge.kind === 'key' && (edge.action !== 'set null' || edge.childColumns.length > 1);
}
