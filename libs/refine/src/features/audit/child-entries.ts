import type { ChangeEvent } from '../../contract/events.js';
import type { OutputRecord } from '../../contract/hooks.js';
import type { InverseRelation, Resource } from '../../contract/resource.js';
import { groupBy, type Id, isObject, type Row } from '../../contract/values.js';
import { type Call, idIn, type ResourceRegistry, wholeRows } from '../core-api.js';
import { entryOf } from './entries.js';
import type { AuditOptions } from './options.js';

// The change of a nested child is also filed under its parent, where the log's index finds it even once the child is
// gone. Such a row has `parents#relation` as its resource, the parent's id as its record, and the child's in `owners`.

/** The relations whose children are a part of a record's history. */
export function childRelationsOf({ relations }: Resource): InverseRelation[] {
  return relations.filter(
    (relation): relation is InverseRelation =>
      relation.nested &&
      !relation.hidden &&
      !relation.writeOnly &&
      relation.inverse?.foreignKey !== undefined &&
      relation.target.options.audit !== false,
  );
}

export function logNameOf({ owner, property }: InverseRelation): string {
  return `${owner.name}#${property}`;
}

/** A child that moves is deleted from one parent, and created in the other. */
export function childRowsOf(relation: InverseRelation, event: ChangeEvent, options: AuditOptions): Row[] {
  const { before, after } = event;
  const [from, to] = [before, after].map((row) => (row?.[relation.inverse.property] ?? undefined) as Id | undefined);
  const rowFor = (parent: Id | undefined, change: ChangeEvent): Row[] =>
    parent === undefined
      ? []
      : [
          {
            ...entryOf(change, options),
            resource: logNameOf(relation),
            recordId: String(parent),
            url: null,
            owners: { child: String(event.id) },
          },
        ];
  if (from === to) return rowFor(from, event);
  return [
    ...rowFor(from, { ...event, type: 'deleted', after: undefined }),
    ...rowFor(to, { ...event, type: 'created', before: undefined }),
  ];
}

/**
 * Those rows under a new record's id that belong to an earlier record with that id. The children that are created with
 * it are logged ahead of it: after the earlier one's last entry, and in this request.
 */
export function ofEarlierRecords({ name }: Resource, rows: readonly Row[], requestId: string | null): Row[] {
  return [...groupBy(rows, ({ recordId }) => recordId).values()].flatMap((group) => {
    const last = group.findLastIndex(({ resource }) => resource === name);
    return group.filter((row, index) => index <= last || row.requestId !== requestId);
  });
}

/** Gives the resource of each entry. One that is filed under a parent becomes the child's own, with its `relation`. */
export async function resolveEntries(
  call: Call,
  log: Resource,
  entries: readonly OutputRecord[],
): Promise<Map<OutputRecord, Resource>> {
  const { registry } = call.pipeline;
  const filed = entries.filter(({ resource }) => !registry.find(resource as string)).map(({ id }) => id as Id);
  const stored = filed.length > 0 ? await wholeRows(call, log, idIn(log.id!, filed)) : undefined;
  return new Map(
    entries.map((entry) => {
      const own = registry.find(entry.resource as string);
      if (own) return [entry, own];
      const relation = relationNamed(registry, entry.resource as string);
      const { child } = stored!.get(entry.id as Id)!.owners as { child: string };
      Object.assign(entry, { resource: relation.target.name, recordId: child, relation: relation.name });
      for (const side of [entry.before, entry.after].filter(isObject)) dropUnshown(relation, side);
      return [entry, relation.target];
    }),
  );
}

function relationNamed(registry: ResourceRegistry, logName: string): InverseRelation {
  const parent = registry.find(logName.slice(0, logName.lastIndexOf('#')))!;
  return childRelationsOf(parent).find((relation) => logNameOf(relation) === logName)!;
}

function dropUnshown({ target, shows, inverse }: InverseRelation, values: Row): void {
  delete values[inverse.property];
  for (const member of shows ? target.byProperty.values() : [])
    if (!shows!.has(member) && member !== target.id) delete values[member.property];
}
