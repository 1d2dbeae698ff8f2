import type { ChangeEvent } from '../../contract/events.js';
import type { OutputRecord } from '../../contract/hooks.js';
import type { Field, Resource } from '../../contract/resource.js';
import { isObject, type Row } from '../../contract/values.js';
import { and, oneOf, type Pipeline, wholeQueryOf } from '../core-api.js';
import { fileNameLookups } from '../shared/file-names.js';
import { FORMAT_VERSION } from '../storage-api.js';
import { columnOf } from './table.js';

/** In place of a resource, on the rows of the log that keep the name of a file. No caller's scope has them. */
const FILES = '#files';
const FILE_ID = /[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}/g;

/** A file is deleted soon after its record lets go of it, so the log keeps its name then. */
export async function fileNameRowsOf(pipeline: Pipeline, events: readonly ChangeEvent[]): Promise<Row[]> {
  const fields = fileFieldsOf(events[0]!.resource).filter(({ hidden, writeOnly }) => !hidden && !writeOnly);
  const released = fields.flatMap(({ property }) =>
    events.flatMap(({ before, after }) => {
      const kept = new Set(idsIn(after?.[property]));
      return idsIn(before?.[property]).filter((id) => !kept.has(id));
    }),
  );
  if (released.length === 0) return [];
  const names = (await fileNameLookups.get(pipeline)?.(released)) ?? [];
  const common = { formatVersion: FORMAT_VERSION, createdAt: new Date().toISOString(), resource: FILES };
  return [...names].map(([recordId, name]) => ({ ...common, recordId, operation: 'delete', before: { name } }));
}

/** Gives each entry the names of the files whose ids it shows. */
export async function addFileNames(
  pipeline: Pipeline,
  log: Resource,
  entries: ReadonlyMap<OutputRecord, Resource>,
): Promise<void> {
  const holders = [...entries].map(([entry, resource]) => {
    const sides = [entry.before, entry.after].filter(isObject);
    return { entry, ids: fileFieldsOf(resource).flatMap(({ name }) => idsIn(sides.map((side) => side[name]))) };
  });
  const all = [...new Set(holders.flatMap(({ ids }) => ids))];
  if (all.length === 0) return;
  const names = (await fileNameLookups.get(pipeline)?.(all)) ?? new Map<string, string>();
  const where = and(oneOf(columnOf(log, 'resource'), [FILES]), oneOf(columnOf(log, 'recordId'), all));
  for (const { recordId, before } of (await pipeline.storage.find({ ...wholeQueryOf(log), where })).rows)
    names.set(recordId as string, (before as { name: string }).name);
  for (const { entry, ids } of holders) {
    const known = ids.filter((id) => names.has(id));
    if (known.length > 0) entry.files = Object.fromEntries(known.map((id) => [id, names.get(id)]));
  }
}

function fileFieldsOf({ fields }: Resource): Field[] {
  return fields.filter(({ options }) => options.file);
}

/** A serializer may have wrapped an id in a URL. */
function idsIn(value: unknown): string[] {
  return JSON.stringify(value ?? null).match(FILE_ID) ?? [];
}
