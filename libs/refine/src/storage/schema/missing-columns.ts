import { type EntityMetadata, type EntityProperty, type MikroORM, ReferenceKind } from '@mikro-orm/core';
import { ConfigurationError } from '../../contract/errors.js';
import { didYouMean } from '../../contract/suggest.js';
import { groupBy } from '../../contract/values.js';
import { familyOf } from '../../resource/platforms.js';
import type { RunSql } from '../connections/connections.js';
import { failureOf } from '../databases.js';
import type { LiveColumn } from './live-columns.js';
import { nameOf, type UsedTable } from './used-tables.js';

interface MappedColumn {
  table: UsedTable;
  /** The property that maps it, such as `Film.title` or `User.address.city`. */
  path: string;
  name: string;
  /** Whether the entity is a root that has it only for a subclass. */
  inherited?: boolean;
}

/** The catalogs do not list these. */
const SYSTEM_COLUMN = /^([xc](min|max)|ctid|tableoid|oid|_?rowid_?|row_(start|end))$/i;

const MOST_NAMED = 10;

/** Stops the boot if a table that is needed lacks a column that an entity maps. Types and nullability may differ. */
export async function requireColumns(
  orm: MikroORM,
  runSql: RunSql,
  tables: readonly UsedTable[],
  live: readonly LiveColumn[],
): Promise<void> {
  const byTable = groupBy(live, ({ table }) => table);
  const ignoresCase = familyOf(orm.em.getPlatform()) !== 'postgres';
  const fold = (name: string): string => (ignoresCase ? name.toLowerCase() : name);
  const problems: string[] = [];
  for (const table of tables.filter(({ needed }) => needed)) {
    const mapped = mappedColumnsOf(table);
    const names = (byTable.get(table) ?? []).map(({ name }) => name);
    const present = new Set(names.map(fold));
    const unmapped = names.filter((name) => !mapped.some((column) => fold(column.name) === fold(name)));
    for (const column of mapped.filter(({ name }) => !present.has(fold(name)) && !SYSTEM_COLUMN.test(name))) {
      if (names.length === 0 || problems.length === MOST_NAMED || !(await isMissing(runSql, column))) continue;
      const suggestion = didYouMean(column.name, unmapped);
      problems.push(`${column.path} maps the column "${column.name}", which ${nameOf(table)} lacks.${suggestion}`);
    }
  }
  if (problems.length === 0) return;
  const own = problems.some((problem) => /\brefine_\w+ lacks/.test(problem))
    ? '. For the refine_* tables, run the SQL that `npx nestjs-refine schema --database URL` prints'
    : '';
  throw new ConfigurationError(
    'MikroORM',
    `the database "${orm.config.get('dbName')}" does not match the entities. ${problems.join(' ')}`,
    `Correct the property's \`fieldName\`, or run the migration that adds the column before \`app.init()\` or \`app.listen()\`${own}`,
  );
}

/** Asks the table itself: MySQL's catalog hides what the user may not read, and PostgreSQL cuts long names short. */
async function isMissing(runSql: RunSql, { table, name }: MappedColumn): Promise<boolean> {
  return runSql('select ?? from ?? limit 0', [name, nameOf(table)]).then(
    () => false,
    (error: unknown) => failureOf(error) !== 'privilege',
  );
}

/** Each column once, under the first entity that maps it. */
function mappedColumnsOf(table: UsedTable): MappedColumn[] {
  const columns = [...table.entities].flatMap(([metadata, owner]) =>
    columnsMappedBy(metadata).map((column) => ({ ...column, table, path: metadata.pivotTable ? owner : column.path })),
  );
  return [...groupBy(columns, ({ name }) => name).values()].map(
    (same) => same.find(({ inherited }) => !inherited) ?? same[0]!,
  );
}

export function columnsMappedBy(metadata: EntityMetadata): Omit<MappedColumn, 'table'>[] {
  return propertiesIn(metadata).flatMap((property) =>
    (property.stiFieldNames ?? property.fieldNames ?? []).map((name) => ({
      name,
      inherited: property.inherited,
      path: `${metadata.className}.${pathOf(metadata, property)}`,
    })),
  );
}

/** The properties that have columns in the entity's own table. */
function propertiesIn(metadata: EntityMetadata): EntityProperty[] {
  const properties = metadata.inheritanceType === 'tpt' ? (metadata.ownProps ?? metadata.props) : metadata.props;
  return (properties as EntityProperty[]).filter((property) => {
    const { kind, owner, object } = property;
    if (!isStored(metadata, property)) return false;
    if (kind === ReferenceKind.EMBEDDED) return object;
    return (
      kind === ReferenceKind.SCALAR ||
      kind === ReferenceKind.MANY_TO_ONE ||
      (kind === ReferenceKind.ONE_TO_ONE && owner)
    );
  });
}

function isStored(metadata: EntityMetadata, { persist, formula, embedded }: EntityProperty): boolean {
  if (persist === false || formula) return false;
  const holder = embedded && (metadata.properties[embedded[0]] as EntityProperty);
  return !holder || (!holder.object && isStored(metadata, holder));
}

function pathOf(metadata: EntityMetadata, { name, embedded }: EntityProperty): string {
  return embedded ? `${pathOf(metadata, metadata.properties[embedded[0]] as EntityProperty)}.${embedded[1]}` : name;
}
