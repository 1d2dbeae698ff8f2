import { quoted } from '../../contract/errors.js';
import { groupBy, type Id, isObject, type Row } from '../../contract/values.js';
import { and, type Call, convert, Faults, Invalid, NEVER, oneOf, refusedBy, wholeRows } from '../core-api.js';
import type { Lookup } from './entries.js';
import type { Item } from './import-context.js';

/** A row's body. The paths of its errors start with the row's index. */
export interface RowSubmission {
  body: unknown;
  path: string;
}

/** Puts ids in place of unique fields, with one statement for each such column. */
export async function submissionsOf(call: Call, entries: readonly Item[]): Promise<RowSubmission[]> {
  const faults = new Faults();
  const submissions = entries.map(({ index, body, lookups }) => ({
    path: String(index),
    body: lookups.length > 0 ? { ...(body as Row) } : body,
  }));
  const wanted = entries.flatMap(({ lookups }, index) =>
    lookups.map((lookup) => ({ ...lookup, ...submissions[index]! })),
  );
  for (const [column, group] of groupBy(wanted, ({ relation, field }) => `${relation.name}.${field.name}`)) {
    const find = await finderFor(call, group);
    for (const { relation, values, path, body } of group) {
      const record = body as Row;
      const at = `${path}.${column}`;
      const given = [record[relation.name] ?? []].flat().map((item) => String((isObject(item) ? item.id : item) as Id));
      const ids = values.map((value) => {
        const [id, rival] = find(value);
        // An id beside it decides, unless the two plainly disagree.
        if (given.length > 0)
          return id === undefined || rival !== undefined || given.includes(String(id))
            ? id
            : faults.add(at, `names another record than ${relation.name} does. Clear one of the two`);
        if (rival !== undefined) return faults.add(at, `fits several of ${relation.target.name}: ${quoted(value)}`);
        return id ?? faults.add(at, `does not exist in ${relation.target.name}: ${quoted(value)}`);
      });
      if (given.length === 0) record[relation.name] = relation.toMany ? ids : ids[0];
    }
  }
  faults.throwIfAny();
  return submissions;
}

/** Finds only records that the caller may read and link. */
async function finderFor(call: Call, lookups: readonly Lookup[]): Promise<(value: unknown) => Id[]> {
  const { relation, field } = lookups[0]!;
  const { target, link } = relation;
  const values = new Set(lookups.flatMap((lookup) => lookup.values.map((value) => convert(field, value))));
  const named = oneOf(
    { field },
    [...values].filter((value) => !(value instanceof Invalid)),
  );
  const readable = target.declared || link ? await call.access.readable(target, 'read') : NEVER;
  const rows = [...(await wholeRows(call, target, and(named, readable)))].map(([id, row]) => ({ id, row, path: '' }));
  const refused = new Set(link ? await refusedBy(call, target, link, rows) : []);
  const byValue = groupBy(
    rows.filter((subject) => !refused.has(subject)),
    ({ row }) => row[field.property],
  );
  return (value) => byValue.get(convert(field, value))?.map(({ id }) => id) ?? [];
}
