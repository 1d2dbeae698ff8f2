import { badBody, pastLimit, quoted } from '../../contract/errors.js';
import { DEFAULT_LIMITS, type Limits } from '../../contract/limits.js';
import { optionalPeer } from '../../contract/optional-peer.js';
import { groupBy, isObject } from '../../contract/values.js';
import { jsonOf } from '../../records/present-value.js';
import { type Codec, textOf } from './codec.js';
import { escapeXml, hexOf, NOT_XML, XML_DECLARATION } from './xml-text.js';

const NAME = /^(?!xml)[a-z_][\w.-]*$/i;

export const XML_FORMAT: Codec = {
  name: 'xml',
  types: ['application/xml', 'text/xml'],
  needs: 'saxes',
  encode(body, { record, records, total }) {
    if (!records) return XML_DECLARATION + elementOf(Array.isArray(body) ? 'items' : 'item', jsonOf(record ?? body));
    const items = (jsonOf(records) as unknown[]).map((item) => elementOf('item', item));
    return `${XML_DECLARATION}<items${total === undefined ? '' : ` total="${total}"`}>${items.join('')}</items>`;
  },
  decode: (bytes, limits = DEFAULT_LIMITS) => readXml(textOf(bytes), limits),
};

/** A `type` says what is not plain text. What XML has no way to spell is JSON inside its element. */
function elementOf(name: string, value: unknown): string {
  const element = (content: string, type?: string): string =>
    `<${name}${type ? ` type="${type}"` : ''}>${content}</${name}>`;
  if (value === null) return `<${name} nil="true"/>`;
  if (typeof value === 'number' || typeof value === 'boolean') return element(String(value), typeof value);
  if (typeof value === 'string' && value.search(NOT_XML) < 0) return element(escapeXml(value));
  if (Array.isArray(value)) return element(value.map((item) => elementOf('item', item)).join(''), 'array');
  const entries = isObject(value) ? Object.entries(value) : undefined;
  if (!entries?.every(([key]) => NAME.test(key)))
    return element(escapeXml(JSON.stringify(value).replace(NOT_XML, (character) => `\\u${hexOf(character)}`)), 'json');
  const looksLikeList = entries.every(([key]) => key === 'item');
  return element(entries.map(([key, inner]) => elementOf(key, inner)).join(''), looksLikeList ? 'object' : undefined);
}

interface Element {
  name: string;
  attributes: Record<string, unknown>;
  text: string;
  children: { name: string; value: unknown }[];
}

async function readXml(xml: string, limits: Limits): Promise<unknown> {
  const { SaxesParser } = await optionalPeer('saxes', 'XML bodies', () => import('saxes'));
  const parser = new SaxesParser();
  const open: Element[] = [{ name: '', attributes: {}, text: '', children: [] }];
  const addText = (text: string): void => void (open.at(-1)!.text += text);
  parser.on('doctype', () => {
    throw badBody('The body has a DOCTYPE, and no DTD is read');
  });
  parser.on('opentag', ({ name, attributes }) => {
    if (open.length > limits.bodyDepth + 1) throw pastLimit('The body is nested too deeply', 'bodyDepth', limits);
    const stray = Object.keys(attributes).find((key) => !/^(type|nil|total|xmlns|(xmlns|xsi|xml):.+)$/.test(key));
    if (stray) throw badBody(`The attribute ${quoted(stray)} is not read. Give each value as an element`);
    open.push({ name, attributes, text: '', children: [] });
  });
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('closetag', () => {
    const element = open.pop()!;
    open.at(-1)!.children.push({ name: element.name, value: valueOf(element, open.length === 1) });
  });
  parser.write(xml).close();
  return open[0]!.children[0]!.value;
}

function valueOf({ name, attributes, text, children }: Element, isRoot: boolean): unknown {
  if ((attributes.nil ?? attributes['xsi:nil']) === 'true') return null;
  const holdsItems = children.length > 0 && children.every((child) => child.name === 'item');
  const implied =
    holdsItems || (isRoot && name === 'items') ? 'array' : children.length > 0 || isRoot ? 'object' : 'string';
  const type = attributes.type ?? implied;
  const isContainer = type === 'array' || type === 'object';
  if (isContainer ? text.trim() !== '' : children.length > 0)
    throw badBody(`The element ${quoted(name)} must hold ${isContainer ? 'only elements' : 'only text'}`);
  if (type === 'array') return children.map(({ value }) => value);
  if (type === 'object') {
    const byName = [...groupBy(children, (child) => child.name)];
    return Object.fromEntries(
      byName.map(([key, all]) => [key, all.length > 1 ? all.map(({ value }) => value) : all[0]!.value]),
    );
  }
  if (type === 'string') return text;
  try {
    const value: unknown = JSON.parse(text);
    if (type === 'json' || typeof value === type) return value;
  } catch {
    // Told below, with the element's name.
  }
  throw badBody(`The element ${quoted(name)} does not hold its type, ${quoted(type)}`);
}
