import { badBody, pastLimit } from '../../../contract/errors.js';
import type { FormatContext } from '../../../contract/format.js';
import { parseJson } from '../../../contract/json-number.js';
import { DEFAULT_LIMITS, type Limits } from '../../../contract/limits.js';
import { parseInSlices } from '../../../contract/paced-json.js';
import type { Resource } from '../../../contract/resource.js';
import { CHUNK_BYTES, chunksOf } from '../../../contract/sizes.js';
import { type Id, isObject, type Row } from '../../../contract/values.js';
import { segmentOfId } from '../id-segment.js';
import { checkValueCount, type Codec, textOf } from './codec.js';
import { jsonPieces } from '../../../contract/pieces.js';
import { checkKeyCount } from '../../../core/records/structure.js';

const HYDRA = 'http://www.w3.org/ns/hydra/core#';
const ANNOTATIONS = new Set(['@context', '@id', '@type']);

export const JSON_FORMAT: Codec = {
  name: 'json',
  types: ['application/json'],
  encode: (body) => jsonPieces(body),
  decode: (bytes, limits = DEFAULT_LIMITS): unknown =>
    bytes.length > CHUNK_BYTES || bytes.length > limits.bodyValues
      ? parseLargeBody(textOf(bytes), limits)
      : parseJson(textOf(bytes)),
};

export const JSON_LD_FORMAT: Codec = {
  name: 'json-ld',
  types: ['application/ld+json'],
  *encode(body, context) {
    const { resource, records, base } = context;
    const members: unknown[] = [];
    for (const some of resource && records ? chunksOf(records) : []) {
      members.push(...(annotated(some, resource!, base) as unknown[]));
      yield '';
    }
    yield* jsonPieces({ '@context': contextOf(context), ...documentOf(body, members, context) });
  },
  decode: (bytes, limits) => JSON_FORMAT.decode!(bytes, limits),
  interpret(body, { resource, mapRecords }) {
    const members = isObject(body) ? body['hydra:member'] : undefined;
    const records = Array.isArray(members) ? members : body;
    const plain = (value: unknown): unknown => withoutAnnotations(value, resource);
    return Array.isArray(records) ? mapRecords(records, plain) : plain(records);
  },
};

/** Refuses too many values before they fill the heap. */
function parseLargeBody(text: string, limits: Limits): Promise<unknown> {
  let values = 0;
  /** For each depth, the keys so far of the object that is open there. */
  const keys: number[] = [];
  return parseInSlices(text, (token, depth) => {
    if (depth > limits.bodyDepth) throw pastLimit('The body is nested too deeply', 'bodyDepth', limits);
    if (token.name === 'startObject') keys[depth + 1] = 0;
    if (token.name === 'keyValue') {
      checkKeyCount(++keys[depth]!, limits);
      if (token.value === '__proto__') throw badBody('"__proto__" is not allowed as a key');
    } else if (token.name !== 'endObject' && token.name !== 'endArray') checkValueCount(++values, limits);
  });
}

function contextOf({ resource, base }: FormatContext): Row {
  const opaque = resource?.fields.filter(
    ({ type, hidden, read, groups }) => type === 'json' && !(hidden || read || groups),
  );
  return {
    '@vocab': `${base}/_meta${resource ? `/${resource.name}` : ''}#`,
    hydra: HYDRA,
    ...Object.fromEntries(opaque?.map(({ name }) => [name, { '@type': '@json' }]) ?? []),
  };
}

function documentOf(
  body: object,
  members: unknown[],
  { resource, record, records, total, url, base, links }: FormatContext,
): Row {
  if (resource && record) return annotated(record, resource, base) as Row;
  if (!resource || !records) return Array.isArray(body) ? { '@graph': body } : { ...body };
  const { first, prev, next, last } = links;
  const pages = { 'hydra:first': first, 'hydra:previous': prev, 'hydra:next': next, 'hydra:last': last };
  return {
    '@id': url.split('?', 1)[0],
    '@type': 'hydra:Collection',
    'hydra:totalItems': total,
    'hydra:member': members,
    'hydra:view': first && { '@id': url, '@type': 'hydra:PartialCollectionView', ...pages },
  };
}

function annotated(value: unknown, resource: Resource, base: string): unknown {
  if (Array.isArray(value)) return value.map((item) => annotated(item, resource, base));
  if (!isObject(value)) return value;
  const hasPath = resource.declared && value.id !== undefined;
  const node: Row = {
    '@id': hasPath ? `${base}/${resource.name}/${segmentOfId(value.id as Id)}` : undefined,
    '@type': resource.className,
    ...value,
  };
  for (const { name, target } of resource.relations)
    if (name in value) node[name] = annotated(value[name], target, base);
  return node;
}

function withoutAnnotations(value: unknown, resource: Resource | undefined): unknown {
  if (Array.isArray(value)) return value.map((item) => withoutAnnotations(item, resource));
  if (!isObject(value)) return value;
  const plain = Object.fromEntries(Object.entries(value).filter(([key]) => !ANNOTATIONS.has(key)));
  for (const { name, target } of resource?.relations ?? [])
    if (name in plain) plain[name] = withoutAnnotations(plain[name], target);
  return plain;
}
