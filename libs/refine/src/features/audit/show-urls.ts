import type { OutputRecord } from '../../contract/hooks.js';
import type { Relation, Resource } from '../../contract/resource.js';
import { groupBy, type Id, isObject } from '../../contract/values.js';
import { ALWAYS, and, type Call, idIn, seesAllLinks, toId } from '../core-api.js';
import { idInSegment } from '../http-api.js';

/** The records that a path names, and the relations that it goes through. */
interface Named {
  records: { resource: Resource; id: Id }[];
  relations: Relation[];
}

/** Clears each URL that names a record which the caller may not read, or a link which they may not see. */
export async function dropRevealingUrls(call: Call, entries: readonly OutputRecord[]): Promise<void> {
  const others: (Named['records'][number] & { entry: OutputRecord })[] = [];
  for (const entry of entries) {
    if (typeof entry.url !== 'string') continue;
    const { records, relations } = namedIn(call, entry.url);
    for (const relation of relations) if (!(await isSeen(call, relation, entry))) entry.url = null;
    for (const { resource, id } of records)
      if (resource.name !== entry.resource || String(id) !== entry.recordId) others.push({ resource, id, entry });
  }
  for (const [resource, named] of groupBy(others, (other) => other.resource)) {
    const ids = new Set(named.map(({ id }) => id));
    const readable = await call.access.readable(resource, 'read', 'any', ids);
    if (readable === ALWAYS) continue;
    const seen = await call.access.evaluator.matching(resource, and(idIn(resource.id!, ids), readable));
    for (const { id, entry } of named) if (!seen.has(id)) entry.url = null;
  }
}

/** A prefix, or a route of the app's own, may put any segments ahead of a resource's name. */
function namedIn({ pipeline }: Call, url: string): Named {
  const named: Named = { records: [], relations: [] };
  let resource: Resource | undefined;
  let takesId = false;
  for (const segment of url.split('/').filter(Boolean).map(decoded)) {
    const member = resource?.byName.get(segment.replace(/^(attach|detach)-/, ''));
    const served = pipeline.registry.find(segment);
    if (member?.kind === 'relation') {
      named.relations.push(member);
      [resource, takesId] = [member.target, true];
    } else if (served) [resource, takesId] = [served, true];
    else if (takesId) {
      const isWord = ['batch', 'import', 'actions', 'restore'].includes(segment);
      const id = resource!.id && !isWord ? toId(resource!, idInSegment(segment)) : undefined;
      if (id !== undefined) named.records.push({ resource: resource!, id });
      takesId = false;
    }
  }
  return named;
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

/** Where some links are hidden, the entry's own values must show this one. */
async function isSeen(call: Call, relation: Relation, entry: OutputRecord): Promise<boolean> {
  const shows = (side: Relation | undefined): boolean =>
    side?.owner.name === entry.resource &&
    [entry.before, entry.after].some((values) => isObject(values) && side!.name in values);
  if (shows(relation) || shows(relation.inverse)) return true;
  await call.access.prepare(relation.owner, 'read');
  return call.access.sees(relation) === true && seesAllLinks(call, relation);
}
