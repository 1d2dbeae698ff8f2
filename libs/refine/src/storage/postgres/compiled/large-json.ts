import { parseJson } from '../../../contract/json-number.js';
import { parseInSlices } from '../../../contract/paced-json.js';
import { CHUNK_BYTES } from '../../../contract/sizes.js';
import { remember } from '../../../contract/values.js';
import type { Mapper, Texts } from './entity-rows.js';

/** For a row of a result, the values of its large JSON columns by their index. */
const parsed = new WeakMap<Texts, Map<number, unknown>>();

/** A row is mapped in one go, so JSON that is too large for that is parsed beforehand, in slices. */
export async function parseLargeJson(result: Texts[], columns: readonly number[]): Promise<Texts[]> {
  for (const texts of result) {
    for (const index of columns) {
      const text = texts[index] ?? '';
      if (text.length > CHUNK_BYTES) remember(parsed, texts, () => new Map()).set(index, await parseInSlices(text));
    }
  }
  return result;
}

export function jsonAt(index: number): Mapper<unknown> {
  return (texts) => {
    const text = texts[index] as string | null;
    return text === null ? null : (parsed.get(texts)?.get(index) ?? parseJson(text));
  };
}
