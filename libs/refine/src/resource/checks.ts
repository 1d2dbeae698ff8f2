import * as classValidator from 'class-validator';
import {
  getMetadataStorage,
  isEmail,
  type MetadataStorage,
  type ValidationArguments,
  ValidationTypes,
} from 'class-validator';
import type { Validation } from '#wire';
import type { Check } from '../contract/resource.js';
import { type Awaitable, type Class, remember } from '../contract/values.js';
import { BOUND_MESSAGES, PLAIN_WORDING, WRONG_FORMAT } from './plain-wording.js';

type Decoration = ReturnType<MetadataStorage['getTargetValidationMetadatas']>[number];
type Guard = (object: object, value: unknown) => boolean;

/** What a property's class-validator decorators say. */
export interface Constraints {
  checks: Check[];
  validation: Validation;
  /** The decorators' names, such as `isInt`. */
  names: ReadonlySet<string>;
  optional: boolean;
  /** Whether some decorator has `each`. */
  each: boolean;
  values?: (string | number)[];
}

export const REQUIRED = 'is required';

const FORMATS: Record<string, string> = { isEmail: 'email', isUrl: 'uri', isUuid: 'uuid', isFqdn: 'hostname' };
const DEMANDS_PRESENCE = new Set(['isDefined', 'isNotEmpty']);
const COMPARES_NUMBERS = new Set(['min', 'max', 'isPositive', 'isNegative']);
/** class-validator exports the name of each of its own decorators as a constant. */
const BUILT_IN = new Set<unknown>(Object.values(classValidator).filter((value) => typeof value === 'string'));

const decorationsByClass = new WeakMap<Class, Decoration[]>();

function decorationsOf(type: Class): Decoration[] {
  return remember(decorationsByClass, type, () =>
    getMetadataStorage().getTargetValidationMetadatas(type, '', false, false),
  );
}

export function validatedProperties(type: Class): string[] {
  return decorationsOf(type).map((decoration) => decoration.propertyName);
}

/** Compiles the decorators once, because class-validator's own `validate` searches all of its metadata on each call. */
export function constraintsOf(type: Class, property: string): Constraints {
  const all = decorationsOf(type).filter((decoration) => decoration.propertyName === property);
  const conditions = all.filter((decoration) => decoration.type === ValidationTypes.CONDITIONAL_VALIDATION);
  const tests = all.filter((decoration) => decoration.constraintCls).reverse();
  const optional = conditions.some((condition) => condition.name === 'isOptional');
  const conditional = conditions.length > (optional ? 1 : 0);
  const guards = conditions.map((condition) => condition.constraints[0] as Guard);
  const always = conditional ? [] : tests.filter((test) => !test.groups?.length && !test.validateIf);
  const choice = always.find((test) => test.name === 'isIn' || test.name === 'isEnum');
  return {
    checks: tests.map((test) => checkOf(test, guards, conditional)),
    validation: Object.assign({}, ...always.map((test) => validationOf(test, optional))) as Validation,
    names: new Set(tests.map((test) => test.name ?? '')),
    optional: optional || conditional,
    each: all.some((decoration) => decoration.each),
    values: choice?.constraints.at(-1) as (string | number)[] | undefined,
  };
}

function validationOf({ name = '', constraints, each }: Decoration, optional: boolean): Validation {
  const [first, second] = (constraints ?? []) as unknown[];
  if (DEMANDS_PRESENCE.has(name)) return optional || each ? {} : { required: true };
  if (name in BOUND_MESSAGES) return { [name]: first };
  if (name === 'isLength') return { minLength: first as number, ...(second ? { maxLength: second as number } : {}) };
  if (name === 'matches' && first instanceof RegExp && !first.ignoreCase) return { pattern: first.source };
  return FORMATS[name] ? { format: FORMATS[name] } : {};
}

