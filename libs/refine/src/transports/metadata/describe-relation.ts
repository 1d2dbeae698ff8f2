import type { FieldMetadata, RelationMetadata } from '#wire';
import type { Relation, Resource } from '../../contract/resource.js';
import type { Call } from '../../core/operations/call.js';
import { entriesOf, type Entry, isShown } from '../../core/operations/visibility/entries.js';
import { isCountQueryable } from '../../resource/counts.js';
import { labelFieldOf } from '../../resource/front-end/lists.js';
import { linkFieldsOf, namesOfLink } from '../../resource/polymorphic.js';
import { describeField, describeMember } from './describe-member.js';

/** `trail` holds the nested relations that led here. */
export async function describeEntries(
  call: Call,
  root: Resource,
  entries: readonly Entry[],
  trail: readonly Relation[] = [],
): Promise<(FieldMetadata | RelationMetadata)[]> {
  const described = [];
  for (const entry of entries)
    described.push(
      entry.member.kind === 'field'
        ? describeField(entry, entries, trail.at(-1)?.target ?? root)
        : await describeRelation(call, root, entry, entries, trail),
    );
  return described;
}

export function isRelation(described: FieldMetadata | RelationMetadata): described is RelationMetadata {
  return 'toMany' in described;
}

export function byKind(described: readonly (FieldMetadata | RelationMetadata)[]): {
  fields: FieldMetadata[];
  relations: RelationMetadata[];
} {
  return {
    fields: described.filter((member): member is FieldMetadata => !isRelation(member)),
    relations: described.filter(isRelation),
  };
}

async function describeRelation(
  call: Call,
  root: Resource,
  entry: Entry,
  siblings: readonly Entry[],
  trail: readonly Relation[],
): Promise<RelationMetadata> {
  const via = entry.member as Relation;
  const { target, type, toMany, inverse, minItems, maxItems } = via;
  const nested = via.nested && !trail.includes(via);
  const inner = await entriesOf(call, { root, resource: target, via }, nested ? undefined : ['list', 'read']);
  const isServed = call.pipeline.registry.find(target.name) === target && inner.some(isShown);
  const includable = via.includable && via.reachable && isShown(entry);
  // The parent decides the link back to itself. Any other polymorphic link is edited through its variants.
  const omitted = [...(inverse ? namesOfLink(target, inverse) : []), ...linkFieldsOf(target)];
  const children = nested ? inner.filter(({ member }) => !omitted.includes(member)) : undefined;
  return {
    ...describeMember(entry, siblings, trail.at(-1)?.target ?? root),
    type,
    toMany,
    resource: isServed ? target.name : null,
    labelField: labelFieldOf(target, inner.filter(isShown)),
    inverse: inner.find(({ member }) => member === inverse)?.name,
    includable,
    includedByDefault: includable && via.includedByDefault,
    countable: includable && entry.everyRow && isCountQueryable(via, trail.length === 0),
    nested,
    takesChanges: toMany && !via.owner.dto.update,
    minItems,
    maxItems,
    ...(children && byKind(await describeEntries(call, root, children, [...trail, via]))),
  };
}
