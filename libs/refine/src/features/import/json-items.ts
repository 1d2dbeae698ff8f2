import { StringDecoder } from 'node:string_decoder';
import { getManyValues, none } from 'stream-chain/core';
import { Assembler } from 'stream-json/core/assembler.js';
import { jsoncParser } from 'stream-json/core/jsonc/parser.js';
import type { Token } from 'stream-json/core/parser.js';
import { badBody } from '../../contract/errors.js';
import { numberOf } from '../../contract/json-number.js';
import type { Limits } from '../../contract/limits.js';
import { isOverdue, nextTurn } from '../../contract/pacing.js';
import { isObject } from '../../contract/values.js';
import { checkStructure } from '../core-api.js';
import { tooLarge } from '../http-api.js';

export interface Item {
  /** The line in NDJSON, and the position in a JSON array. Both start at 1. */
  readonly number: number;
  readonly value: unknown;
}

const CHUNK_BYTES = 64 * 1024;
const PIECE = /[^\r\n}]+\}?|[\r\n}]/g;
/** Where a list answer, and the body of a batch, keep their records. */
const ENVELOPES = /^(?:data|items|values)$/i;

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
  const items = itemsOf(text, isArray, limits);
  const [first, second] = [await items.next(), await items.next()];
  if (first.done) return;
  const { value } = first.value;
  const isOnly = !isArray && second.done && isObject(value);
  const key =
    isOnly && Object.keys(value).find((name) => ENVELOPES.test(name) && Array.isArray(value[name]) && !isField(name));
  if (key) return yield* (value[key] as unknown[]).map((item, index) => ({ number: index + 1, value: item }));
  yield first.value;
  if (!second.done) yield second.value;
  yield* items;
}

/** Builds one item at a time, so that the whole file is never held as objects. */
async function* itemsOf(text: Buffer, isArray: boolean, limits: Limits): AsyncGenerator<Item, void> {
  // This parser also takes a comma after the last item, which people who edit a file leave behind.
  const parser = jsoncParser({
    jsonStreaming: !isArray,
    streamValues: false,
    streamWhitespace: false,
    streamComments: false,
  });
  const assembler = new Assembler();
  let [line, firstLine, count, size, depth] = [1, 1, 1, 0, isArray ? -1 : 0];
  const position = (): string => (isArray ? `item ${count}, on line ${line}` : `line ${firstLine}`);

  function* read(piece: string | typeof none): Generator<Item, void> {
    let tokens: Token[];
    try {
      // `none` ends the input, and no token is a comment. The parser's types say neither.
      const parsed = parser(piece as string);
      tokens = parsed === none ? [] : (getManyValues(parsed) as Token[]);
    } catch (error) {
      const problem = piece === none ? 'it is never closed' : (error as Error).message.replace("','", 'a comma');
      throw badBody(`The file is not valid JSON at ${position()}: ${problem.replace(/^Parser .*?: /, '')}`);
    }
    for (const token of tokens) {
      if (token.name === 'startArray' || token.name === 'startObject') depth++;
      else if (token.name === 'endArray' || token.name === 'endObject') depth--;
      if (depth < 0 || (depth === 0 && token.name === 'startArray')) continue;
      // The assembler would round a long number, so it is given the finished value.
      if (token.name === 'numberValue') assembler.stringValue(numberOf(token.value) as never);
      else assembler.consume(token);
      if (depth > 0) continue;
      checkStructure(assembler.current, limits);
      yield { number: isArray ? count : firstLine, value: assembler.current };
      [count, size] = [count + 1, 0];
    }
  }

  const decoder = new StringDecoder();
  let previous = '';
  for (let start = 0; start < text.length; start += CHUNK_BYTES) {
    if (isOverdue()) await nextTurn();
    // The parser tells no positions, so it is given pieces that end where a line or a record may.
    for (const piece of decoder.write(text.subarray(start, start + CHUNK_BYTES)).match(PIECE) ?? []) {
      if (depth <= 0) firstLine = line;
      if (piece.trim()) size += Buffer.byteLength(piece);
      if (size > limits.bodyBytes) throw tooLarge(`The value at ${position()}`, 'bodyBytes', limits);
      for (const item of read(piece)) yield item;
      if (piece === '\r' || (piece === '\n' && previous !== '\r')) line++;
      previous = piece;
    }
  }
  yield* read(none);
}
