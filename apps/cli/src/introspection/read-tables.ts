import type { MikroORM } from '@mikro-orm/core';
import { refineEntities } from 'nestjs-refine';
import type { Command } from '../command.js';
import type { Database } from '../database.js';
import { Failure } from '../failure.js';
import { type Catalog, isSameTable, labelOf, type ListedTable, type Table } from './catalog.js';
import { mysql } from './mysql.js';
import { postgres } from './postgres.js';
import { sqlite } from './sqlite.js';

export type Selection = Pick<Command, 'schemas' | 'tables' | 'exclude'>;

export function catalogOf({ kind }: Database): Catalog {
  return kind === 'postgres' ? postgres : kind === 'sqlite' ? sqlite : mysql;
}

/** The schema that the URL or the ORM's options name, as in `?schema=sales`. */
export function schemaSetIn({ config, em }: MikroORM): string | undefined {
  const schema = config.get('schema');
  return schema === em.getPlatform().getDefaultSchemaName() ? undefined : schema;
}

/** Describes the tables and views that the user has chosen. `notes` gets a line for each that cannot be served. */
export async function readTables(
  orm: MikroORM,
  database: Database,
  selection: Selection,
  notes: string[],
): Promise<Table[]> {
  const catalog = catalogOf(database);
  const all = await catalog.list(orm);
  const inUrl = database.kind === 'postgres' ? schemaSetIn(orm) : undefined;
  const chosen = choose(all, { ...selection, schemas: selection.schemas ?? (inUrl ? [inUrl] : undefined) });

  const isUsable = (table: ListedTable, obstacle = table.obstacle): boolean => {
    if (obstacle) notes.push(`${labelOf(table)} is not served: ${obstacle}.`);
    return !obstacle;
  };
  const partitionsOf = (table: ListedTable): ListedTable[] =>
    chosen.filter(({ parent }) => parent && isSameTable(parent, table));
  const partitions = new Set(chosen.filter(({ obstacle }) => !obstacle).flatMap(partitionsOf));
  const candidates = chosen.filter((table) => !partitions.has(table) && isUsable(table, obstacleOf(table)));
  for (const table of candidates) {
    const count = partitionsOf(table).length;
    if (count > 0) notes.push(`${labelOf(table)} serves the rows of its ${count} partition${count > 1 ? 's' : ''}.`);
  }
  const described = candidates.length > 0 ? await catalog.describe(orm, candidates, all) : [];
  return described.filter((table) => isUsable(table));
}

function obstacleOf({ schema = '', name, obstacle }: ListedTable): string | undefined {
  if (refineEntities.some(({ meta }) => meta.tableName === name)) return 'it is one of the tables of nestjs-refine';
  return /[.?]/.test(schema + name) ? 'MikroORM cannot address a name with a dot or a question mark' : obstacle;
}

function choose(all: readonly ListedTable[], { schemas, tables, exclude }: Selection): ListedTable[] {
  const inSchemas = matching('--schemas', schemas, all, ({ schema }) => (schema ? [schema] : []));
  const namesOf = ({ schema, name }: ListedTable): string[] => [name, ...(schema ? [`${schema}.${name}`] : [])];
  const named = matching('--tables', tables, inSchemas, namesOf);
  const excluded = new Set(matching('--exclude', exclude ?? [], all, namesOf));
  return named.filter((table) => !excluded.has(table));
}

/** A pattern that matches nothing is a mistake, as a mistyped `--exclude` would serve what it was to keep back. */
function matching(
  option: string,
  patterns: readonly string[] | undefined,
  tables: readonly ListedTable[],
  namesOf: (table: ListedTable) => string[],
): readonly ListedTable[] {
  if (!patterns) return tables;
  const matched = patterns.flatMap((pattern) => {
    const expression = new RegExp(`^${pattern.replace(/[^\w*]/gu, escaped).replaceAll('*', '.*')}$`, 'u');
    const found = tables.filter((table) => namesOf(table).some((name) => expression.test(name)));
    if (found.length === 0) throw new Failure(`${option} names "${pattern}", which matches no table or view.`);
    return found;
  });
  return tables.filter((table) => matched.includes(table));
}

function escaped(character: string): string {
  return `\\u{${character.codePointAt(0)!.toString(16)}}`;
}
