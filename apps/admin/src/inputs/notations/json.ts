import { parseJson, stringifyJson } from 'nestjs-refine/client';
import { Unreadable } from '../unreadable.js';
import type { Notation } from './notation.js';

const STRING_OR_BRACE = /("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[{}]/g;

export const repeatedKeyReason = (key: string): string => `The key "${key}" is there twice. Rename or remove one`;

/** A parser keeps only the last value of such a key. The text is valid JSON. */
function findRepeatedKey(text: string): string | undefined {
  const open: Set<string>[] = [];
  for (const [token, quoted, colon] of text.matchAll(STRING_OR_BRACE)) {
    if (token === '{') open.push(new Set());
    if (token === '}') open.pop();
    if (!colon) continue;
    const key = JSON.parse(quoted!) as string;
    if (open.at(-1)!.has(key)) return key;
    open.at(-1)!.add(key);
  }
  return undefined;
}

function read(text: string): unknown {
  try {
    const value = parseJson(text);
    const repeated = findRepeatedKey(text);
    return repeated === undefined ? value : new Unreadable(text, repeatedKeyReason(repeated));
  } catch (error) {
    return new Unreadable(text, `This is not valid JSON: ${(error as Error).message}`);
  }
}

export const jsonNotation: Notation = { read, write: (value) => stringifyJson(value, 2) };
