import { type Column, type ForeignKey, isSameTable, labelOf, type Table } from '../introspection/catalog.js';
import { canBeKey, canBeTargetKey, isFilled, isOptional } from './scalars.js';

/** A table, with the keys that the API can use. */
export interface KeyedTable {
  table: Table;
  /** The columns that name a record. Empty if there are none. */
  key: string[];
  secrets: ReadonlySet<string>;
  references: Reference[];
}

/** A foreign key that becomes a relation. */
export interface Reference {
  source: KeyedTable;
  target: KeyedTable;
  /** By the target's columns. */
  columns: Map<string, string>;
  /** The unique column of the target that it holds, if that is not the key. */
  targetKey?: string;
  deleteRule: string;
  /**
   * Whether the relation stands in for its columns. A column can be written by only one property, so otherwise the columns
   * stay fields, and the relation is read-only.
   */
  ownsColumns: boolean;
}

export const columnsOf = ({ columns }: Reference): string[] => [...columns.values()];

export function columnIn({ columns }: Table, name: string): Column {
  return columns.find((column) => column.name === name)!;
}

export function areSame(left: readonly string[], right: readonly string[]): boolean {
  return left.length === right.length && left.every((name) => right.includes(name));
}

export function isUnique({ primaryKey, uniqueKeys }: Table, columns: readonly string[]): boolean {
  return [primaryKey, ...uniqueKeys].some((key) => areSame(key, columns));
}

/** The primary key, or else a unique key that is never null. An id is shown, so it can hold no secret. */
export function keyOf(table: Table, secrets: ReadonlySet<string>): string[] {
  // An entity is read with `*`, so only a query can keep to some of the columns.
  if (table.columns.some(({ unreadable }) => unreadable)) return [];
  const fits = (name: string): boolean => {
    const column = columnIn(table, name);
    return canBeKey(column) && !column.nullable && !secrets.has(name);
  };
  return [table.primaryKey, ...table.uniqueKeys].find((key) => key.length > 0 && key.every(fits)) ?? [];
}

/** Gives each table its references. `notes` gets a line for each foreign key that cannot be one. */
export function addReferences(tables: readonly KeyedTable[], notes: string[]): void {
  for (const source of tables) {
    for (const foreignKey of source.table.foreignKeys) {
      const target = tables.find(({ table }) => isSameTable(table, foreignKey.target));
      if (!target) continue;
      const reference = referenceOf(source, foreignKey, target);
      if (!reference) {
        const columns = `${labelOf(source.table)} (${foreignKey.columns.join(', ')})`;
        notes.push(
          `${columns} is not a relation: it holds neither the id of ${labelOf(target.table)} nor a column that can stand for it.`,
        );
      } else if (!source.references.some((other) => isRepeat(other, reference))) source.references.push(reference);
    }
    const position = (reference: Reference): number =>
      source.table.columns.indexOf(columnIn(source.table, columnsOf(reference).at(-1)!));
    source.references.sort((left, right) => position(left) - position(right));
    for (const reference of source.references) reference.ownsColumns = canOwnColumns(reference);
    // MikroORM lets only a relation of several columns share them.
    source.references = source.references.filter((reference) => {
      if (reference.ownsColumns || reference.columns.size > 1) return true;
      const column = `${labelOf(source.table)}.${columnsOf(reference)[0]}`;
      notes.push(
        `${column} is not a relation to ${labelOf(reference.target.table)}: another property or the database writes it.`,
      );
      return false;
    });
  }
}

function isRepeat(left: Reference, right: Reference): boolean {
  return left.target === right.target && areSame(columnsOf(left), columnsOf(right));
}

function referenceOf(source: KeyedTable, foreignKey: ForeignKey, target: KeyedTable): Reference | undefined {
  const { targetColumns, deleteRule } = foreignKey;
  const holdsKey = target.key.every((name) => targetColumns.includes(name));
  const targetKey = holdsKey ? undefined : targetKeyOf(source, foreignKey, target);
  if (target.key.length === 0 || !(holdsKey || targetKey)) return undefined;
  // A foreign key such as (tenant_id, customer_id) may hold more than the target's key, which is all that a relation needs.
  const columns = new Map(
    (targetKey ? [targetKey] : target.key).map((name) => [name, foreignKey.columns[targetColumns.indexOf(name)]!]),
  );
  const isUsable = [...columns.values()].every(
    (name) =>
      source.table.columns.some((column) => column.name === name && canBeKey(column)) && !source.secrets.has(name),
  );
  return isUsable ? { source, target, columns, targetKey, deleteRule, ownsColumns: false } : undefined;
}

