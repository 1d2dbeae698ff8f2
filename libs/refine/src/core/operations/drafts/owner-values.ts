import { areOneKind, isUser, ownerGrantOf } from '../../access/owner-kinds.js';
import type { Field, KeyedResource, Relation } from '../../../contract/resource.js';
import type { Link } from '../../../contract/store.js';
import type { Id, Row } from '../../../contract/values.js';
import { ALWAYS, idIn } from '../../../query/conditions.js';
import { idQueryOf } from '../../../query/selection.js';
import { convert, Invalid } from '../../../resource/convert.js';
import { idOf } from '../../../resource/ids.js';
import { ownerPathsOf } from '../../../resource/owner-paths.js';
import { pivotOf } from '../../../resource/pivots.js';
import type { Call } from '../call.js';

/** The owner of each of some whole rows, as text, with a statement for each relation on the way. */
export async function ownersOfRows(
  call: Call,
  rows: readonly Row[],
  [hop, ...rest]: readonly Relation[],
  field: Field,
): Promise<(string | undefined)[]> {
  if (!hop) return rows.map((row) => (row[field.property] as Id | null | undefined)?.toString());
  const keys = rows.map((row) => (hop.foreignKey ? (row[hop.property] as Id | null) : idOf(hop.owner, row)));
  return ownersByKey(call, hop.target, keys, rest, field, hop.foreignKey ? undefined : hop.inverse.foreignKey);
}

/** The same for the rows that have some ids, or some values of another unique key. */
export async function ownersByKey(
  call: Call,
  resource: KeyedResource,
  values: readonly (Id | null)[],
  via: readonly Relation[],
  field: Field,
  key: Field = resource.id,
): Promise<(string | undefined)[]> {
  const next = via.length > 0 ? via[0]!.foreignKey : field;
  const fields = [resource.id, key, next ?? key];
  const { rows } = await call.storage.find({
    ...idQueryOf(resource),
    fields: fields.filter(({ property }, index) => fields.findIndex((other) => other.property === property) === index),
    where: idIn(key, new Set(values.filter((value) => value !== null))),
  });
  const owners = await ownersOfRows(call, rows, via, field);
  const byKey = new Map(rows.map((row, index) => [row[key.property], owners[index]]));
  return values.map((value) => byKey.get(value));
}

/** No body names the tenant of a new record of a pivot, so it takes that of the records which it links. */
export async function inheritedOwners(call: Call, relation: Relation, links: readonly Link[]): Promise<Row[]> {
  const { access } = call;
  const pivot = pivotOf(relation)!;
  const paths = ownerPathsOf(pivot.resource);
  const inherited = links.map((): Row => ({}));
  for (const own of paths.filter(({ via }) => via.length === 0)) {
    const { field } = own.owner;
    const grant = await ownerGrantOf(access, own);
    if ([pivot.from.property, pivot.to.property].includes(field.property)) continue;
    if (isUser(access, grant) && !access.system) continue;
    for (const side of ['from', 'to'] as const) {
      for (const path of ownerPathsOf(pivot[side].target)) {
        if (inherited.every((row) => field.property in row) || !(await areOneKind(access, own, path))) continue;
        const ids = links.map((link) => link[side]);
        const owners = await ownersByKey(call, pivot[side].target, ids, path.via, path.owner.field);
        owners.forEach((owner, index) => {
          const value = owner === undefined ? undefined : convert(field, owner);
          // Of a shared row's tenant and the caller's, it takes the caller's.
          const allowed = grant.bypass === ALWAYS || grant.values?.includes(value);
          if (value !== undefined && !(value instanceof Invalid) && allowed)
            inherited[index]![field.property] ??= value;
        });
      }
    }
  }
  return inherited;
}
