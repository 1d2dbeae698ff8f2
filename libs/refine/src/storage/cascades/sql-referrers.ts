import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { mapPaced } from '../../contract/pacing.js';
import { ConstraintViolation } from '../../contract/store.js';
import { partsOf } from '../../resource/ids.js';
import { keyAsText, keyIn } from '../sql/comparisons.js';
import { dialectOf } from '../databases.js';
import { discriminatorSql } from '../sql/indirect-values.js';
import { type TextRow, valueIn } from '../sql/results.js';
import { SqlWriter } from '../sql/sql-writer.js';
import {
  deletes,
  type ForeignKeySql,
  type KeyEdge,
  type LinkEdge,
  type Pair,
  type Referrers,
  type RowKey,
  type Table,
} from './types.js';

/** A value of a column whose type is not known, in a form that the database compares rightly when it comes back. */
type Token = string | { hex: string } | null;

export class SqlReferrers implements Referrers {
  readonly #keys: ForeignKeySql;

  constructor(private readonly em: EntityManager) {
    this.#keys = dialectOf(em)!.foreignKeys;
  }

  async lock(table: Table, keys: readonly RowKey[]): Promise<void> {
    if (!this.#keys.lock) return;
    const sql = new SqlWriter(this.em);
    const id = table.resources[0]!.id;
    const key = sql.key('c', id);
    const rows = `${nameOf(sql, table)} c where ${keyIn(sql, key, id, keys)}`;
    const select = `select 1 from ${rows} order by ${key.join(', ')}`;
    await this.#locking(sql, [nameOf(sql, table)], select, this.#keys.lock('c', true));
  }

  async find(edge: KeyEdge | LinkEdge, parents: readonly RowKey[], deep: boolean, most: number): Promise<Pair[]> {
    const { parent, child } = edge;
    const sql = new SqlWriter(this.em);
    const named = this.#named(sql, edge, parents);
    if (!named) return [];
    const outputs = [...this.#key(sql, parent, 'p'), ...this.#key(sql, child, 'c')];
    const among = deep && edge.kind === 'key' ? belowSql(sql, edge, named) : named;
    const order = sql.columns('c', keyColumnsOf(child)).join(', ');
    const lock = this.#keys.lock?.(edge.kind === 'link' ? 'c, l' : 'c', deletes(edge)) ?? '';
    const locked = [nameOf(sql, child), ...(edge.kind === 'link' ? [sql.pivot(edge.relation)] : [])];
    const select = `select ${outputs.join(', ')} from ${joinedSql(sql, edge)} where ${among} order by ${order} limit ${most}`;
    const rows = await this.#locking(sql, locked, select, lock);
    if (edge.kind === 'link' && child.secured && rows.length < most)
      await this.#demandAllLinks(edge, parents, rows.length);
    return mapPaced(rows, (row) => ({ parent: keyOf(sql, parent, row, 'p'), child: keyOf(sql, child, row, 'c') }));
  }

  async referred(edge: KeyEdge, parents: readonly RowKey[]): Promise<RowKey[]> {
    const sql = new SqlWriter(this.em);
    const named = this.#named(sql, edge, parents);
    if (!named) return [];
    const { parent, child } = edge.subtables ?? edge;
    const link = equal(sql.columns('p', edge.parentColumns), sql.columns('c', edge.childColumns));
    const hasChild = `exists (select 1 from ${nameOf(sql, child)} c where ${link})`;
    const outputs = this.#key(sql, edge.parent, 'p').join(', ');
    const rows = await this.#execute(
      sql,
      `select ${outputs} from ${nameOf(sql, parent)} p where ${named} and ${hasChild}`,
    );
    return rows.map((row) => keyOf(sql, edge.parent, row, 'p'));
  }

  /** Row-level security may hide a record that has one of the links. */
  async #demandAllLinks({ relation }: LinkEdge, members: readonly RowKey[], found: number): Promise<void> {
    const sql = new SqlWriter(this.em);
    const named = [
      keyIn(sql, sql.columns('l', relation.mapping.inverseJoinColumns), relation.target.id, members),
      ...discriminatorSql(sql, 'l', relation),
    ].join(' and ');
    const [all] = await this.#execute(sql, `select count(*) as links from ${sql.pivot(relation)} l where ${named}`);
    if (Number(all!.links) > found) throw new ConstraintViolation('reference');
  }

