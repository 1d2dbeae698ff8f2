import { Empty, Skeleton } from 'antd';
import type { FieldMetadata, ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import type { Values } from '../api/metadata.js';
import { useApi } from '../api/use-api.js';
import { TIME_ZONE } from '../list/view.js';
import { Failed } from '../shell/states.js';

export interface ChartProps {
  resource: ResourceMetadata;
  field: FieldMetadata;
}

export interface Count {
  value: unknown;
  count: number;
}

interface ChartFrameProps extends ChartProps {
  title: string;
  bucket?: 'month';
  draw: (counts: Count[]) => ReactNode;
}

/** Counts a resource's records by a field, and frames whatever draws them. */
export function Chart({ resource: { name }, field, title, bucket, draw }: ChartFrameProps): ReactNode {
  const groupBy = bucket ? `${field.name}:${bucket}` : field.name;
  const { data, error, refetch } = useApi<{ data: { group: Values; count: number }[] }>(name, `${name}/aggregate`, {
    groupBy,
    tz: TIME_ZONE,
  });
  const counts = data?.data
    .map(({ group, count }) => ({ value: group[field.name], count }))
    .filter(({ value }) => value != null);

  function content(): ReactNode {
    if (error) return <Failed error={error} retry={refetch} />;
    if (!counts) return <Skeleton active title={false} paragraph={{ rows: 6 }} />;
    return counts.length > 0 ? (
      draw(counts)
    ) : (
      <Empty image={Empty.PRESENTED_IMAGE_SIMPLE} description="There is nothing to count yet" />
    );
  }

  return (
    <section className="panel" aria-label={title}>
      <h2>{title}</h2>
      {content()}
    </section>
  );
}
