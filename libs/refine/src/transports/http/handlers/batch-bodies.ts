import { badBody, quoted } from '../../../contract/errors.js';
import { isJsonNumeric } from '../../../contract/json-number.js';
import { suggest } from '../../../contract/suggest.js';
import { isObject, type Row } from '../../../contract/values.js';
import type { Exchange } from '../exchange.js';

export interface BatchBody {
  /** The list that the body holds, under whichever name. */
  items: unknown[];
  /** The key that held it; absent when the body is itself the list. */
  key?: string;
  body: Row;
  atomic: boolean;
  purge: boolean;
}

/** Reads `[…]`, or an object with the list under one of `keys`, beside `options` and the `extra` keys. */
export function batchBodyOf(
  exchange: Exchange,
  keys: readonly string[],
  extra: readonly string[] = [],
  given: unknown = exchange.body,
): BatchBody {
  const body = isObject(given) ? given : {};
  const key = keys.find((candidate) => Array.isArray(body[candidate]));
  const items = key ? body[key] : given;
  if (!Array.isArray(items))
    throw badBody(
      `The body must be an array, or an object with an array under ${keys.map((name) => `"${name}"`).join(' or ')}`,
    );
  refuseOthers(body, [key ?? '', 'options', ...extra], 'The body');

  const options = body.options ?? {};
  if (!isObject(options) || Object.values(options).some((value) => typeof value !== 'boolean'))
    throw badBody('"options" must be an object of true and false');
  const isDelete = exchange.request.method === 'DELETE';
  refuseOthers(options, isDelete ? ['atomic', 'purge'] : ['atomic'], '"options"');
  const atomic = exchange.takeFlag('atomic') ?? options.atomic !== false;
  return { items, key, body, atomic, purge: isDelete && (exchange.takeFlag('purge') ?? options.purge === true) };
}

export function refuseOthers(object: Row, known: readonly string[], subject: string): void {
  const stray = Object.keys(object).find((name) => !known.includes(name));
  if (stray !== undefined)
    throw badBody(`${subject} has an unknown key, ${quoted(stray)}.${suggest(stray, known.filter(Boolean))}`);
}

/** The id that an item is, or has. */
export function idOfItem(item: unknown, index: number): unknown {
  const id = isObject(item) ? item.id : item;
  if (typeof id === 'string' || isJsonNumeric(id)) return id;
  throw badBody(`Item ${index} has no id`);
}
