import type { Access } from '../../access/access.js';
import type { OutputRecord } from '../../../contract/hooks.js';
import type { Include, Query, View } from '../../../contract/query.js';
import type { Member, Resource } from '../../../contract/resource.js';
import { wholeRowOf } from '../../../query/selection.js';
import { mayMask } from './run.js';
import { nameFor } from '../../../query/resolver.js';

// A hook may mask one value because of another. So it is given the whole record, and `fields` is applied after it.

/** Whether some level of an answer has read hooks that run once its rows are read. */
export function isHooked({ resource, includes }: Query): boolean {
  return mayMask(resource) || includes.some(({ query }) => query.resource.hooks.beforeRead ?? isHooked(query));
}

/** The same query, loading all that the hooks will be given. */
export function loadingWhole(access: Access, query: Query): Query {
  if (!isHooked(query)) return query;
  return mapLevels(query, (level) => {
    const missing = missingMembers(access, level);
    if (missing.length === 0) return level;
    const needsLazy = missing.some(
      (member) =>
        access.sees(member) === 'row' ||
        (member.kind === 'field' && (member.source === 'computed' || member.serialize)),
    );
    const others = wholeRowOf(level.resource).filter(({ lazy }) => needsLazy || !lazy);
    return { ...level, fields: [...new Set([...level.fields, ...others])] };
  });
}

/** The same query, showing all that the hooks will be given. */
export function showingWhole(access: Access, query: Query): Query {
  return mapLevels(query, (level) => ({ ...level, view: wholeViewOf(access, level) }));
}

/** Takes out of a record what only its hooks were to see. `query` is the one that was asked. */
export function trimmerOf(access: Access, query: Query): (record: OutputRecord) => OutputRecord {
  const asked = new Set(namesIn(access, query.resource, query.view!));
  const extra = new Set(namesIn(access, query.resource, wholeViewOf(access, query)).filter((name) => !asked.has(name)));
  if (extra.size === 0) return (record) => record;
  return (record) => Object.fromEntries(Object.entries(record).filter(([name]) => !extra.has(name)));
}

/** The keys of a record. */
export function namesIn(access: Access, resource: Resource, { members, dto }: View): string[] {
  if (dto) return ['id', ...dto.fields.map(({ name }) => name)];
  return members.map((member) => nameOf(access, resource, member));
}

export function nameOf(access: Access, resource: Resource, member: Member): string {
  return member === resource.id ? member.name : nameFor(access, member);
}

function wholeViewOf(access: Access, query: Query): View {
  const { members, dto } = query.view!;
  if (!dto) return { members: [...members, ...missingMembers(access, query)] };
  const fields = dto.shape.fields.filter(({ hidden, writeOnly }) => !hidden && !writeOnly);
  return mayMask(query.resource) ? { members, dto: { ...dto, fields } } : query.view!;
}

function missingMembers(access: Access, { resource, view }: Query): Member[] {
  if (view!.dto || !mayMask(resource)) return [];
  return [
    ...resource.fields.filter(({ lazy, source }) => !lazy && source !== 'transient'),
    ...resource.relations.filter(({ foreignKey }) => foreignKey),
  ].filter((member) => !view!.members.includes(member) && access.sees(member));
}

/**
 * An include that is neither asked for nor a default only finds the id of an inverse one-to-one. Hooks may mask that
 * link, but those that expect a DTO cannot be given the record.
 */
export function passesHooks({ asked, relation: { target } }: Include): boolean {
  return asked !== undefined || (mayMask(target) && !target.dto.read && !target.dto.list);
}

function mapLevels(query: Query, change: (level: Query) => Query): Query {
  const includes = query.includes.map((include) =>
    passesHooks(include) ? { ...include, query: mapLevels(include.query, change) } : include,
  );
  return change({ ...query, includes });
}
