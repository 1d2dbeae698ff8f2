import type { Field, KeyedMappedResource } from '../../contract/resource.js';
import { ConstraintViolation, type Page } from '../../contract/store.js';
import type { Id, Row } from '../../contract/values.js';
import { and, idIn, oneOf, or } from '../../query/conditions.js';
import { idOf } from '../../resource/ids.js';
import type { MappedQuery } from '../mapped-query.js';

/** A row that was to be written. Only one that is already stored has an id. */
export interface Written {
  id?: Id;
  values: Row;
}

/** Finds the values that were taken, for a database whose error does not tell. The write must have been undone. */
export async function withTakenValues(
  violation: ConstraintViolation,
  resource: KeyedMappedResource,
  written: readonly Written[],
  find: (query: MappedQuery) => Promise<Page>,
): Promise<ConstraintViolation> {
  const { fields } = violation;
  const givenOf = (field: Field): unknown[] => written.flatMap(({ values }) => values[field.property] ?? []);
  const given = fields.filter((field) => givenOf(field).length > 0);
  if (given.length === 0 || fields.some(({ type, array }) => array || type === 'embedded' || type === 'json'))
    return violation;
  const rivals = and(...given.map((field) => oneOf({ field }, givenOf(field))));
  const where = or(
    rivals,
    idIn(
      resource.id,
      written.flatMap(({ id }) => id ?? []),
    ),
  );
  const { rows } = await find({
    resource,
    where,
    fields: [...new Set([resource.id, ...fields])],
    sort: [],
    includes: [],
  });

  const stored = new Map<Id | undefined, Row>(rows.map((row) => [idOf(resource, row), row]));
  const textOf = (row: Row): string | undefined => {
    const values = fields.map(({ property }) => row[property] ?? null);
    return values.includes(null) ? undefined : values.map(String).join(', ');
  };
  const holders = new Map(rows.map((row): [string | undefined, unknown] => [textOf(row), idOf(resource, row)]));
  for (const item of written) {
    const text = textOf({ ...stored.get(item.id), ...item.values });
    if (text !== undefined && holders.has(text) && holders.get(text) !== item.id)
      return new ConstraintViolation('unique', fields, text);
    holders.set(text, item.id ?? item);
  }
  return violation;
}
