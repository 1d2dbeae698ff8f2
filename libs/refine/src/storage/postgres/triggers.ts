export type WriteKind = 'insert' | 'update' | 'delete';

/** The bit of `pg_trigger.tgtype`, and the value of `pg_rewrite.ev_type`. */
const EVENTS = {
  insert: { bit: 4, rule: '3' },
  update: { bit: 16, rule: '2' },
  delete: { bit: 8, rule: '4' },
};

/** A trigger `before … for each row`, whichever columns are set. What it does to its row shows in `returning`. */
const BEFORE_EACH_ROW = `tgtype & 3 = 3 and tgattr::text = ''`;

/** Whether a table has a trigger or a rule for a kind of write. `table` is SQL for its oid. */
export function triggeredSql(table: string, kind: WriteKind, exceptBeforeEachRow = false): string {
  const { bit, rule } = EVENTS[kind];
  const except = exceptBeforeEachRow ? ` and not (${BEFORE_EACH_ROW})` : '';
  const trigger = `select from pg_trigger where tgrelid = ${table} and not tgisinternal and tgtype & ${bit} > 0${except}`;
  return `(exists (${trigger}) or exists (select from pg_rewrite where ev_class = ${table} and ev_type = '${rule}'))`;
}
