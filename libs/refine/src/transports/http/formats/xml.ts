import { isJsonNumeric, jsonTypeOf, stringifyJson } from '../../../contract/json-number.js';
import { DEFAULT_LIMITS } from '../../../contract/limits.js';
import { slicesOf } from '../../../contract/pacing.js';
import { CHUNK_BYTES, chunksOf } from '../../../contract/sizes.js';
import { isObject } from '../../../contract/values.js';
import { jsonOf } from '../../../core/records/present-value.js';
import { type Codec } from './codec.js';
import { needsPieces, writtenEntries } from '../../../contract/pieces.js';
import { readXml } from './xml-reader.js';
import { escapeXml, hexOf, NOT_XML, XML_DECLARATION } from './xml-text.js';
import { trimXml, typedBody } from './xml-values.js';

const NAME = /^(?!xml)[a-z_][\w.-]*$/i;

export const XML_FORMAT: Codec = {
  name: 'xml',
  types: ['application/xml', 'text/xml'],
  needs: 'saxes',
  *encode(body, { record, records, total }) {
    yield XML_DECLARATION;
    if (!records) return yield* piecesOf(Array.isArray(body) ? 'items' : 'item', record ?? body);
    yield `<items${total === undefined ? '' : ` total="${total}"`}>`;
    yield* itemPieces(records);
    yield '</items>';
  },
  decode: (bytes, limits = DEFAULT_LIMITS, charset) => readXml(bytes, limits, charset),
  interpret: typedBody,
};

/** The same as `elementOf`, for a value of any size. */
function* piecesOf(name: string, value: unknown): Generator<string, void> {
  if (typeof value === 'string' && value.length > CHUNK_BYTES && value.search(NOT_XML) < 0 && trimXml(value) !== '') {
    yield `<${name}>`;
    for (const slice of slicesOf(value)) yield escapeXml(slice);
  } else if (!needsPieces(value)) {
    return yield elementOf(name, jsonOf(value));
  } else if (Array.isArray(value)) {
    yield `<${name} type="array">`;
    yield* itemPieces(value);
  } else {
    const entries = writtenEntries(value);
    if (!entries.every(([key]) => NAME.test(key))) return yield elementOf(name, jsonOf(value));
    yield `<${name}${entries.every(([key]) => key === 'item') ? ' type="object"' : ''}>`;
    for (const [key, inner] of entries) yield* piecesOf(key, inner);
  }
  yield `</${name}>`;
}

function* itemPieces(items: readonly unknown[]): Generator<string, void> {
  for (const some of chunksOf(items)) {
    if (some.length === 1) yield* piecesOf('item', some[0]);
    else yield (jsonOf(some) as unknown[]).map((item) => elementOf('item', item)).join('');
  }
}

/** A `type` says what is not plain text. What XML has no way to spell is JSON inside its element. */
function elementOf(name: string, value: unknown): string {
  const element = (content: string, type?: string): string =>
    `<${name}${type ? ` type="${type}"` : ''}>${content}</${name}>`;
  if (value === null) return `<${name} nil="true"/>`;
  if (isJsonNumeric(value) || typeof value === 'boolean') return element(String(value), jsonTypeOf(value));
  // A blank element could also be an empty list or object.
  if (typeof value === 'string' && value.search(NOT_XML) < 0)
    return element(escapeXml(value), trimXml(value) === '' ? 'string' : undefined);
  if (Array.isArray(value)) return element(value.map((item) => elementOf('item', item)).join(''), 'array');
  const entries = isObject(value) ? Object.entries(value) : undefined;
  if (!entries?.every(([key]) => NAME.test(key)))
    return element(escapeXml(stringifyJson(value).replace(NOT_XML, (character) => `\\u${hexOf(character)}`)), 'json');
  const looksLikeList = entries.every(([key]) => key === 'item');
  return element(entries.map(([key, inner]) => elementOf(key, inner)).join(''), looksLikeList ? 'object' : undefined);
}
