import { useQuery } from '@tanstack/react-query';
import { Button, Skeleton } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { labelOf, may, type Row } from '../api/metadata.js';
import { recordPath, requestJson } from '../api/providers.js';
import { LinkButton } from '../shell/link-button.js';
import { Outcome } from '../shell/outcome.js';
import { paths } from '../shell/paths.js';
import { useRemoval } from './use-removal.js';

interface MissingRecordProps {
  resource: ResourceMetadata;
  id: string;
  onRestored: () => void;
  /** For a record that is not in the part of the trash that the caller sees. */
  fallback: ReactNode;
}

/** Looks in the trash for a record that was not found, and offers to bring it back. */
export function MissingRecord({ resource, id, onRestored, fallback }: MissingRecordProps): ReactNode {
  const { restore, running } = useRemoval(resource, onRestored);
  const { data, isLoading } = useQuery({
    queryKey: ['trashed', resource.name, id],
    queryFn: () => requestJson<{ data: Row }>(recordPath(resource.name, id), { query: { deleted: 'only' } }),
    enabled: resource.softDelete && may(resource, 'restore'),
    gcTime: 0,
  });
  if (isLoading) return <Skeleton active />;
  if (!data) return fallback;
  return (
    <Outcome
      title={`“${labelOf(data.data, resource.labelField)}” is in the trash`}
      subTitle="Restore it to see or change it."
      extra={
        <>
          <Button type="primary" loading={running} onClick={() => restore([data.data])}>
            Restore
          </Button>
          {may(resource, 'list') && (
            <LinkButton to={`${paths.list(resource.name)}?deleted=only`}>Open the trash</LinkButton>
          )}
        </>
      }
    />
  );
}
