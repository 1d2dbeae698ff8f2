import { RefineException } from '../../contract/errors.js';
import type { OutputRecord } from '../../contract/hooks.js';
import type { Query } from '../../contract/query.js';
import type { InverseRelation, Resource } from '../../contract/resource.js';
import { groupBy, type Id, isObject } from '../../contract/values.js';
import { ALWAYS, and, type Call, hooksMayHide, idIn, oneOf, present, seesAllLinks } from '../core-api.js';
import { logNameOf, resolveEntries } from './child-entries.js';
import type { EntryFinder } from './entry-finder.js';
import { addFileNames } from './file-names.js';
import { dropMaskedValues } from './masked-values.js';
import { showValues } from './show-values.js';
import { columnOf } from './table.js';

/** Cuts entries to the values that the caller may read, and leaves out an entry that then shows no change. */
export async function showEntries(call: Call, log: Resource, all: readonly OutputRecord[]): Promise<OutputRecord[]> {
  const unseen = new Set<OutputRecord>();
  const resources = await resolveEntries(call, log, all);
  for (const [resource, entries] of groupBy(all, (entry) => resources.get(entry)!)) {
    const changing = entries.filter((entry) => keysIn(entry).length > 0);
    const unchecked = await dropMaskedValues(call, log, resource, entries);
    await call.access.prepare(resource, 'read');
    const candidates = changing.filter(
      (entry) => !entry.action && !unchecked.has(entry) && !mayShowInDto(call, resource, entry),
    );
    await showValues(call, resource, entries);
    for (const entry of candidates) if (keysIn(entry).length === 0) unseen.add(entry);
  }
  await addFileNames(call.pipeline, log, resources);
  return all.filter((entry) => !unseen.has(entry));
}

/** The first entries of a query that `showEntries` would leave out. Totals and pages must not tell of them. */
export async function findUnseen(
  call: Call,
  finder: EntryFinder,
  query: Query,
  resources: readonly Resource[],
  children: readonly InverseRelation[],
): Promise<Id[]> {
  const log = query.resource;
  const names: string[] = [];
  for (const resource of resources) if (await mayWithhold(call, resource)) names.push(resource.name);
  for (const relation of children)
    if (relation.shows || (await mayWithhold(call, relation.target))) names.push(logNameOf(relation));
  if (names.length === 0) return [];
  const where = and(query.where, oneOf(columnOf(log, 'resource'), names));
  return unseenAmong(call, query, await finder.find({ ...query, where }, 0, log.limits.pageSize));
}

async function unseenAmong(call: Call, query: Query, ids: readonly Id[]): Promise<Id[]> {
  const { resource: log, fields } = query;
  try {
    const { rows } = await call.storage.find({
      resource: log,
      fields,
      where: idIn(log.id!, ids),
      sort: [],
      includes: [],
    });
    const entries = await present(call, query, rows);
    const seen = new Set(await showEntries(call, log, entries));
    return entries.filter((entry) => !seen.has(entry)).map(({ id }) => id as Id);
  } catch (error) {
    // These are more entries than were asked for, so the limits on an answer must not refuse them.
    if (ids.length < 2 || !(error instanceof RefineException) || error.code !== 'limit_exceeded') throw error;
    const half = Math.ceil(ids.length / 2);
    return [
      ...(await unseenAmong(call, query, ids.slice(0, half))),
      ...(await unseenAmong(call, query, ids.slice(half))),
    ];
  }
}

function keysIn({ before, after }: OutputRecord): string[] {
  return [before, after].filter(isObject).flatMap((side) => Object.keys(side));
}

/** The log cannot show what an output DTO makes of a value, but the caller may see that change in the record. */
function mayShowInDto({ access }: Call, { dto, byProperty }: Resource, entry: OutputRecord): boolean {
  return keysIn(entry).some((property) => {
    const member = byProperty.get(property);
    // Neither is there anything to hide of a property that the entity no longer has.
    if (!member) return true;
    return dto.read && (member.kind === 'field' || member.foreignKey) && access.sees(member) === true;
  });
}

async function mayWithhold(call: Call, resource: Resource): Promise<boolean> {
  if (hooksMayHide(call, resource)) return true;
  const { access } = call;
  await access.prepare(resource, 'read');
  for (const member of resource.byProperty.values()) {
    if (member.hidden || member.writeOnly) continue;
    if (access.sees(member) !== true) return true;
    if (member.kind === 'field' || member.foreignKey) continue;
    if (member.toMany && !(member.includable && member.reachable)) return true;
    if (!(await seesAllLinks(call, member))) return true;
    if ((await access.readable(member.target, member.toMany ? 'list' : 'read')) !== ALWAYS) return true;
  }
  return false;
}
