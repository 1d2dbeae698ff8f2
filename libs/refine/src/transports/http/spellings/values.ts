import { badQuery, pastLimit, quoted } from '../../../contract/errors.js';
import { literalNumberOf, parseJson } from '../../../contract/json-number.js';
import type { Limits } from '../../../contract/limits.js';
import { suggest } from '../../../contract/suggest.js';
import type { Parameter } from '../parameters.js';

const INDEX = /^\d*$/;
const WHOLE = /^\d{1,15}$/;
const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]/g;

/** Whether a key is the `[]` or `[0]` of a list. */
export function isIndex(key: string): boolean {
  return INDEX.test(key);
}

/** Whether a parameter is `name`, `name[]` or `name[0]`. */
export function isListItem({ keys }: Parameter): boolean {
  return keys.length === 0 || (keys.length === 1 && isIndex(keys[0]!));
}

/** The same parameter, seen from inside its first `count` brackets. */
export function inside(parameter: Parameter, count = 1): Parameter {
  return { ...parameter, name: parameter.keys[count - 1]!, keys: parameter.keys.slice(count) };
}

/** The one value of a parameter that takes neither brackets nor repetition. */
export function single(parameters: readonly Parameter[]): Parameter {
  const parameter = parameters[0]!;
  if (parameters.length > 1) throw badQuery(parameters[1]!.source, 'is given more than once, and takes one value');
  if (parameter.keys.length > 0) throw badQuery(parameter.source, 'takes one value, with no further brackets');
  return parameter;
}

export function itemOf(parameter: Parameter): string {
  if (!isListItem(parameter)) throw badQuery(parameter.source, 'takes a value or a list, with no names in brackets');
  return parameter.value ?? '';
}

/** Values as `a,b`, or repeated or with `[]` to keep their commas. */
export function valuesOf(parameters: readonly Parameter[]): string[] {
  const { keys, value } = parameters[0]!;
  if (parameters.length > 1 || keys.length > 0) return parameters.map(itemOf);
  return value ? value.split(',') : [];
}

/** Names, which never hold a comma. */
export function namesOf(parameter: Parameter): string[] {
  const names = itemOf(parameter).split(',');
  return names.map((name) => name.trim()).filter(Boolean);
}

export function wholeNumber({ source, value }: Parameter, least: number): number {
  if (value !== null && WHOLE.test(value) && Number(value) >= least) return Number(value);
  throw badQuery(source, `must be a whole number from ${least}, of at most 15 digits, not ${quoted(value ?? '')}`);
}

/** A bare name is true. */
export function flag({ source, value }: Parameter): boolean {
  const text = value?.toLowerCase() ?? 'true';
  if (text === 'true' || text === '1') return true;
  if (text === 'false' || text === '0') return false;
  throw badQuery(source, `must be true or false, not ${quoted(value)}`);
}

export function choice<const T extends string>(source: string, value: string | null, choices: readonly T[]): T {
  const text = value?.toLowerCase() ?? '';
  const found = choices.find((candidate) => candidate === text);
  if (found) return found;
  throw badQuery(source, `${quoted(value ?? '')} is not allowed.${suggest(text, choices)}`);
}

export function isDescending(source: string, direction: string | null): boolean {
  return choice(source, direction, ['asc', 'desc']) === 'desc';
}

/** Parses JSON of bounded depth. A number that a double may have changed comes back as a `JsonNumber`. */
export function jsonOf(parameter: Parameter, limits: Limits): unknown {
  const text = itemOf(parameter);
  let value: unknown;
  try {
    value = parseJson(text, literalNumberOf);
  } catch {
    throw badQuery(parameter.source, `must be JSON, not ${quoted(text)}`);
  }
  let depth = 0;
  for (const [token] of text.matchAll(JSON_TOKEN)) {
    if (token === ']' || token === '}') depth--;
    else if (token === '[' || token === '{') depth++;
    if (depth > limits.bodyDepth) throw pastLimit(`${parameter.source}: levels of JSON`, 'bodyDepth', limits);
  }
  return value;
}
