import { setImmediate } from 'node:timers/promises';
import { badBody } from '../../contract/errors.js';
import { parseJson } from '../../contract/json-number.js';
import type { Limits } from '../../contract/limits.js';
import { isObject } from '../../contract/values.js';
import { checkStructure, tooLarge } from '../../transports/http/body.js';

export interface Item {
  /** The line in NDJSON, and the place in a JSON array. Both start at 1. */
  readonly number: number;
  readonly value: unknown;
}

const [QUOTE, BACKSLASH, COMMA, LINE_FEED, RETURN] = [0x22, 0x5c, 0x2c, 0x0a, 0x0d];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
const ITEMS_IN_A_TURN = 1_000;
/** Where a list answer, and the body of a batch, keep their records. */
const ENVELOPES = ['data', 'items', 'values'];

export function firstCharacter(text: Buffer): string {
  return String.fromCharCode(text.find((byte) => byte > 0x20) ?? 0);
}

/** An array, an envelope around one, or one object on each line. `isField` tells an envelope from a record. */
export async function* jsonItems(
  text: Buffer,
  limits: Limits,
  isField: (name: string) => boolean,
): AsyncGenerator<Item, void> {
  const isArray = firstCharacter(text) === '[';
  let count = 0;
  for (const { start, end, line } of isArray ? elementsOf(text) : documentsOf(text)) {
    if (++count % ITEMS_IN_A_TURN === 0) await setImmediate();
    const value = parsed(
      text.subarray(start, end),
      isArray ? `item ${count}, on line ${line}` : `line ${line}`,
      limits,
    );
    const isOnly = !isArray && count === 1 && firstCharacter(text.subarray(end)) === '\0';
    const key = isOnly && isObject(value) && ENVELOPES.find((name) => Array.isArray(value[name]) && !isField(name));
    if (key) yield* (value[key] as unknown[]).map((item, index) => ({ number: index + 1, value: item }));
    else yield { number: isArray ? count : line, value };
  }
}

function parsed(bytes: Buffer, place: string, limits: Limits): unknown {
  if (bytes.length > limits.bodyBytes) throw tooLarge(`The value at ${place}`, 'bodyBytes', limits);
  let value: unknown;
  try {
    value = parseJson(bytes.toString());
  } catch (error) {
    throw badBody(`The file is not valid JSON at ${place}: ${(error as Error).message.toWellFormed()}`);
  }
  checkStructure(value, limits);
  return value;
}

interface Span {
  start: number;
  end: number;
  line: number;
}

/** Finds where values end, so that each is parsed by itself and the whole file is never held as objects. */
class Scanner {
  at = 0;
  line = 1;

  constructor(private readonly text: Buffer) {}

  /** The next byte that is not white space. */
  peek(): number | undefined {
    while (this.at < this.text.length && this.text[this.at]! <= 0x20) this.#step();
    return this.text[this.at];
  }

  value(): Span {
    const { text, at: start, line } = this;
    let depth = 0;
    let inString = false;
    while (this.at < text.length) {
      const byte = text[this.at]!;
      if (depth === 0 && !inString && this.at > start && (byte === COMMA || byte === CLOSE_LIST || byte <= 0x20)) break;
      this.#step();
      if (byte === QUOTE) inString = !inString;
      else if (inString) this.at += Number(byte === BACKSLASH);
      else if (byte === OPEN_LIST || byte === OPEN_OBJECT) depth++;
      else if ((byte === CLOSE_LIST || byte === CLOSE_OBJECT) && --depth <= 0) break;
    }
    return { start, end: this.at, line };
  }

  #step(): void {
    const byte = this.text[this.at++];
    if (byte === LINE_FEED || (byte === RETURN && this.text[this.at] !== LINE_FEED)) this.line++;
  }
}

function* documentsOf(text: Buffer): Generator<Span, void> {
  const scanner = new Scanner(text);
  while (scanner.peek() !== undefined) yield scanner.value();
}

function* elementsOf(text: Buffer): Generator<Span, void> {
  const scanner = new Scanner(text);
  const broken = (problem: string): Error => badBody(`The file is not valid JSON at line ${scanner.line}: ${problem}`);
  const skip = (byte: number): boolean => scanner.peek() === byte && Boolean(++scanner.at);
  skip(OPEN_LIST);
  while (!skip(CLOSE_LIST)) {
    if (scanner.peek() === undefined) throw broken('the array is never closed');
    yield scanner.value();
    if (!skip(COMMA) && (scanner.peek() ?? CLOSE_LIST) !== CLOSE_LIST) throw broken('a comma is missing');
  }
  if (scanner.peek() !== undefined) throw broken('there is more after the array');
}
