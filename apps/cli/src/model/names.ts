import { camelCase, pascalCase, split } from 'change-case';
import { pluralize, singularize } from 'inflection';
import type { TableName } from '../introspection/catalog.js';

/** What a generated file imports or uses, and what MikroORM takes for the name of a type. */
// prettier-ignore
const RESERVED_CLASSES = [
  'Array', 'BigInt', 'Boolean', 'Buffer', 'Collection', 'Date', 'Entity', 'Enum', 'Function', 'Infinity', 'ManyToMany',
  'ManyToOne', 'NaN', 'Number', 'Object', 'OneToMany', 'OneToOne', 'Opt', 'PrimaryKey', 'PrimaryKeyProp', 'Property',
  'Reflect', 'RefineError', 'RefineField', 'RefineResource', 'Rel', 'String', 'Symbol', 'Unique',
];
/** What every object has, and the words of a filter. */
// prettier-ignore
const RESERVED_PROPERTIES = [
  ...Object.getOwnPropertyNames(Object.prototype), 'prototype', 'toJSON', 'and', 'or', 'not', 'null', 'true', 'false',
];
/** The module's other routes start with an underscore, which no resource's name may. */
const RESERVED_ROUTES = ['auth'];

const CASING = { mergeAmbiguousCharacters: true };

/** Hands out names, each only once. */
export class Names {
  readonly #taken = new Set<string>();

  constructor(
    reserved: readonly string[],
    private readonly ignoresCase: boolean,
  ) {
    for (const name of reserved) this.take(name);
  }

  /** The first of the candidates that is free, or else the last one with a number. */
  take(...candidates: string[]): string {
    const fold = (name: string): string => (this.ignoresCase ? name.toLowerCase() : name);
    const isFree = (name: string): boolean => !this.#taken.has(fold(name));
    let name = candidates.find(isFree);
    for (let number = 2; !name; number++) name = [`${candidates.at(-1)}${number}`].find(isFree);
    this.#taken.add(fold(name));
    return name;
  }
}

/** Each class has a file, and some file systems ignore case. */
export const classNames = (): Names => new Names(RESERVED_CLASSES, true);
export const routeNames = (): Names => new Names(RESERVED_ROUTES, true);
export const propertyNames = (): Names => new Names(RESERVED_PROPERTIES, false);

export function classNamesFor({ schema, name }: TableName): string[] {
  const own = singularOf(name);
  const qualified = schema && schema !== 'public' ? [`${schema} ${own}`] : [];
  return [own, ...qualified, `${own} record`].map((words) => identifier(pascalCase(inAscii(words), CASING), 'Table'));
}

/** The table's own name, as far as a path can hold it. */
export function routeNamesFor({ schema, name }: TableName): string[] {
  const qualified = schema && schema !== 'public' ? [`${schema}_${name}`] : [];
  const [own, ...others] = [name, ...qualified].map(
    (text) =>
      inAscii(text)
        .replace(/[^\w-]+/g, '_')
        .replace(/^[_-]+/, '') || 'table',
  );
  return [own!, ...others, `${own}_table`];
}

/** The words in camel case. */
export function propertyName(...words: string[]): string {
  return identifier(camelCase(words.join(' '), CASING), 'column');
}

/** The names for a column, best first. One that is reserved gets a suffix, and one that is taken a number. */
export function columnNamesFor(column: string): string[] {
  const name = propertyName(column);
  return RESERVED_PROPERTIES.includes(name) ? [`${name}Value`] : [name];
}

/** The name of the relation that a column holds: `original_language_id` gives `originalLanguage`. */
export function relationNameOf(column: string, target: TableName, targetColumn: string): string {
  const words = split(column);
  const [stem, last] = [words.slice(0, -1).join(' '), words.at(-1)?.toLowerCase() ?? ''];
  const targetName = propertyName(singularOf(target.name));
  if (stem && (['id', targetColumn.toLowerCase()].includes(last) || propertyName(stem) === targetName))
    return propertyName(stem);
  if (stem) return propertyName(column);
  if (last === 'id') return targetName;
  return propertyName(/...id$/.test(last) && /id$/i.test(targetColumn) ? last.slice(0, -2) : column);
}

/** Only plain plurals are changed, so that `postmeta` and `data` stay as they are. */
export function singularOf(name: string): string {
  return withLastWord(name, (word) => (/[^su]s$|^(people|children)$/.test(word) ? singularize(word) : word));
}

export function pluralOf(name: string): string {
  return withLastWord(singularOf(name), (word) => (/^[a-z]+$/.test(word) ? pluralize(word) : word));
}

function withLastWord(name: string, change: (word: string) => string): string {
  const words = split(name);
  return [...words.slice(0, -1), change(words.at(-1)?.toLowerCase() ?? '')].join(' ');
}

/** Paths and the names of OpenAPI's schemas are ASCII. Accents are dropped, and other letters become code points. */
function inAscii(text: string): string {
  const plain = text.normalize('NFKD').replace(/\p{M}/gu, '').replaceAll('ß', 'ss');
  return plain.replace(/(?![a-zA-Z])\p{L}/gu, (letter) => `u${letter.codePointAt(0)!.toString(16)}`);
}

function identifier(name: string, prefix: string): string {
  return /^\p{L}/u.test(name) ? name : `${prefix}${name}`;
}
