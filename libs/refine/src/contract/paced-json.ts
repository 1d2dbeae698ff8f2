import { getManyValues, none } from 'stream-chain/core';
import { Assembler } from 'stream-json/core/assembler.js';
import { jsonParser, type Token } from 'stream-json/core/parser.js';
import { numberOf, parseJson } from './json-number.js';
import { inSlices } from './pacing.js';
import { CHUNK_BYTES } from './sizes.js';
import type { Awaitable } from './values.js';

/** `parseJson` for text of any size. */
export function parseJsonPaced(text: string): Awaitable<unknown> {
  return text.length > CHUNK_BYTES ? parseInSlices(text) : parseJson(text);
}

/** Lets other requests in as it reads. `inspect` sees each token with the depth that it is met at, and may refuse it. */
export async function parseInSlices(text: string, inspect?: (token: Token, depth: number) => void): Promise<unknown> {
  const parser = jsonParser({ streamValues: false });
  const assembler = new Assembler();
  const read = (slice: string | typeof none): void => {
    // `none` ends the input, which the parser's types do not say.
    const parsed = parser(slice as string);
    for (const token of parsed === none ? [] : getManyValues<Token>(parsed)) {
      inspect?.(token, assembler.depth);
      // The assembler would round a long number, so it is given the finished value.
      if (token.name === 'numberValue') assembler.stringValue(numberOf(token.value) as never);
      else assembler.consume(token);
    }
  };
  await inSlices(text, read);
  read(none);
  return assembler.current;
}