  #key(sql: SqlWriter, table: Table, alias: string): string[] {
    const id = table.resources[0]?.id;
    const columns = sql.columns(alias, keyColumnsOf(table));
    if (id) return keyAsText(sql, columns, id, alias);
    return columns.map((column, index) => `${this.#keys.asToken(column)} as ${alias}${index}`);
  }

  /** The condition that `p` is one of the parents. Nothing if no row can refer to them. */
  #named(sql: SqlWriter, edge: KeyEdge | LinkEdge, parents: readonly RowKey[]): string | undefined {
    const id = edge.parent.resources[0]?.id;
    if (id) return keyIn(sql, sql.key('p', id), id, parents);
    const { parentColumns } = edge as KeyEdge;
    const indexes = parentColumns.map((column) => keyColumnsOf(edge.parent).indexOf(column));
    const bind = (token: Token): string => sql.bind(typeof token === 'string' ? token : Buffer.from(token!.hex, 'hex'));
    const tuples = parents
      .map((key) => JSON.parse(key as string) as Token[])
      .map((tokens) => indexes.map((index) => tokens[index] ?? null))
      .filter((tokens) => !tokens.includes(null))
      .map((tokens) => `(${tokens.map(bind).join(', ')})`);
    if (tuples.length === 0) return undefined;
    return `(${sql.columns('p', parentColumns).join(', ')}) in (${this.#keys.rowList(tuples.join(', '))})`;
  }

  #locking(sql: SqlWriter, tables: readonly string[], select: string, lock: string): Promise<TextRow[]> {
    const read = (locking: boolean): Promise<TextRow[]> => this.#execute(sql, locking ? `${select} ${lock}` : select);
    return sql.dialect.withRowLocks?.(this.em, tables, read) ?? read(true);
  }

  #execute(sql: SqlWriter, text: string): Promise<TextRow[]> {
    return (this.em as SqlEntityManager).execute<TextRow[]>(...sql.positional(text), { connectionType: 'write' });
  }
}

export function nameOf(sql: SqlWriter, { schema, name }: Table): string {
  return schema ? `${sql.name(schema)}.${sql.name(name)}` : sql.name(name);
}

function keyColumnsOf({ resources: [resource], edges }: Table): string[] {
  if (resource) return partsOf(resource.id).map(({ column }) => column!.name);
  return [...new Set((edges as KeyEdge[]).flatMap(({ parentColumns }) => parentColumns))];
}

function keyOf(sql: SqlWriter, table: Table, row: TextRow, alias: string): RowKey {
  const id = table.resources[0]?.id;
  if (id) return valueIn(row, alias, id, sql)!;
  const tokens = keyColumnsOf(table).map((_column, index): Token => {
    const value = row[`${alias}${index}`] as string | Uint8Array | null;
    return typeof value === 'string' || value === null ? value : { hex: Buffer.from(value).toString('hex') };
  });
  return JSON.stringify(tokens);
}

function equal(left: readonly string[], right: readonly string[]): string {
  return `(${left.join(', ')}) = (${right.join(', ')})`;
}

/** Each parent, as `p`, with each of its children, as `c`. */
function joinedSql(sql: SqlWriter, edge: KeyEdge | LinkEdge): string {
  const tables = (edge.kind === 'key' && edge.subtables) || edge;
  const [parent, child] = [`${nameOf(sql, tables.parent)} p`, `${nameOf(sql, tables.child)} c`];
  if (edge.kind === 'key')
    return `${parent} join ${child} on ${equal(sql.columns('p', edge.parentColumns), sql.columns('c', edge.childColumns))}`;
  const { mapping, owner, target } = edge.relation;
  const toParent = equal(sql.key('p', target.id), sql.columns('l', mapping.inverseJoinColumns));
  const toChild = equal(sql.key('c', owner.id!), sql.columns('l', mapping.joinColumns));
  const on = [toParent, ...discriminatorSql(sql, 'l', edge.relation)].join(' and ');
  return `${parent} join ${sql.pivot(edge.relation)} l on ${on} join ${child} on ${toChild}`;
}

/** The condition that `p` is one of the named rows of a tree, or below one. `union` ends a cycle. */
function belowSql(sql: SqlWriter, { parent, parentColumns, childColumns }: KeyEdge, named: string): string {
  const table = nameOf(sql, parent);
  const key = sql.columns('p', parentColumns).join(', ');
  const link = equal(sql.columns('rf_tree', parentColumns), sql.columns('p', childColumns));
  const rows = `select ${key} from ${table} p where ${named} union select ${key} from rf_tree join ${table} p on ${link}`;
  return `(${key}) in (with recursive rf_tree as (${rows}) select * from rf_tree)`;
}
