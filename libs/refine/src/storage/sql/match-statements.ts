import type { MatchQuery } from '../../contract/matches.js';
import { mapPaced } from '../../contract/pacing.js';
import type { MappedResource } from '../../contract/resource.js';
import { keyAsText } from './comparisons.js';
import { conditionSql } from './conditions.js';
import { joinOf, linkSql } from './joins.js';
import type { Table } from './operands.js';
import type { SqlWriter } from './sql-writer.js';

/** A function takes 100 arguments on PostgreSQL, and a union 500 selects on SQLite. */
const MOST_PARTS = 50;

/** The keys (`k0`…) of the rows, each with the numbers of the tests that it has `passed`. A comma follows each number. */
export async function matchesSql(sql: SqlWriter, resource: MappedResource, query: MatchQuery): Promise<string> {
  const { among, via, tests, limit } = query;
  const root: Table = { alias: sql.alias(), resource };
  const from = [`${sql.rows(resource.metadata)} ${root.alias}`];
  const conditions = [...sql.scope(root.alias, resource), conditionSql(sql, root, among)];
  let table = root;
  for (const { relation, where } of via) {
    const { through, ...target } = joinOf(sql, relation);
    from.push(target.from);
    conditions.push(linkSql(sql, table, relation, target), ...sql.scope(target.alias, relation.target, relation));
    // Any link will do, as in an `exists`.
    table = { ...target, through: through && { ...through, pivot: { ...through.pivot, repeats: false } } };
    conditions.push(conditionSql(sql, table, where));
  }
  const key = sql.key(root.alias, resource.id!);
  const select = (passed: string): string =>
    `select ${keyAsText(sql, key, resource.id!, 'k').join(', ')}, ${passed} as passed ` +
    `from ${from.join(', ')} where ${conditions.join(' and ')}`;

  if (limit !== undefined)
    return unionSql(
      await mapPaced(tests, ({ number, condition }) => {
        const rows = `${select(`'${number},'`)} and ${conditionSql(sql, table, condition)} limit ${limit}`;
        return `select * from (${rows}) limited`;
      }),
    );
  const isGrouped = via.some(({ relation }) => !relation.foreignKey);
  const marks = await mapPaced(tests, ({ number, condition }) => {
    const test = conditionSql(sql, table, condition);
    return `case when ${isGrouped ? `count(case when ${test} then 1 end) > 0` : test} then '${number},' else '' end`;
  });
  const rows = select(nested(marks, (some) => `concat(${some.join(', ')})`));
  return `select * from (${rows} ${isGrouped ? `group by ${key.join(', ')}` : ''}) tested where passed <> ''`;
}

export function unionSql(selects: readonly string[]): string {
  return nested(selects, (some) => `select * from (${some.join(' union all ')}) matches`);
}

function nested(parts: readonly string[], combine: (some: readonly string[]) => string): string {
  if (parts.length === 1) return parts[0]!;
  const combined: string[] = [];
  for (let at = 0; at < parts.length; at += MOST_PARTS) combined.push(combine(parts.slice(at, at + MOST_PARTS)));
  return nested(combined, combine);
}
