import type { Operand } from '../../contract/query.js';
import type { Field } from '../../contract/resource.js';

/** The keys that lead from a document to an operand. Those of a JSON path are a client's. */
export function keysOf({ field, path = [] }: Operand): string[] {
  return [field.column!.name, ...(field.column!.path ?? []), ...path];
}

/** The keys as a dotted path, unless one of them would mean something else there: an operator, two steps or an index. */
export function dottedPathOf(operand: Operand): string | undefined {
  const isPlain = (operand.path ?? []).every((key) => /^[^$.\d][^.]*$/.test(key));
  return isPlain ? keysOf(operand).join('.') : undefined;
}

/** The fields of a document that hold a field. */
export function storedNamesOf({ column, type, shape, indirect }: Field): string[] {
  const discriminator = indirect?.relation.discriminator;
  if (column) return discriminator ? [discriminator.column, column.name] : [column.name];
  return type === 'embedded' ? shape!.fields.flatMap(storedNamesOf) : [];
}

export function isJson({ type, toEntity }: Field): boolean {
  return type === 'json' && !toEntity;
}

/** Whether a document may have several values for it. */
export function isPlural({ field, within = [] }: Operand): boolean {
  return isJson(field) || [field, ...within].some(({ array }) => array);
}

/** The one value of an operand that goes through no array. It is null where it is missing. */
export function scalarOf(operand: Operand): unknown {
  const [name, ...inner] = keysOf(operand);
  return inner.reduce<unknown>((holder, key) => valueAt(holder, key), { $ifNull: [`$${name}`, null] });
}

/** A list of what is at an operand's path, which steps into each array on the way. */
export function valuesOf(operand: Operand): unknown {
  const [name, ...inner] = keysOf(operand);
  return inner.reduce<unknown>(
    (holders, key) => ({ $map: { input: elementsOf(holders), in: valueAt('$$this', key) } }),
    [{ $ifNull: [`$${name}`, null] }],
  );
}

/** A list, with each array in it replaced by its elements. */
export function elementsOf(list: unknown): unknown {
  const elements = { $cond: [{ $isArray: '$$this' }, '$$this', ['$$this']] };
  return { $reduce: { input: list, initialValue: [], in: { $concatArrays: ['$$value', elements] } } };
}

/** It is null in what is not an object. Keep `$let` out of it: MongoDB plans nested ones in exponential time. */
function valueAt(holder: unknown, key: string): unknown {
  return { $ifNull: [{ $getField: { field: { $literal: key }, input: holder } }, null] };
}
