import { Failure } from '../failure.js';
import { type Column, labelOf, type Table, WRITES } from '../introspection/catalog.js';
import type { EntityModel, Literals, PropertyModel } from './entity-model.js';
import { addReferences, areSame, columnsOf, isUnique, joinTableOf, type KeyedTable, keyOf } from './keys.js';
import {
  classNames,
  classNamesFor,
  columnNamesFor,
  propertyName,
  propertyNames,
  routeNames,
  routeNamesFor,
  singularOf,
} from './names.js';
import { addInverse, addManyToMany, type Draft, type Drafts, toOneOf } from './relations.js';
import { isOptional, isSearchable, scalarOf } from './scalars.js';
import { holdsSecret } from './secrets.js';

export interface ModelOptions {
  readOnly: boolean;
  /** The columns to show although they look like secrets, as `table.column`. */
  reveal: readonly string[];
  /** The schema of an entity that names none. */
  defaultSchema?: string;
  /** Whether an insert can tell the value of a default. */
  returnsDefaults: boolean;
  quote(this: void, name: string): string;
}

/** Decides what the tables are in the API. `notes` gets a line for all that is hidden, left out or read-only. */
export function buildModel(read: readonly Table[], options: ModelOptions, notes: string[]): EntityModel[] {
  const tables = read.flatMap((table) => withUsableColumns(table, notes));
  checkRevealed(tables, options);
  const all = tables.map((table): KeyedTable => {
    const secrets = secretsOf(table, tables, options, notes);
    return { table, key: keyOf(table, secrets), secrets, references: [] };
  });
  addReferences(all, notes);
  const joins = all.flatMap((table) => joinTableOf(table, all) ?? []);
  const served = all.filter((table) => !joins.some((join) => join.table === table && join.isPure));

  // Columns are named first and the far sides of relations last, so that a new table renames no field of another.
  const drafts = draftsOf(served, options, notes);
  for (const [table, draft] of drafts) addScalars(table, draft, options);
  const relations = served
    .flatMap(({ references }) => references)
    .map((each) => [each, toOneOf(each, drafts)] as const);
  for (const [{ source }, relation] of relations) drafts.get(source)!.entity.properties.push(relation);
  for (const [table, { entity }] of drafts) arrange(table, entity);
  for (const [reference, relation] of relations)
    if (reference.source.key.length > 0) addInverse(reference, relation, drafts);
  for (const join of joins) {
    addManyToMany(join, drafts);
    const [from, to] = join.sides.map(({ target }) => labelOf(target.table));
    if (join.isPure) notes.push(`${labelOf(join.table.table)} is a many-to-many relation of ${from} and ${to}.`);
  }
  return [...drafts.values()].map(({ entity }) => entity);
}

function withUsableColumns(table: Table, notes: string[]): Table[] {
  const columns = table.columns.map((column) => ({ ...column, obstacle: column.obstacle ?? obstacleIn(column.name) }));
  const missing = columns.filter(({ obstacle, unreadable }) => obstacle || unreadable);
  for (const { name, obstacle = 'the database user may not read it' } of missing)
    notes.push(`${labelOf(table)}.${name} is left out: ${obstacle}.`);
  if (missing.length === columns.length) {
    notes.push(`${labelOf(table)} is not served: it has no column to show.`);
    return [];
  }
  const needed = missing.find((column) => !isOptional(column));
  if (!needed || table.refused?.writes.includes('create')) return [{ ...table, columns }];
  const reason = [`a new row needs ${needed.name}`, ...(table.refused ? [table.refused.reason] : [])].join(', and ');
  return [{ ...table, columns, refused: { writes: ['create', ...(table.refused?.writes ?? [])], reason } }];
}

function obstacleIn(column: string): string | undefined {
  if (column.includes('.')) return 'MikroORM cannot map a name with a dot';
  if (/ as /i.test(column)) return 'MikroORM takes the "as" in its name for an alias';
  return /^\d\w*$/.test(column) ? 'MikroORM cannot map a name that starts with a digit' : undefined;
}

function namesOf(table: Table, { name }: Column): string[] {
  return [`${labelOf(table)}.${name}`, `${table.schema}.${table.name}.${name}`];
}

function checkRevealed(tables: readonly Table[], { reveal }: ModelOptions): void {
  const known = new Set(tables.flatMap((table) => table.columns.flatMap((column) => namesOf(table, column))));
  const unknown = reveal.find((name) => !known.has(name));
  if (unknown) throw new Failure(`--reveal names "${unknown}", which is not a column. Write it as table.column.`);
}

function secretsOf(table: Table, all: readonly Table[], { reveal }: ModelOptions, notes: string[]): Set<string> {
  const isRevealed = (owner: Table, column: Column): boolean =>
    namesOf(owner, column).some((name) => reveal.includes(name));
  const secrets = table.columns.filter((column) => !column.unreadable && holdsSecret(table, column, all, isRevealed));
  for (const column of secrets) {
    const written = isOptional(column) || table.isView ? '' : ' It is required, so it can be written.';
    notes.push(`${labelOf(table)}.${column.name} is hidden: it looks like a secret.${written}`);
  }
  return new Set(secrets.map(({ name }) => name));
}

