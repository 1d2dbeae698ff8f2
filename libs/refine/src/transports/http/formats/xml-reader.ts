import iconv from 'iconv-lite';
import { badBody, pastLimit, quoted } from '../../../contract/errors.js';
import { jsonTypeOf, literalNumberOf, parseJson } from '../../../contract/json-number.js';
import type { Limits } from '../../../contract/limits.js';
import { optionalPeer } from '../../../contract/optional-peer.js';
import { inSlices } from '../../../contract/pacing.js';
import { groupBy } from '../../../contract/values.js';
import { jsonSpelling } from '../../../resource/numbers.js';
import { checkValueCount, textOf } from './codec.js';
import { noteUntyped, trimXml, XML_BOOLEANS } from './xml-values.js';

const BYTE_ORDER_MARKS: Record<string, string> = { efbb: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' };
const DECLARED_ENCODING = /^<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)/;
const KNOWN_ATTRIBUTE = /^(type|nil|total|xmlns|(xmlns|xsi|xml):.+|.+:(nil|type|(noNamespaceS|s)chemaLocation))$/;
const SCHEMA_NUMBER = /^(decimal|double|float|(\w+I|i)nteger|(unsigned)?(long|int|short|byte))$/i;

interface Element {
  name: string;
  attributes: Record<string, string>;
  text: string;
  children: Child[];
}

interface Child {
  name: string;
  value: unknown;
  /** Whether nothing says what type it has, so that its field decides. */
  untyped: boolean;
}

/** By RFC 7303, a byte order mark names the encoding, or else the `charset` of the type, or else the declaration. */
function xmlOf(bytes: Uint8Array, charset: string | undefined): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const declared = DECLARED_ENCODING.exec(buffer.toString('latin1', 0, 200))?.[1];
  // A declaration that can be read as ASCII is not in UTF-16, whatever it says. .NET writes such declarations.
  const named = charset ?? declared?.replace(/^utf-?16.*/i, 'utf-8') ?? 'utf-8';
  const encoding = BYTE_ORDER_MARKS[buffer.toString('hex', 0, 2)] ?? named;
  if (/^utf-?8$/i.test(encoding)) return textOf(bytes);
  if (!iconv.encodingExists(encoding) || /^(base64|hex)$/i.test(encoding))
    throw badBody(`The body's encoding, ${quoted(encoding)}, is not known. Send UTF-8`);
  const text = iconv.decode(buffer, encoding);
  if (text.includes('\uFFFD') && !/^utf/i.test(encoding)) throw badBody(`The body is not valid ${encoding}`);
  return text;
}

export async function readXml(bytes: Uint8Array, limits: Limits, charset: string | undefined): Promise<unknown> {
  const { SaxesParser } = await optionalPeer('saxes', 'XML bodies', () => import('saxes'));
  const parser = new SaxesParser();
  const open: Element[] = [{ name: '', attributes: {}, text: '', children: [] }];
  let values = 0;
  const addText = (text: string): void => void (open.at(-1)!.text += text);
  parser.on('doctype', () => {
    throw badBody('The body has a DOCTYPE, and no DTD is read');
  });
  parser.on('opentag', ({ name, attributes }) => {
    if (open.length > limits.bodyDepth + 1) throw pastLimit('The body is nested too deeply', 'bodyDepth', limits);
    checkValueCount(++values, limits);
    const stray = Object.keys(attributes).find((key) => !KNOWN_ATTRIBUTE.test(key));
    if (stray) throw badBody(`The attribute ${quoted(stray)} is not read. Give each value as an element`);
    open.push({ name: localName(name), attributes, text: '', children: [] });
  });
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('closetag', () => {
    const element = open.pop()!;
    const type = typeOf(element);
    const value = valueOf(element, type ?? impliedType(element, open.length === 1));
    open.at(-1)!.children.push({ name: element.name, value, untyped: type === undefined });
  });
  await inSlices(xmlOf(bytes, charset).trimStart(), (slice) => parser.write(slice));
  parser.close();
  return open[0]!.children[0]!.value;
}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

/** An attribute of XML Schema's, under whichever prefix. */
function schemaAttribute({ attributes }: Element, name: string): string | undefined {
  const key = Object.keys(attributes).find((other) => other.endsWith(`:${name}`) && !other.startsWith('xmlns:'));
  return key && attributes[key];
}

/** Our own `type`, or what `xsi:type` says of a number or a boolean. */
function typeOf(element: Element): string | undefined {
  const { type, nil = schemaAttribute(element, 'nil') } = element.attributes;
  const isNil = nil !== undefined && XML_BOOLEANS.get(trimXml(nil));
  if (isNil === undefined) throw badBody(`The nil of the element ${quoted(element.name)} must be true or false`);
  if (isNil) return 'null';
  if (type !== undefined) return trimXml(type);
  const schemaType = localName(trimXml(schemaAttribute(element, 'type') ?? ''));
  if (SCHEMA_NUMBER.test(schemaType)) return 'number';
  return schemaType === 'boolean' ? schemaType : undefined;
}

function impliedType({ name, children }: Element, isRoot: boolean): string {
  const holdsItems = children.length > 0 && children.every((child) => child.name === 'item');
  if (holdsItems || (isRoot && name === 'items')) return 'array';
  return children.length > 0 || isRoot ? 'object' : 'string';
}

function valueOf({ name, text, children }: Element, type: string): unknown {
  if (type === 'null') return null;
  const isContainer = type === 'array' || type === 'object';
  if (isContainer ? text.trim() !== '' : children.length > 0)
    throw badBody(`The element ${quoted(name)} must hold ${isContainer ? 'only elements' : 'only text'}`);
  if (type === 'array') return listOf(children);
  if (type === 'object') return objectOf(children);
  const value = type === 'string' ? text : scalarOf(trimXml(text), type);
  if (value === undefined) throw badBody(`The element ${quoted(name)} does not hold its type, ${quoted(type)}`);
  return value;
}

function listOf(children: readonly Child[]): unknown[] {
  const untyped = children.map((child) => child.untyped);
  return noteUntyped(
    children.map(({ value }) => value),
    { has: (index) => untyped[Number(index)] === true },
  );
}

/** Elements that share a name are a list. */
function objectOf(children: readonly Child[]): object {
  const byName = [...groupBy(children, ({ name }) => name)];
  return noteUntyped(
    Object.fromEntries(byName.map(([name, all]) => [name, all.length > 1 ? listOf(all) : all[0]!.value])),
    new Set(byName.flatMap(([name, all]) => (all.length === 1 && all[0]!.untyped ? name : []))),
  );
}

function scalarOf(text: string, type: string): unknown {
  if (type === 'boolean') return XML_BOOLEANS.get(text);
  try {
    const value = parseJson(type === 'number' ? jsonSpelling(text)! : text, literalNumberOf);
    return type === 'json' || jsonTypeOf(value) === type ? value : undefined;
  } catch {
    return undefined;
  }
}
