import * as v from 'valibot';
import { ConfigurationError } from './errors.js';
import { didYouMean, suggest } from './suggest.js';
import { isObject, isPlainObject } from './values.js';

// The schemas that options are checked with. The message of each says what to give, as in "Give true or false".

type AnyFunction = ((...args: never[]) => unknown) | (abstract new (...args: never[]) => unknown);
type FunctionKind = { function: true };
type ObjectKind = { object: true };
type RequiredKind = { required: true };

/** As much of a type as a schema can check. It cannot tell one function from another, and `optionsOf` checks objects. */
type KindOf<T> = T extends string | number | boolean
  ? T
  : T extends AnyFunction
    ? FunctionKind
    : T extends readonly (infer Item)[]
      ? { list: KindOf<Item> }
      : ObjectKind;

/** `Kind` is invariant, so a schema that accepts more or less than its option's type does not compile. */
export type OptionSchema<Kind> = v.GenericSchema & { readonly accepts?: (kind: Kind) => Kind };

type KindsIn<Schema> = Schema extends OptionSchema<infer Kind> ? Kind : never;

/** One schema for each option of `T`, and no other. */
export type OptionSchemas<T> = {
  readonly [Name in keyof T]-?: unknown extends T[Name]
    ? OptionSchema<unknown>
    : OptionSchema<KindOf<NonNullable<T[Name]>> | (undefined extends T[Name] ? never : RequiredKind)>;
};

const MISSING = Symbol('missing');
/** What may be shown of a wrong value. Longer text may be a secret or a URL with a password. */
const PRINTABLE = /^[\w.-]{0,20}$/;

export const anything: OptionSchema<unknown> = v.unknown();
export const text: OptionSchema<string> = v.string('text');
export const number: OptionSchema<number> = v.number('a number');
export const flag: OptionSchema<boolean> = v.boolean('true or false');
export const off = exactly(false);
export const callback: OptionSchema<FunctionKind> = v.function('a function');
export const classType: OptionSchema<FunctionKind> = v.function('a class');
export const rule: OptionSchema<FunctionKind> = v.function('a rule, such as `signedIn`, or a function of your own');
/** An object whose inside is not ours to check, such as another library's options. */
export const anyObject: OptionSchema<ObjectKind> = v.custom(isObject, 'an object');

export const count = wholeNumber(1, Number.MAX_SAFE_INTEGER, 'a whole number above 0');
/** What a timer can take. */
export const milliseconds = wholeNumber(0, 2 ** 31 - 1, 'a whole number of milliseconds');

export function exactly<const Value extends string | number | boolean>(value: Value): OptionSchema<Value> {
  return v.literal(value, typeof value === 'string' ? `'${value}'` : String(value));
}

export function wholeNumber(least: number, most: number, expected: string): OptionSchema<number> {
  return v.pipe(v.number(expected), v.integer(expected), v.minValue(least, expected), v.maxValue(most, expected));
}

export function positiveNumber(expected: string): OptionSchema<number> {
  return v.pipe(v.number(expected), v.gtValue(0, expected));
}

/** `noun` ends the sentence `"x" is not …`. */
export function choice<const Name extends string>(noun: string, names: readonly Name[]): OptionSchema<Name> {
  const schema = v.picklist(names, names.map((name) => `'${name}'`).join(' or '));
  return v.pipe(
    v.unknown(),
    v.rawCheck(({ dataset: { value }, addIssue }) => {
      if (typeof value === 'string' && !v.is(schema, value))
        addIssue({
          message: `"${value}" is not ${noun}.${didYouMean(value, names)}`,
          expected: `Use ${names.join(', ')}`,
        });
    }),
    schema,
  );
}

export function listOf<Kind>(item: OptionSchema<Kind>): OptionSchema<{ list: Kind }> {
  return v.array(item, 'a list');
}

export function oneOrMany<Kind>(item: OptionSchema<Kind>): OptionSchema<Kind | { list: Kind }> {
  return v.union([item, listOf(item)]);
}

/** An object whose keys are the app's own. */
export function mapOf<Kind>(value: OptionSchema<Kind>): OptionSchema<ObjectKind> {
  return v.pipe(anyObject, v.objectWithRest({}, v.optional(value)));
}