/** MikroORM can refer to one unique column that is a field of text or a number, from a column outside the key. */
function targetKeyOf(
  source: KeyedTable,
  { columns, targetColumns }: ForeignKey,
  target: KeyedTable,
): string | undefined {
  const column = target.table.columns.find(({ name }) => areSame(targetColumns, [name]));
  if (!column || !canBeTargetKey(column) || !isUnique(target.table, targetColumns)) return undefined;
  const isField = !target.table.foreignKeys.some((other) => other.columns.includes(column.name));
  return isField && !target.secrets.has(column.name) && !source.key.includes(columns[0]!) ? column.name : undefined;
}

function canOwnColumns(reference: Reference): boolean {
  const { source, target } = reference;
  const columns = columnsOf(reference);
  const rivals = source.references.filter(
    (other) => other !== reference && columnsOf(other).some((name) => columns.includes(name)),
  );
  const inKey = columns.filter((name) => source.key.includes(name)).length;
  return (
    (rivals.length === 0 || (columns.length === 1 && !rivals.some(({ ownsColumns }) => ownsColumns))) &&
    !columns.some((name) => isFilled(columnIn(source.table, name))) &&
    (inKey === 0 || (inKey === columns.length && !keyDependsOn(target, source)))
  );
}

export function isPrimary(reference: Reference): boolean {
  return reference.ownsColumns && reference.source.key.includes(columnsOf(reference)[0]!);
}

/** Keys that are made of each other would have no type. */
function keyDependsOn(table: KeyedTable, other: KeyedTable): boolean {
  return table === other || table.references.some((each) => isPrimary(each) && keyDependsOn(each.target, other));
}

/** The reference's columns in the order of the target's key, in which MikroORM keeps those of a relation together. */
export function orderedColumnsOf(reference: Reference): string[] {
  const { target, columns, targetKey } = reference;
  if (targetKey) return columnsOf(reference);
  const key = target.key.flatMap((name) => {
    const owner = target.references.find((each) => isPrimary(each) && columnsOf(each).includes(name));
    return owner ? orderedColumnsOf(owner) : name;
  });
  return [...new Set(key)].map((name) => columns.get(name)!);
}

/** A table that links two others. */
export interface JoinTable {
  table: KeyedTable;
  /** To the side that owns the many-to-many, and to the other. */
  sides: [Reference, Reference];
  /** Whether it holds nothing but the links, and so needs no resource. */
  isPure: boolean;
}

export function joinTableOf(keyed: KeyedTable, all: readonly KeyedTable[]): JoinTable | undefined {
  const { table, key, references } = keyed;
  if (references.length !== 2 || !references.every(({ ownsColumns, targetKey }) => ownsColumns && !targetKey))
    return undefined;
  const pair = references.flatMap(columnsOf);
  const others = table.columns.filter(({ name }) => !pair.includes(name));
  const hasSerial = key.length === 1 && Boolean(others.find(({ name }) => name === key[0])?.autoincrement);
  const isReferred = all.some((other) => other.references.some(({ target }) => target === keyed));

  const isBare = others.length === (hasSerial ? 1 : 0) && !isReferred;
  const isPure = isBare && (isUnique(table, pair) || (key.length === 0 && table.uniqueKeys.length === 0));
  // MikroORM orders links by a lone key, and takes its property's name for that of its column.
  const hasFitKey = areSame(key, pair) || (hasSerial && key[0] === 'id' && isUnique(table, pair));
  if (!isPure && !(hasFitKey && others.every(isOptional))) return undefined;

  const isNamedFirst = ({ target }: Reference): number => Number(table.name.startsWith(target.table.name));
  const sides = references.toSorted((left, right) => isNamedFirst(right) - isNamedFirst(left));
  return { table: keyed, sides: sides as JoinTable['sides'], isPure };
}
