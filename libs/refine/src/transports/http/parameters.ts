import { badQuery, quoted } from '../../contract/errors.js';

/** One `name[key][key]=value` of a query string. */
export interface Parameter {
  /** The whole name as it was sent, for errors. */
  readonly source: string;
  readonly name: string;
  /** What stands in each pair of brackets; empty for `[]`. */
  readonly keys: readonly string[];
  /** Null when there was no equals sign. */
  readonly value: string | null;
}

const NO_KEYS: readonly string[] = [];
const BRACKETED = /^([^[\]]+)((?:\[[^[\]]*\])+)$/;

/** Reads the raw URL, because neither adapter parses brackets and Express drops parameters after the 1,000th. */
export function parametersOf(url: string): Parameter[] {
  const start = url.indexOf('?');
  if (start < 0) return [];
  const parameters: Parameter[] = [];
  for (const pair of url.slice(start + 1).split('&')) {
    if (!pair) continue;
    const equals = pair.indexOf('=');
    const source = decode(equals < 0 ? pair : pair.slice(0, equals), pair);
    const value = equals < 0 ? null : decode(pair.slice(equals + 1), source);
    const match = source.includes('[') ? BRACKETED.exec(source) : null;
    const keys = match ? match[2]!.slice(1, -1).split('][') : NO_KEYS;
    if (keys.includes('__proto__')) throw badQuery(quoted(source), '"__proto__" is not allowed as a key');
    parameters.push({ source, name: match ? match[1]! : source, keys, value });
  }
  return parameters;
}

function decode(text: string, source: string): string {
  if (!text.includes('%') && !text.includes('+')) return text;
  try {
    return decodeURIComponent(text.replaceAll('+', ' '));
  } catch {
    throw badQuery(quoted(source), 'is not valid percent-encoded UTF-8. Write a percent sign as %25');
  }
}
