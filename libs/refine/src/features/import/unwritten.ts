import { quoted } from '../../contract/errors.js';
import type { Field, Member, Resource } from '../../contract/resource.js';
import { isObject, type Row } from '../../contract/values.js';
import { cellText } from '../http-api.js';
import { isWritten } from './destinations.js';
import type { Unwritten } from './entries.js';
import { type Fault, type ImportContext, type Item, skipQuestion } from './import-context.js';
import { canShow, isSame, membersAlong, valueAt } from './shown-values.js';

/** A moment may have lost its fraction or its seconds in a spreadsheet. */
const MOMENT_UNITS = [1, 1_000, 60_000];

/** The values that a row gives and that will not be written. An empty cell says nothing. */
export function unwrittenIn(context: ImportContext, { body, lookups, unwritten = [] }: Item): Unwritten[] {
  if (!isObject(body)) return [];
  const { resource, destinations, contents, settings } = context;
  const cellsOf = (name: string, value: unknown): Unwritten[] => {
    const destination = destinations.named(name);
    const column = contents.columnAt(name);
    // A name inside a related record of a JSON row is no column to the reader, which has therefore not skipped it.
    return destination && !settings.columns?.includes(`${column}:`) ? [{ column, destination, value }] : [];
  };
  const inBody = Object.keys(body).flatMap((name) => {
    const destination = destinations.named(name);
    if (!destination) return [];
    const { member } = destination;
    const isLinkOnly = member.kind === 'relation' && (!member.nested || !isWritten(destination));
    const names = [
      ...(isWritten(destination) ? [] : [name]),
      ...(isLinkOnly ? namesBelow(resource, name, body[name]) : []),
    ];
    return names.flatMap((each) => cellsOf(each, valueAt(resource, body, each)));
  });
  // Beside an id, a unique field finds nothing, and only describes the related record.
  const besideIds = lookups
    .filter(({ relation }) => relation.includable && [body[relation.name] ?? []].flat().length > 0)
    .flatMap(({ relation, field, values }) => cellsOf(`${relation.name}.${field.name}`, values));
  return [...unwritten, ...inBody, ...besideIds].filter(({ value }) => value !== null && value !== undefined);
}

/** The dotted names in the related records of a JSON row. */
function namesBelow(resource: Resource, name: string, value: unknown): string[] {
  const records = [value].flat(Infinity).filter(isObject);
  if (records.length === 0 || membersAlong(resource, name)[name.split('.').length - 1]?.kind !== 'relation') return [];
  const keys = [...new Set(records.flatMap((record) => Object.keys(record)))].filter((key) => key !== 'id');
  return keys.flatMap((key) => {
    const values = records.map((record) => record[key]);
    return [`${name}.${key}`, ...namesBelow(resource, `${name}.${key}`, values)];
  });
}

/** Whether it describes a related record, and not the row's own. */
export function isDetail({ destination }: Unwritten): boolean {
  return destination.member.kind === 'relation' && destination.name !== destination.member.name;
}

/**
 * A new record gets read-only values of its own. A row that has an id is a copy, so that is expected of all of them. In
 * any other it is expected only of those that the server plainly makes.
 */
export function countsOnCreate(resource: Resource, { body }: Item, cell: Unwritten): boolean {
  if (isDetail(cell)) return true;
  const member = resource.byName.get(cell.destination.member.name);
  return (body as Row).id === undefined && member !== undefined && !isAutomatic(member);
}

function isAutomatic(member: Member): boolean {
  const { onCreate, onUpdate, formula, generated } = member.mapping ?? {};
  const isDerived = member.kind === 'field' && (member.source !== 'stored' || member.type === 'timestamp');
  return isDerived || Boolean(onCreate ?? onUpdate ?? formula ?? generated ?? member.options.stamp);
}

/** A value that the caller is not shown differs from nothing, or the answer would confirm a guess. */
export function differs(resource: Resource, { destination, value }: Unwritten, record: unknown): boolean {
  if (!canShow(resource, destination.name)) return true;
  const shown = valueAt(resource, record, destination.name);
  return shown !== undefined && !isSame(value, shown, fieldOf(resource, destination), MOMENT_UNITS);
}

function fieldOf(resource: Resource, { name, field }: Unwritten['destination']): Field {
  const last = membersAlong(resource, name)[name.split('.').length - 1];
  return last?.kind === 'field' ? last : field;
}

export function differenceOf(
  resource: Resource,
  item: Item,
  { column, destination }: Unwritten,
  record: unknown,
): Fault {
  const stored = valueAt(resource, record, destination.name);
  const difference =
    stored === undefined
      ? ''
      : `, and ${stored === null ? 'is stored as empty' : `differs from the stored ${quoted(cellText(stored, undefined))}`}`;
  const message = `is not written by an import${difference}. Clear the cell, or skip the column`;
  return [item, { column, message, question: skipQuestion(column) }];
}
