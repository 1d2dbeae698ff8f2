import type { AuditEntry, RelationMetadata, ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { labelOf, membersOf, type Row, useResource, type Values } from '../api/metadata.js';
import { recordPath } from '../api/providers.js';
import { useApi } from '../api/use-api.js';
import { Diff } from './diff.js';

const VERBS = { create: 'added', update: 'changed', delete: 'removed', restore: 'restored', purge: 'removed for good' };
const NAMED_CHILDREN = 100;

interface ChildChangesProps {
  parent: ResourceMetadata;
  id: string;
  relation: RelationMetadata;
  entry: AuditEntry;
  /** The entries on the page, which may hold the name of a child that is gone. */
  others: AuditEntry[];
}

/** What happened to one nested child. */
export function ChildChanges({ parent, id, relation, entry, others }: ChildChangesProps): ReactNode {
  const target = useResource(relation.resource);
  const members = membersOf(target ?? relation).filter(({ name }) => name !== 'id');
  const labelField =
    relation.labelField === 'id' ? (members.find(({ type }) => type === 'text')?.name ?? 'id') : relation.labelField;
  const logged = [entry, ...others]
    .filter((other) => other.relation === entry.relation && other.recordId === entry.recordId)
    .flatMap(({ after, before }): Values[] => [after ?? {}, before ?? {}])
    .find((values) => labelField in values);
  const { data } = useApi<{ data: Row[] }>(
    parent.name,
    `${recordPath(parent.name, id)}/${relation.name}`,
    target?.pagination === false ? {} : { pageSize: NAMED_CHILDREN },
    !logged && relation.toMany,
  );
  const child = logged ?? data?.data.find((row) => String(row.id) === entry.recordId);
  const name = relation.toMany && ` “${labelOf({ ...child, id: entry.recordId }, labelField)}”`;
  return (
    <div className="child-changes">
      {relation.label}: {VERBS[entry.operation]}
      {name}
      <Diff members={members.filter((member) => member.name !== target?.versionField)} entry={entry} />
    </div>
  );
}
