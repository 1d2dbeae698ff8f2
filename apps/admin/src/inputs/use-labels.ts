import { useMany } from '@refinedev/core';
import type { RelationMetadata } from 'nestjs-refine/client';
import { type Id, labelOf, may, type Row, useResource } from '../api/metadata.js';

/** Names related records of which only the ids are known. */
export function useLabels(relation: RelationMetadata | undefined, ids: Id[]): (id: Id) => string {
  const target = useResource(relation?.resource);
  const { result } = useMany<Row>({
    resource: target?.name ?? '',
    ids,
    queryOptions: { enabled: target !== undefined && may(target, 'list') && ids.length > 0 },
  });
  return (id) =>
    labelOf(result.data.find((row) => String(row.id) === String(id)) ?? { id }, relation?.labelField ?? 'id');
}
