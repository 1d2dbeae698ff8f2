import { badQuery, quoted } from '../../../contract/errors.js';
import { isJsonNumeric } from '../../../contract/json-number.js';
import { arrayOf, BOOLEAN, choiceOf, INTEGER, objectOf, type Schema, TEXT } from '../../../contract/schema.js';
import { didYouMean } from '../../../contract/suggest.js';
import { isObject, type Row } from '../../../contract/values.js';

// Only the kind of each value is checked here. Names, ranges and rights are the core's to check.

/** One argument of a tool: what its schema tells an assistant, and the check of what the assistant then sends. */
export interface Argument<T> {
  readonly schema: Schema;
  readonly isRequired?: boolean;
  read(value: unknown, name: string): T;
}

export type Arguments = Readonly<Record<string, Argument<unknown>>>;

export type ValuesOf<A extends Arguments> = { [Name in keyof A]: ReturnType<A[Name]['read']> };

type Optional<T> = (description: string) => Argument<T | undefined>;

/** Some assistants send `null` for what they leave out. */
export function optional<T>(schema: Schema, expected: string, fits: (value: unknown) => boolean): Optional<T> {
  return (description) => ({
    schema: { ...schema, description },
    read(value, name) {
      if (value === undefined || value === null) return undefined;
      if (fits(value)) return value as T;
      throw badQuery(name, `it must be ${expected}, not ${quoted(value)}`);
    },
  });
}

export function required<T>(argument: Argument<T | undefined>): Argument<T> {
  return {
    schema: argument.schema,
    isRequired: true,
    read(given, name) {
      const value = argument.read(given, name);
      if (value === undefined) throw badQuery(name, `it is required. ${argument.schema.description as string}`);
      return value;
    },
  };
}

const isText = (value: unknown): boolean => typeof value === 'string';

export const text = optional<string>(TEXT, 'text', isText);
export const flag = optional<boolean>(BOOLEAN, 'true or false', (value) => typeof value === 'boolean');
export const wholeNumber = optional<number>(INTEGER, 'a whole number', Number.isSafeInteger);
export const object = optional<Row>({ type: 'object', additionalProperties: true }, 'an object', isObject);
export const names = optional<string[]>(
  arrayOf(TEXT),
  'a list of names, as in ["name"]',
  (value) => Array.isArray(value) && value.every(isText),
);
export const recordId = optional<unknown>(
  { anyOf: [TEXT, INTEGER] },
  'text or a number',
  (value) => isText(value) || isJsonNumeric(value),
);

export function choice<const T extends string>(choices: readonly T[], description: string): Argument<T | undefined> {
  const fits = (value: unknown): boolean => choices.includes(value as T);
  return optional<T>(choiceOf(...choices), `one of: ${choices.join(', ')}`, fits)(description);
}

export function schemaOf(all: Arguments): Schema {
  const entries = Object.entries(all);
  const properties = Object.fromEntries(entries.map(([name, { schema }]) => [name, schema]));
  const needed = entries.filter(([, { isRequired }]) => isRequired).map(([name]) => name);
  return { ...objectOf(properties, needed), additionalProperties: false };
}

/** An unknown name is refused, as to ignore a misspelt `dryRun` or `filters` would do something else than was meant. */
export function readArguments<A extends Arguments>(all: A, given: Row, prefix = ''): ValuesOf<A> {
  const known = Object.keys(all);
  const stray = Object.keys(given).find((name) => !known.includes(name));
  if (stray !== undefined) {
    const choices = didYouMean(stray, known) || ` Choose from: ${known.join(', ')}.`;
    throw badQuery(quoted(prefix + stray), `there is no such argument.${choices}`);
  }
  return Object.fromEntries(known.map((name) => [name, all[name]!.read(given[name], prefix + name)])) as ValuesOf<A>;
}
