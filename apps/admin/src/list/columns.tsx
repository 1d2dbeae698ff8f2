import type { TableColumnType } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import { Link } from 'react-router';
import { isRelation, labelOf, may, type Member, membersNamed, membersOf, type Row } from '../api/metadata.js';
import { paths } from '../shell/paths.js';
import { NUMERIC_TYPES } from '../values/format.js';
import { Value } from '../values/value.js';

/** Whether a plain read, with includes, can show it beside the record's other values. */
export function isShowable(member: Member): boolean {
  if (member.writeOnly) return false;
  if (!isRelation(member)) return !member.lazy;
  return member.toMany ? member.includable && member.type === 'many-to-many' : true;
}

export function showableIn(resource: ResourceMetadata): Member[] {
  const ordered = new Set([...membersNamed(resource, resource.lists.table), ...membersOf(resource)]);
  return [...ordered].filter(isShowable);
}

export function shownIn(resource: ResourceMetadata, chosen: readonly string[] = resource.lists.table): Member[] {
  return showableIn(resource).filter(({ name }) => chosen.includes(name));
}

/** The includes that give these members their labels. */
export function includesFor(members: readonly Member[]): string | undefined {
  const names = members.filter((member) => isRelation(member) && member.includable).map(({ name }) => name);
  return names.join(',') || undefined;
}

/** A relation sorts by its label, where the API allows that. */
export function sortKeyOf(member: Member, resources: Record<string, ResourceMetadata>): string | undefined {
  if (!member.sortable) return undefined;
  if (!isRelation(member)) return member.name;
  const sortable = !member.toMany && resources[member.resource ?? '']?.lists.sortable.includes(member.labelField);
  return sortable ? `${member.name}.${member.labelField}` : undefined;
}

/** With `linked`, the record's label leads to its page. */
export function columnOf(resource: ResourceMetadata, member: Member, linked: boolean): TableColumnType<Row> {
  const isLink = linked && member.name === resource.labelField && may(resource, 'read');
  return {
    key: member.name,
    title: member.label,
    align: NUMERIC_TYPES.has(member.type) && member.name !== 'id' ? 'right' : undefined,
    render: (_, row) =>
      isLink ? (
        <Link className="clipped record-link" to={paths.show(resource.name, row.id)}>
          {labelOf(row, member.name)}
        </Link>
      ) : (
        <Value member={member} value={row[member.name]} compact />
      ),
  };
}
