import { getManyValues, none } from 'stream-chain/core';
import { Assembler } from 'stream-json/core/assembler.js';
import { jsonParser, type Token } from 'stream-json/core/parser.js';
import { badBody, pastLimit } from '../../../contract/errors.js';
import { numberOf } from '../../../contract/json-number.js';
import type { Limits } from '../../../contract/limits.js';
import { checkValueCount, inSlices } from './codec.js';

/** Reads what `JSON.parse` would hold the event loop for, and refuses too many values before they fill the heap. */
export async function readLargeJson(text: string, limits: Limits): Promise<unknown> {
  const parser = jsonParser({ streamValues: false });
  const assembler = new Assembler();
  let values = 0;
  const read = (slice: string | typeof none): void => {
    // `none` ends the input, which the parser's types do not say.
    const parsed = parser(slice as string);
    for (const token of parsed === none ? [] : getManyValues<Token>(parsed)) {
      if (token.name === 'keyValue') {
        if (token.value === '__proto__') throw badBody('"__proto__" is not allowed as a key');
      } else if (token.name !== 'endObject' && token.name !== 'endArray') checkValueCount(++values, limits);
      // The assembler would round a long number, so it is given the finished value.
      if (token.name === 'numberValue') assembler.stringValue(numberOf(token.value) as never);
      else assembler.consume(token);
      if (assembler.depth > limits.bodyDepth) throw pastLimit('The body is nested too deeply', 'bodyDepth', limits);
    }
  };
  await inSlices(text, read);
  read(none);
  return assembler.current;
}
