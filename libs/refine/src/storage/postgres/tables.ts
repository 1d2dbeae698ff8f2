import type { UsedTable } from '../schema/used-tables.js';

/** Takes the tables as JSON, and gives each one's place among them and its `oid`, or null. */
export const TABLES = `(select (place - 1)::int as place,
    to_regclass(concat_ws('.', quote_ident(item ->> 0), quote_ident(item ->> 1))) as oid
  from json_array_elements(?::json) with ordinality as wanted(item, place)) t`;

export function jsonOf(tables: readonly UsedTable[]): string {
  return JSON.stringify(tables.map(({ schema, name }) => [schema ?? null, name]));
}
