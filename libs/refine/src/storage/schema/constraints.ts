import type { EntityMetadata, MikroORM } from '@mikro-orm/core';
import { groupBy } from '../../contract/values.js';
import { nameOf, schemaOf, type UsedTable } from './used-tables.js';

/** A check, a key or a domain, as the database's catalog describes it. */
export interface LiveConstraint {
  table: UsedTable;
  /** The name of the table that has it, which may be a partition. */
  holder: string;
  name: string;
  /** Words among which are the names of its columns. */
  columns: readonly string[];
}

/** A text in quotes, a name in any of the four kinds of quotes, or a bare word that calls no function. */
const TOKENS = /'(?:[^']|'')*'|"((?:[^"]|"")*)"|`((?:[^`]|``)*)`|\[([^\]]*)\]|([\p{L}\p{N}_$]+)(\()?/gu;

const constraints = new WeakMap<EntityMetadata, readonly LiveConstraint[]>();

/** They are read at the boot, because an error tells only a name, and its transaction may take no further statement. */
export function rememberConstraints(orm: MikroORM, found: readonly LiveConstraint[]): void {
  const byTable = groupBy(found, ({ table }) => nameOf(table));
  for (const metadata of orm.getMetadata())
    constraints.set(metadata, byTable.get(nameOf({ schema: schemaOf(orm, metadata), name: metadata.tableName })) ?? []);
}

export function constraintsOf(metadata: EntityMetadata): readonly LiveConstraint[] {
  return constraints.get(metadata) ?? [];
}

/** The words of an SQL expression that may be the names of columns. */
export function namesIn(expression: string): string[] {
  return [...expression.matchAll(TOKENS)].flatMap(([, quoted, backticked, bracketed, bare, call]) =>
    call ? [] : (quoted?.replaceAll('""', '"') ?? backticked?.replaceAll('``', '`') ?? bracketed ?? bare ?? []),
  );
}
