import type { ImportQuestion } from '#wire';
import type { Field, Resource } from '../../contract/resource.js';
import { isObject, type Row } from '../../contract/values.js';
import { recordOf, wireValue } from '../core-api.js';
import type { Unwritten } from './entries.js';
import type { Fault, ImportContext, Item } from './import-context.js';
import { isSame } from './shown-values.js';

const STALE = 'is out of date: the record has changed since the export. Export it again, or set onConflict=overwrite';
const OVERWRITE: ImportQuestion = { parameter: 'onConflict', choices: [{ value: 'overwrite' }] };
/** A file that has lost the seconds cannot tell, and counts as out of date. */
const MOMENT_UNITS = [1, 1_000];

/** The fault of a row whose version, or else whose time of the last update, is not that of the stored record. */
export function stalenessOf(
  { resource, destinations, contents }: ImportContext,
  item: Item,
  unwritten: readonly Unwritten[],
  stored: Row,
): Fault | undefined {
  for (const field of [resource.version ?? [], resource.fields.filter(isUpdateTime)].flat()) {
    const cell = unwritten.find(({ destination }) => destination.name === field.name);
    const given = cell?.value ?? (isObject(item.body) ? item.body[field.name] : undefined);
    if (given === undefined || given === null) continue;
    if (field !== resource.version && destinations.named(field.name)?.mayBeUnseen !== false) continue;
    const current = shownIn(resource, stored, field);
    // Where the time may be written, a later one is an edit.
    const isLater =
      !field.readOnly && field !== resource.version && !(Date.parse(given as string) < Date.parse(current as string));
    if (isLater || isSame(given, current, field, MOMENT_UNITS)) return undefined;
    return [item, { column: cell?.column ?? contents.columnAt(field.name), message: STALE, question: OVERWRITE }];
  }
  return undefined;
}

/** The import judges the version itself, once it knows whether the row changes anything. */
export function withStoredVersion(resource: Resource, body: unknown, stored: Row): unknown {
  const { version } = resource;
  if (!version || !isObject(body) || body[version.name] === undefined) return body;
  return { ...body, [version.name]: stored[version.property] };
}

/** A trigger may keep it, of which the ORM knows nothing, so its name counts too. */
function isUpdateTime({ type, mapping, property }: Field): boolean {
  return (mapping?.onUpdate !== undefined && type === 'timestamp') || /^updated_?at$/i.test(property);
}

function shownIn(resource: Resource, row: Row, field: Field): unknown {
  return wireValue(field, row[field.property], () => recordOf(resource, row));
}
