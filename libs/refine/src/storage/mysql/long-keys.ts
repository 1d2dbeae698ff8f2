import type { EntityManager } from '@mikro-orm/core';

const COLUMN = '(?:`[^`]+`\\.)*`[^`]+`';
const ROW = String.raw`\(\?(?:, \?)+\)`;
const ROWS_IN = new RegExp(String.raw`\((${COLUMN}(?:, ${COLUMN})+)\) in \((${ROW}(?:, ${ROW})*)\)`, 'g');
/** A number that a double would round, or text that differs between character sets. */
const FRAGILE = /^-?[\d.]{16,}$|\P{ASCII}/u;

/**
 * MikroORM finds rows by a composite key with `(a, b) in ((?, ?))`, and gives a `bigint` as text. There the server may
 * compare the two as doubles, and so find a neighbouring row. MariaDB also leaves text in the wrong
 * character set. Both compare exactly in `a = ? and b = ?`.
 */
export function compareLongKeysExactly({ config }: EntityManager): void {
  const onQuery = config.get('onQuery');
  const isFragile = (value: unknown): boolean => typeof value === 'string' && FRAGILE.test(value);
  config.set('onQuery', (sql, params) => onQuery(params.some(isFragile) ? withEqualities(sql) : sql, params));
}

function withEqualities(sql: string): string {
  return sql.replace(ROWS_IN, (_test, columns: string, rows: string) => {
    const equalities = columns.match(new RegExp(COLUMN, 'g'))!.map((column) => `${column} = ?`);
    const tests = rows.split('), (').map(() => equalities.join(' and '));
    return `(${tests.join(' or ')})`;
  });
}
