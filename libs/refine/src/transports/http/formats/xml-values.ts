import { JsonNumber } from '../../../contract/json-number.js';
import type { Field, Member, Resource, Shape } from '../../../contract/resource.js';
import { isObject, type Row } from '../../../contract/values.js';
import { expandedDigits, jsonSpelling, padDecimal } from '../../../resource/numbers.js';
import { type BodyTarget, mapAtOnce, type MapRecords } from './codec.js';

// In XML, `<a/>` may be an empty text, list or object, and `<a> 1 </a>` a text or a number. Here the field decides.

export const XML_BOOLEANS = new Map([
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false],
]);

/** Reads the value of an element, or gives nothing to leave it out. One that is `untyped` had no attribute to say what it is. */
type Read = (value: unknown, untyped: boolean) => unknown;
type Keys = Pick<Set<string>, 'has'>;

/** For each object and list that was read from XML, the keys of its untyped elements. Any other value is left alone. */
const untypedKeys = new WeakMap<object, Keys>();

export function noteUntyped<T extends object>(container: T, keys: Keys): T {
  untypedKeys.set(container, keys);
  return container;
}

/** Without XML's own white space at either end. */
export function trimXml(text: string): string {
  const start = text.search(/[^ \t\r\n]/);
  if (start < 0) return '';
  let end = text.length;
  while (' \t\r\n'.includes(text[end - 1]!)) end--;
  return text.slice(start, end);
}

/** A copy of a decoded body, with each value as its field takes it. What does not fit is left for validation to refuse. */
export function typedBody(
  body: unknown,
  { resource, route, isBatch, method, merges, mapRecords }: BodyTarget,
): unknown {
  if (route.action) return objectOf(fieldsOf(route.action.input))(body, true);
  if (!resource) return route.path === '_transaction' ? objectOf(() => listOf(asGiven))(body, true) : body;
  const record = recordOf(resource, method === 'POST' ? 'create' : 'update', merges);
  const list = listOf(record, mapRecords);
  if (Array.isArray(body)) return isOneField(body, resource) && !isBatch ? record(body, true) : list(body, false);
  const isEnvelope = isBatch || method === 'DELETE' || (isObject(body) && 'ids' in body && !resource.byName.has('ids'));
  if (!isEnvelope) return record(body, false);
  const sharesValues = isObject(body) && 'ids' in body;
  return objectOf((key) => {
    if (key === 'options') return objectOf(() => flagOf);
    return key === 'values' && sharesValues ? recordOf(resource, 'update', true) : list;
  })(body, false);
}

/** A step of a transaction, whose resource is named in the body itself. */
export function typedStep(step: Row, resourceNamed: (name: unknown) => Resource | undefined): Row {
  if (!untypedKeys.has(step)) return step;
  const named = objectOf((key) => (key === 'id' || key === 'data' ? undefined : tokenOf))(step, false) as Row;
  const resource = resourceNamed(named.resource);
  const record =
    resource && recordOf(resource, named.operation === 'create' ? 'create' : 'update', named.operation === 'update');
  return objectOf((key) => (key === 'data' ? record && emptyAsObject(record) : key === 'id' ? record : tokenOf))(
    step,
    false,
  ) as Row;
}

const asGiven: Read = (value) => value;
const tokenOf: Read = (value, untyped) => (untyped && typeof value === 'string' ? trimXml(value) : value);
const flagOf: Read = (value, untyped) =>
  untyped ? (XML_BOOLEANS.get(tokenOf(value, true) as string) ?? value) : value;

function isBlank(value: unknown, untyped: boolean): boolean {
  return untyped && typeof value === 'string' && trimXml(value) === '';
}

function emptyAsObject(read: Read): Read {
  return (value, untyped) => (isBlank(value, untyped) ? {} : read(value, untyped));
}

/** A record whose only element is a field named `item` looks like a list. */
function isOneField(list: readonly unknown[], { byName }: Resource): boolean {
  const member = byName.get('item');
  return list.length === 1 && member !== undefined && !member.hidden && !member.read && !member.groups;
}

function objectOf(readerOf: (key: string) => Read | undefined): Read {
  return emptyAsObject((value, untyped) => {
    const keys = untypedKeys.get(value as object);
    if (!keys) return value;
    const read = (key: string, inner: unknown, at = key): unknown => (readerOf(key) ?? asGiven)(inner, keys.has(at));
    if (Array.isArray(value)) return untyped && value.length === 1 ? { item: read('item', value[0], '0') } : value;
    const entries = Object.entries(value as Row).map(([key, inner]) => [key, read(key, inner)] as const);
    return Object.fromEntries(entries.filter(([, inner]) => inner !== undefined));
  });
}

