import type { Configuration, EntityManager } from '@mikro-orm/core';
import type { Kysely, SqlEntityManager } from '@mikro-orm/sql';
import type { KeyedMappedResource } from '../../contract/resource.js';
import { remember, type Row } from '../../contract/values.js';
import { partsOf } from '../../resource/ids.js';
import { SqlWriter } from '../sql/sql-writer.js';
import { type InsertFacts, withNextKeys } from './insert-triggers.js';

type KyselyPlugin = Parameters<Kysely<unknown>['withPlugin']>[0];

const RETURNING = / returning (?:"(?:[^"]|"")*"(?:, )?)+$/;

/** For each ORM, how its inserts into tables with rules start, and the quoted columns of the table's key. */
const ruledInserts = new WeakMap<Configuration, Map<string, string[]>>();

/**
 * Inserts into a table whose rules may replace the statement, where PostgreSQL allows no `returning`. Each row gets its
 * key beforehand. They go one at a time, because a rule may draw another key, and a sequence tells only its last.
 */
export async function insertPastRules(
  em: EntityManager,
  resource: KeyedMappedResource,
  facts: InsertFacts,
  rows: readonly Row[],
  insert: (rows: readonly Row[]) => Promise<Row[]>,
): Promise<Row[]> {
  omitReturning(em, resource);
  const transaction = em.getTransactionContext<Kysely<unknown>>()!;
  const stored: Row[] = [];
  for (const row of rows) {
    const keyed = await withNextKeys(em, resource, facts, [row]);
    if (facts.nextKey?.startsWith('nextval(')) {
      // From here on, `currval` must be no older row's key. Drawing this row's has seen to that.
      if (keyed[0] === row) await (em as SqlEntityManager).execute(`select ${facts.nextKey}`);
      em.setTransactionContext(transaction.withPlugin(returningDrawnKey(em, resource, facts.nextKey)));
    }
    try {
      stored.push(...(await insert(keyed)));
    } finally {
      em.setTransactionContext(transaction);
    }
  }
  return stored;
}

/** The ORM asks for the defaults of a new row. It can do without them when the statement gives the key. */
function omitReturning(em: EntityManager, { metadata, id }: KeyedMappedResource): void {
  const { config } = em;
  const inserts = remember(ruledInserts, config, () => {
    const known = new Map<string, string[]>();
    const onQuery = config.get('onQuery');
    config.set('onQuery', (text, params) =>
      onQuery(givesKey(text, known) ? text.replace(RETURNING, '') : text, params),
    );
    return known;
  });
  const sql = new SqlWriter(em);
  const key = partsOf(id).map(({ column }) => sql.name(column!.name));
  inserts.set(`insert into ${sql.table(metadata)} (`, key);
}

function givesKey(text: string, inserts: ReadonlyMap<string, string[]>): boolean {
  for (const [start, key] of inserts) {
    if (!text.startsWith(start)) continue;
    const columns = text.slice(start.length, text.indexOf(') values '));
    return key.every((column) => columns.includes(column));
  }
  return false;
}

/**
 * Stands in for `returning`, so that the entity and its hooks get the key that a rule has drawn from the sequence. A hook
 * may write to other tables first, so it looks after each write until it finds the row.
 */
function returningDrawnKey(em: EntityManager, resource: KeyedMappedResource, nextKey: string): KyselyPlugin {
  const transaction: unknown = em.getTransactionContext();
  const sql = new SqlWriter(em);
  const key = sql.name(resource.id.column!.name);
  const drawn = `select ${key} from ${sql.table(resource.metadata)} where ${key} = (select ${nextKey.replace('nextval', 'currval')})`;
  let rows: Row[] = [];
  return {
    transformQuery: ({ node }) => node,
    async transformResult({ result }) {
      if (rows.length > 0 || result.rows.length > 0 || result.numAffectedRows === undefined) return result;
      // The sequence may lag behind keys that were given, so an older row must not pass for the new one.
      rows = (await em.getConnection('write').execute(`${drawn} and age(xmin) <= 0`, [], 'all', transaction)) as Row[];
      return { ...result, rows };
    },
  };
}
