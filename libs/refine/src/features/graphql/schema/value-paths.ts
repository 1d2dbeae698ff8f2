import type { Field, Member } from '../../../contract/resource.js';
import type { Subject } from '../../core-api.js';
import { innerFieldsOf } from './filter-types.js';
import { type Members, subjectOf } from './members.js';

/** A dotted path to a single value. */
export interface ValuePath {
  readonly path: string;
  /** For a relation, the relation itself, which stands for the id of its record. */
  readonly member: Member;
  /** Whether the value is that of the record's own row. */
  readonly isOwn: boolean;
}

/** `read` takes any stored value that the caller sees. */
export type PathUse = 'sort' | 'filter' | 'read';

/**
 * The paths that the schema spells out: the record's own values, those inside its embeddables, and those that one
 * relation leads to. A variable may give a longer path as text.
 */
export function valuePathsOf(members: Members, subject: Subject, use: PathUse, isOwn = true): ValuePath[] {
  return members.queryables(subject).flatMap((member): ValuePath[] => {
    const { name } = member;
    if (member.kind === 'field') return pathsInField(member, use, false).map((path) => ({ ...path, isOwn }));
    // A group may go through a to-many relation, and a sort may not.
    if (!isOwn || use === 'read' || !isOpen(member, use) || (member.toMany && use === 'sort')) return [];
    const beyond = members.opens(member) ? valuePathsOf(members, subjectOf(member), use, false) : [];
    return [
      { path: name, member, isOwn },
      ...beyond
        .filter((inner) => inner.member !== member.target.id)
        .map((inner) => ({ ...inner, path: `${name}.${inner.path}` })),
    ];
  });
}

/** Opening an embeddable opens all that is inside it. */
function pathsInField(field: Field, use: PathUse, isInsideOpen: boolean): Omit<ValuePath, 'isOwn'>[] {
  const open = isInsideOpen || isOpen(field, use);
  if (field.array || field.source !== 'stored') return [];
  if (field.type === 'embedded')
    return innerFieldsOf(field)
      .flatMap((inner) => pathsInField(inner, use, open))
      .map(({ path, member }) => ({ path: `${field.name}.${path}`, member }));
  const isSingle = field.primary || !['json', 'binary', 'fulltext'].includes(field.type);
  return open && isSingle ? [{ path: field.name, member: field }] : [];
}

function isOpen({ sortable, operators }: Member, use: PathUse): boolean {
  return use === 'read' || (use === 'sort' ? sortable : operators.length > 0);
}