export function either<Schemas extends v.GenericSchema[]>(...schemas: Schemas): OptionSchema<KindsIn<Schemas[number]>> {
  return v.union(schemas);
}

/** The option of a feature: `true`, `false`, or its settings. `null` is off too. */
export function flagOr<Kind>(settings: OptionSchema<Kind>): OptionSchema<Kind | boolean> {
  return v.nullable(v.union([flag, settings]));
}

export function required<Kind>(schema: OptionSchema<Kind>): OptionSchema<Kind | RequiredKind> {
  return v.optional(schema, MISSING);
}

/** It may be left out, but not given as `undefined`, which elsewhere means the same. */
export function notUndefined<Kind>(schema: OptionSchema<Kind>): OptionSchema<Kind> {
  return v.exactOptional(schema);
}

/** For a schema that contains itself. */
export function lazy<Kind>(schema: () => OptionSchema<Kind>): OptionSchema<Kind> {
  return v.lazy(schema);
}

/** An object with the options of `T`. Any other name is refused, as a misspelt option might leave rows unguarded. */
export function optionsOf<T>(schemas: OptionSchemas<T>): OptionSchema<ObjectKind> {
  const entries = Object.entries(schemas as Record<string, v.GenericSchema>).map(
    ([name, schema]) => [name, schema.type.endsWith('optional') ? schema : v.optional(schema)] as const,
  );
  return v.pipe(anyObject, onlyNames(Object.keys(schemas)), v.object(Object.fromEntries(entries)));
}

/** Options that are handed to another library, which checks their values. */
export function namesOf<T>(names: readonly (keyof T & string)[]): OptionSchema<ObjectKind> {
  return v.pipe(anyObject, onlyNames(names));
}

/** An instance of a class may have members of its own. */
function onlyNames(names: readonly string[]): v.RawCheckAction<unknown> {
  return v.rawCheck(({ dataset: { value: input }, addIssue }) => {
    if (!isPlainObject(input)) return;
    for (const [key, value] of Object.entries(input))
      if (value !== undefined && !names.includes(key))
        addIssue({
          message: `there is no such option here.${suggest(key, names)}`,
          expected: 'Correct it, or leave it out',
          path: [{ type: 'object', origin: 'key', input, key, value }],
        });
  });
}

/**
 * Stops the boot at the first wrong option. `prefix` stands before the option's path in the message.
 * The caller goes on with the object that it has, so nothing in it is copied.
 */
export function checkOptions(prefix: string, schema: v.GenericSchema, given: unknown): void {
  const { issues } = v.safeParse(v.optional(schema), given, { abortEarly: true });
  if (issues) throw errorOf(issues[0], prefix);
}

function errorOf(issue: v.GenericIssue, prefix: string): ConfigurationError {
  const names = issue.path?.filter(({ type }) => type === 'object').map(({ key }) => `${String(key)}.`) ?? [];
  const path = prefix + names.join('');
  // Of the alternatives of a union, the one of the right kind has the more exact complaint.
  const exact = issue.issues?.find(isExact);
  if (exact) return errorOf(exact, path);
  const option = path.replace(/(\.|: )$/, '');
  if (issue.type === 'raw_check') return new ConfigurationError(option, issue.message, issue.expected!);
  return new ConfigurationError(option, `it is ${describe(issue.input)}`, `Give ${expectedBy(issue).join(', or ')}`);
}

function isExact({ path, kind, issues }: v.GenericIssue): boolean {
  return path !== undefined || kind === 'validation' || (issues?.some(isExact) ?? false);
}

function expectedBy({ issues, message }: v.GenericIssue): string[] {
  return issues ? [...new Set(issues.flatMap(expectedBy))] : [message];
}

function describe(value: unknown): string {
  if (value === MISSING) return 'missing';
  if (typeof value === 'string') return PRINTABLE.test(value) ? `the text "${value}"` : 'text';
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return 'a list';
  if (value instanceof Promise) return 'a promise';
  return isObject(value) ? 'an object' : String(value);
}