function draftsOf(served: readonly KeyedTable[], options: ModelOptions, notes: string[]): Drafts {
  const [classes, routes] = [classNames(), routeNames()];
  // A table whose name is fit for a path keeps it, even if another's is changed into the same.
  const isRenamed = ({ table }: KeyedTable): number => Number(routeNamesFor(table)[0] !== table.name);
  const paths = new Map(
    served
      .toSorted((left, right) => isRenamed(left) - isRenamed(right))
      .map(({ table }) => [table, routes.take(...routeNamesFor(table))]),
  );
  return new Map(
    served.map((keyed): [KeyedTable, Draft] => {
      const { table } = keyed;
      const name = paths.get(table)!;
      const label = name === table.name ? undefined : labelOf(table);
      if (label) notes.push(`${label} is served as ${name}.`);
      const entity: EntityModel = {
        className: classes.take(...classNamesFor(table)),
        table,
        mapping: mappingOf(keyed, options),
        resource: { name, label, operations: operationsOf(keyed, options, notes), filterable: 'all', sortable: 'all' },
        properties: [],
        uniques: [],
      };
      return [keyed, { entity, names: propertyNames() }];
    }),
  );
}

/** MikroORM maps what has no key only as a query. */
function mappingOf({ table, key }: KeyedTable, { defaultSchema, quote }: ModelOptions): Literals {
  const schema = table.schema === defaultSchema ? undefined : table.schema;
  if (key.length > 0) return { tableName: table.name, schema };
  const readable = table.columns.filter(({ unreadable, obstacle }) => !unreadable && !obstacle);
  const columns = readable.length < table.columns.length ? readable.map(({ name }) => quote(name)).join(', ') : '*';
  return { expression: `select ${columns} from ${schema ? `${quote(schema)}.` : ''}${quote(table.name)}` };
}

function operationsOf({ table, key }: KeyedTable, { readOnly }: ModelOptions, notes: string[]): object | undefined {
  if (key.length === 0) {
    if (!table.isView) notes.push(`${labelOf(table)} is read-only: ${whyKeyless(table)}.`);
    return undefined;
  }
  const off = readOnly ? WRITES : (table.refused?.writes ?? []);
  if (off.length === 0) return undefined;
  if (!readOnly) {
    const limit = off.length === WRITES.length ? 'is read-only' : `has no ${off.join(' or ')}`;
    notes.push(`${labelOf(table)} ${limit}: ${table.refused!.reason}.`);
  }
  return Object.fromEntries(off.map((write) => [write, false]));
}

function whyKeyless({ columns, primaryKey }: Table): string {
  if (columns.some(({ unreadable }) => unreadable)) return 'the database user may not read all of its columns';
  return primaryKey.length > 0 ? 'its key cannot be shown as an id' : 'it has no key';
}

function addScalars(keyed: KeyedTable, { entity, names }: Draft, { returnsDefaults }: ModelOptions): void {
  const { table, key, secrets, references } = keyed;
  const inRelations = references.filter(({ ownsColumns }) => ownsColumns).flatMap(columnsOf);
  const columns = table.columns.filter(
    ({ name, obstacle, unreadable }) => !obstacle && !unreadable && !inRelations.includes(name),
  );
  // `id` is the name of the whole key.
  const keyNamedId = columns.find(({ name }) => areSame(key, [name]) && propertyName(name) === 'id');
  if (key.length > 0) names.take('id');
  const nameOf = (column: Column): string => {
    if (column === keyNamedId) return 'id';
    if (key.length === 0 || propertyName(column.name) !== 'id') return names.take(...columnNamesFor(column.name));
    return names.take(propertyName(singularOf(table.name), 'id'), 'idValue');
  };
  // A column whose name needs no change keeps it, even if another's is changed into the same.
  const rankOf = ({ name }: Column): number => (propertyName(name) === 'id' ? 2 : Number(propertyName(name) !== name));

  const searchable: string[] = [];
  for (const column of columns.toSorted((left, right) => rankOf(left) - rankOf(right))) {
    const secret = secrets.has(column.name);
    const keySize = key.includes(column.name) ? key.length : undefined;
    const unique = keySize !== 1 && !secret && isUnique(table, [column.name]);
    const scalar = scalarOf(nameOf(column), column, { keySize, unique, secret, returnsDefaults });
    entity.properties.push(scalar);
    if (isSearchable(column) && !scalar.mapping.hidden) searchable.push(scalar.name);
  }
  if (searchable.length > 0) entity.resource.searchable = searchable;
  entity.resource.relations = 'all';
}

/** Puts the key first and the rest in the table's order, and names the unique keys by their properties. */
function arrange({ table, key }: KeyedTable, entity: EntityModel): void {
  const columnsIn = ({ mapping }: PropertyModel): string[] => (mapping.fieldNames ?? [mapping.fieldName]) as string[];
  const order = [...key, ...table.columns.map(({ name }) => name)];
  const positionOf = (property: PropertyModel): number => {
    const positions = columnsIn(property).map((name) => order.indexOf(name));
    return property.mapping.primary ? Math.min(...positions) : Math.max(key.length, ...positions);
  };
  entity.properties.sort((left, right) => positionOf(left) - positionOf(right));

  const writers = entity.properties.filter(
    ({ mapping, field, kind }) => !mapping.hidden && (kind === 'scalar' || !field?.readOnly),
  );
  for (const unique of key.length > 0 ? table.uniqueKeys : []) {
    const properties = writers.filter((property) => columnsIn(property).some((name) => unique.includes(name)));
    const names = properties.map(({ name }) => name);
    const isNew = !areSame(unique, key) && !entity.uniques.some((other) => areSame(other, names));
    if (isNew && names.length > 1 && areSame(properties.flatMap(columnsIn), unique)) entity.uniques.push(names);
  }
}