function checkOf(decoration: Decoration, guards: Guard[], conditional: boolean): Check {
  const [constraint] = getMetadataStorage().getTargetValidatorConstraints(decoration.constraintCls);
  const { propertyName: property, constraints, each } = decoration;
  const applies = decoration.validateIf ? [...guards, decoration.validateIf as Guard] : guards;
  const comparesNumbers = COMPARES_NUMBERS.has(decoration.name ?? '');
  return {
    groups: decoration.groups?.length && !decoration.always ? decoration.groups : undefined,
    judgesAbsence: conditional || DEMANDS_PRESENCE.has(decoration.name ?? ''),
    readsRecord: conditional || decoration.validateIf !== undefined || !BUILT_IN.has(decoration.name),
    run(value, object): Awaitable<string | undefined> {
      for (const guard of applies) if (!guard(object, value)) return undefined;
      // Read on each use: an app may hand class-validator Nest's container after the boot.
      const validator = constraint!.instance;
      const details: ValidationArguments = {
        targetName: object.constructor.name,
        property,
        object,
        value,
        constraints,
      };
      const verdicts = (each && Array.isArray(value) ? value : [value]).map((item) =>
        validator.validate(comparesNumbers ? asNumber(item) : item, details),
      );
      const conclude = (settled: unknown[]): string | undefined =>
        settled.every(Boolean) ? undefined : messageOf(decoration, details, () => validator.defaultMessage?.(details));
      return verdicts.some((verdict) => verdict instanceof Promise)
        ? Promise.all(verdicts.map(async (verdict) => verdict)).then(conclude)
        : conclude(verdicts);
    },
  };
}

/** A decimal is text and a bigint is no number, so class-validator's bounds would refuse every one of them. */
function asNumber(value: unknown): unknown {
  return typeof value === 'bigint' || (typeof value === 'string' && value.trim() !== '') ? Number(value) : value;
}

function messageOf(
  { message, name = '', each }: Decoration,
  details: ValidationArguments,
  fallback: () => string | undefined,
): string {
  if (!message && !each) {
    if (DEMANDS_PRESENCE.has(name) && details.value == null) return REQUIRED;
    const wording = PLAIN_WORDING[name];
    if (wording) return wording(details.constraints ?? [], details.value);
  }
  const template = (typeof message === 'function' ? message(details) : message) || fallback() || 'is invalid';
  // The field is the key of the error, so a message need not start with it.
  return template
    .replace(/^\$property /, '')
    .replace(/^each value in \$property /, 'each value ')
    .replace(/\$(constraint(\d+)|value|property|target)/g, (token, word: string, index?: string) => {
      const values: Record<string, unknown> = {
        value: details.value,
        property: details.property,
        target: details.targetName,
      };
      const value: unknown = index ? details.constraints[Number(index) - 1] : values[word];
      if (Array.isArray(value) && index) return value.join(', ');
      return value instanceof RegExp || value instanceof Date || typeof value !== 'object'
        ? String(value as string)
        : token;
    });
}

/** The checks that a written `validation` asks for. */
export function checksOfValidation({ min, max, minLength, maxLength, pattern, format }: Validation): Check[] {
  const expression = pattern === undefined ? undefined : new RegExp(pattern, 'u');
  const tests: [applies: boolean, passes: (value: never) => boolean, message: string][] = [
    [min !== undefined, (value: number) => Number(value) >= min!, BOUND_MESSAGES.min(min)],
    [max !== undefined, (value: number) => Number(value) <= max!, BOUND_MESSAGES.max(max)],
    [minLength !== undefined, (value: string) => value.length >= minLength!, BOUND_MESSAGES.minLength(minLength)],
    [maxLength !== undefined, (value: string) => value.length <= maxLength!, BOUND_MESSAGES.maxLength(maxLength)],
    [expression !== undefined, (value: string) => expression!.test(value), WRONG_FORMAT],
    [format === 'email', (value: string) => isEmail(value), 'must be an email'],
    [format === 'uri' || format === 'url', (value: string) => URL.canParse(value), 'must be a URL address'],
  ];
  return tests
    .filter(([applies]) => applies)
    .map(([, passes, message]) => ({
      judgesAbsence: false,
      readsRecord: false,
      run: (value) => ([value].flat().every((item) => passes(item as never)) ? undefined : message),
    }));
}
