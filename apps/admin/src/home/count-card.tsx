import { Skeleton } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { messageOf } from '../api/errors.js';
import { may } from '../api/metadata.js';
import { useApi } from '../api/use-api.js';
import { Icon } from '../shell/icon.js';
import { paths } from '../shell/paths.js';
import { formatNumber } from '../values/format.js';

export function CountCard({ resource }: { resource: ResourceMetadata }): ReactNode {
  const { name, label, icon } = resource;
  const { data, error, isLoading } = useApi<{ count: number }>(name, `${name}/count`, {}, may(resource, 'count'));
  return (
    <Link to={paths.list(name)} className="panel count" title={error ? messageOf(error) : undefined}>
      <Icon name={icon} />
      <span className="muted clipped">{label}</span>
      <strong>{isLoading ? <Skeleton.Button active size="small" /> : data ? formatNumber(data.count) : '—'}</strong>
    </Link>
  );
}
