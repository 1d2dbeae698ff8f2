import { canonicalJson } from '../../contract/canonical-json.js';
import { isRefusal, RefineException } from '../../contract/errors.js';
import type { OutputRecord } from '../../contract/hooks.js';
import { emptyQuery, type QueryInput } from '../../contract/query-input.js';
import type { Field, Member, Resource } from '../../contract/resource.js';
import { type Id, isObject, remember } from '../../contract/values.js';
import { convert, Invalid } from '../core-api.js';
import { cellText } from '../http-api.js';
import type { ImportContext } from './import-context.js';

/** A spreadsheet keeps this many digits. */
const SURE_DIGITS = 15;
/** A workbook rounds a finer moment to the millisecond, where `Date` cuts it. */
const ROUNDING_MS = 2;

/** The records as an export would show them to the caller, with what some dotted names need. By the id as text. */
export async function shownRecords(
  { unit, resource }: ImportContext,
  ids: readonly Id[],
  names: ReadonlySet<string>,
): Promise<Map<string, OutputRecord>> {
  if (ids.length === 0) return new Map();
  try {
    const records = await unit.execute({
      resource,
      operation: 'readMany',
      input: { ids, query: queryFor(resource, names) },
    });
    return new Map(records.map((record) => [String(record.id), record]));
  } catch (error) {
    // Whoever may not list the records is shown nothing. Past a limit, the import tries again with fewer rows.
    if (!isRefusal(error) || (error instanceof RefineException && error.code === 'limit_exceeded')) throw error;
    return new Map();
  }
}

/** The members that the steps of a dotted name stand for, as far as they are members. */
export function membersAlong(resource: Resource, name: string): Member[] {
  const [first, ...rest] = name.split('.');
  const member = resource.byName.get(first!);
  if (member?.kind !== 'relation' || rest.length === 0) return member ? [member] : [];
  return [member, ...membersAlong(member.target, rest.join('.'))];
}

/** Whether a query can reach a dotted name. */
export function canShow(resource: Resource, name: string): boolean {
  const last = name.split('.').length - 1;
  return membersAlong(resource, name).every(
    (member, at) =>
      member.kind === 'field' || (at === last && member.foreignKey) || (member.includable && member.reachable),
  );
}

/** A relation is its id, and below a to-many there is a list. Undefined where the record does not show the name. */
export function valueAt(resource: Resource, record: unknown, name: string): unknown {
  const steps = name.split('.');
  const endsInRelation = membersAlong(resource, name)[steps.length - 1]?.kind === 'relation';
  const pick = (value: unknown, at: number): unknown => {
    if (at === steps.length && !endsInRelation) return value;
    if (Array.isArray(value)) return value.map((item) => pick(item, at));
    if (at === steps.length) return isObject(value) ? value.id : value;
    return isObject(value) ? pick(value[steps[at]!], at + 1) : value === null ? null : undefined;
  };
  return pick(record, 0);
}

/** Whether a file's value is the one that was shown, but for what a spreadsheet drops. `units` are for moments. */
export function isSame(given: unknown, shown: unknown, field: Field, units: readonly number[]): boolean {
  if (typeof given === 'string' && shown !== null && given.trim() === cellText(shown, undefined).trim()) return true;
  const [left, right] = [given, shown].map((value) =>
    [value]
      .flat(Infinity)
      .map((item) => textOf(item, field))
      .filter(Boolean)
      .sort(),
  ) as [string[], string[]];
  const isSameMoment = (text: string, other: string): boolean =>
    units.some(
      (unit) =>
        Date.parse(text) % unit === 0 && Math.abs(Date.parse(text) - Date.parse(other)) < Math.max(unit, ROUNDING_MS),
    );
  return (
    left.length === right.length &&
    left.every((text, at) => text === right[at] || (field.type === 'timestamp' && isSameMoment(text, right[at]!)))
  );
}

function textOf(value: unknown, field: Field): string {
  if (value === null || value === undefined) return '';
  const converted = convert(field, value);
  const known = converted instanceof Invalid ? value : converted;
  if (typeof known === 'number' && !Number.isInteger(known)) return known.toPrecision(SURE_DIGITS);
  return typeof known === 'object'
    ? canonicalJson(known)
    : String(known as string)
        .replaceAll('\r\n', '\n')
        .trim();
}

function queryFor(resource: Resource, names: ReadonlySet<string>): QueryInput {
  const levels = new Map<string, Set<Member>>();
  for (const name of [...names].filter((each) => canShow(resource, each))) {
    const steps = name.split('.');
    membersAlong(resource, name).forEach((member, at) => {
      remember(levels, steps.slice(0, at).join('.'), () => new Set<Member>()).add(member);
      if (member.kind === 'relation' && (!member.foreignKey || at < steps.length - 1))
        remember(levels, steps.slice(0, at + 1).join('.'), () => new Set<Member>());
    });
  }
  // A lazy field is shown only if it is named.
  const fieldsAt = (path: string): string[] | undefined => {
    const members = [...(levels.get(path) ?? [])];
    return members.some((member) => member.kind === 'field' && member.lazy)
      ? members.map(({ name }) => name)
      : undefined;
  };
  const includes = [...levels.keys()].filter(Boolean).map((path) => ({ path, fields: fieldsAt(path), source: path }));
  return { ...emptyQuery(), includes, fields: resource.dto.list ? undefined : fieldsAt('') };
}