/** JSON that is merged into what is stored. An element with no type and no content could stand for anything, so it is left out. */
const jsonPatchOf: Read = (value, untyped) => {
  if (isBlank(value, untyped)) return undefined;
  if (Array.isArray(value) || !untypedKeys.has(value as object)) return value;
  const patch = objectOf(() => jsonPatchOf)(value, untyped) as Row;
  return untyped && Object.keys(patch).length === 0 ? undefined : patch;
};

/** A list is `<item>` elements, or the element itself repeated, which may well be once. */
function listOf(read: Read, map: MapRecords = mapAtOnce): Read {
  return (value, untyped) => {
    if (!Array.isArray(value)) return isBlank(value, untyped) ? [] : untyped ? [read(value, true)] : value;
    const keys = untypedKeys.get(value);
    return keys ? map(value as unknown[], (item, index) => read(item, keys.has(String(index)))) : value;
  };
}

/** A record, or the id that stands for one. */
function recordOf(resource: Resource, operation: 'create' | 'update' | undefined, merges: boolean): Read {
  const inDto = fieldsOf(operation && resource.dto[operation]?.shape, merges);
  const object = objectOf((key) => {
    const member = resource.byName.get(key);
    return inDto(key) ?? (member && memberOf(member, merges));
  });
  return (value, untyped) =>
    typeof value === 'string' && resource.id ? scalarOf(resource.id)(value, untyped) : object(value, untyped);
}

/** A nested record that has an id is an update. */
function nestedOf(resource: Resource): Read {
  return (value, untyped) => {
    const hasId = isObject(value) && resource.id !== undefined && resource.id.name in value;
    return recordOf(resource, undefined, hasId)(value, untyped);
  };
}

function fieldsOf(shape: Shape | undefined, merges = false): (key: string) => Read | undefined {
  return (key) => {
    const field = shape?.fields.find(({ name }) => name === key);
    return field && memberOf(field, merges);
  };
}

function memberOf(member: Member, merges: boolean): Read {
  if (member.kind === 'relation') {
    const record = nestedOf(member.target);
    return member.toMany
      ? listOf(record)
      : (value, untyped) => (isBlank(value, untyped) ? null : record(value, untyped));
  }
  if (member.shape)
    return member.array ? listOf(objectOf(fieldsOf(member.shape))) : objectOf(fieldsOf(member.shape, merges));
  if (member.type === 'json' && merges && !member.array) return jsonPatchOf;
  const one = member.type === 'json' ? emptyAsObject(asGiven) : scalarOf(member);
  if (!member.array) return one;
  // XML Schema's own lists have white space between their items, which suits all but free text.
  const isSpaced = !['text', 'enum', 'json', 'binary', 'timestamp'].includes(member.type);
  return (value, untyped) =>
    isSpaced && untyped && typeof value === 'string'
      ? (value.match(/[^ \t\r\n]+/g) ?? []).map((item) => one(item, true))
      : listOf(one)(value, untyped);
}

function scalarOf(field: Field): Read {
  return (value, untyped) => (untyped && typeof value === 'string' ? lexicalValue(field, value) : value);
}

/** From XML Schema's spelling of a value to the one that the field takes from any text. */
function lexicalValue({ type, capacity, values }: Field, text: string): string {
  if ((type === 'text' && !capacity.objectId) || type === 'fulltext' || values?.includes(text)) return text;
  const token = trimXml(text).replace(/[ \t\r\n]+/g, type === 'binary' ? '' : ' ');
  if (type === 'date') return token.replace(/^(\d{4}-\d\d-\d\d)(Z|[+-]\d\d:\d\d)$/, '$1');
  if (type === 'time') return token.replace(/(?<=\.\d{6})0+$/, '');
  const isWhole = type === 'integer' || type === 'bigint' || typeof values?.[0] === 'number';
  const spelled = isWhole || type === 'decimal' ? jsonSpelling(token) : undefined;
  const digits = spelled && expandedDigits(new JsonNumber(spelled));
  return digits ? padDecimal(digits, isWhole ? 0 : undefined) : token;
}
