import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import type { KeyedMappedResource } from '../../contract/resource.js';
import type { Id } from '../../contract/values.js';
import { toId } from '../../resource/convert.js';
import { mappedSchemaOf } from '../schema/schema-names.js';
import { dialectOf } from '../databases.js';
import { SqlWriter } from '../sql/sql-writer.js';

const OPTIONS = { connectionType: 'write', loggerContext: { enabled: false } } as const;

const views = new WeakMap<KeyedMappedResource, boolean>();

/** By the catalog, as an entity for a view that can be written is mapped like one for a table. */
export async function isView(em: EntityManager, resource: KeyedMappedResource): Promise<boolean> {
  if (views.has(resource)) return views.get(resource)!;
  const sql = new SqlWriter(em);
  const metadata = resource.metadata;
  const names = { table: sql.table(metadata), name: metadata.tableName, schema: mappedSchemaOf(em, metadata) ?? null };
  const found = (await rowsOf(em, sql, sql.dialect.findView(sql, names))).length > 0;
  views.set(resource, found);
  return found;
}

/**
 * SQLite does not tell the keys that an `INSTEAD OF` trigger has made. It counts them up and has one writer at a time, so
 * they are those above the highest before the insert. This is called before it, and gives a function to call after it.
 */
export async function watchViewKeys(
  em: EntityManager,
  resource: KeyedMappedResource,
): Promise<(() => Promise<Id[]>) | undefined> {
  const { type, column } = resource.id;
  if (dialectOf(em)?.returnsViewKeys !== false || !column || (type !== 'integer' && type !== 'bigint'))
    return undefined;
  if (!(await isView(em, resource))) return undefined;
  const sql = new SqlWriter(em);
  const [view, key] = [sql.table(resource.metadata), sql.name(column.name)];
  const [highest] = await rowsOf(em, sql, `select cast(max(${key}) as text) as rf_key from ${view}`);
  const above = highest!.rf_key === null ? '' : `where ${key} > cast(${sql.bind(highest!.rf_key)} as integer)`;
  return async () => {
    const rows = await rowsOf(em, sql, `select cast(${key} as text) as rf_key from ${view} ${above} order by ${key}`);
    return rows.flatMap((row) => toId(resource, row.rf_key) ?? []);
  };
}

function rowsOf(em: EntityManager, sql: SqlWriter, text: string): Promise<{ rf_key: string | null }[]> {
  return (em as SqlEntityManager).execute(...sql.positional(text), OPTIONS);
}
