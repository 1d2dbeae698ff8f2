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
  // Where `count` is off, a list's total tells the same.
  const counts = may(resource, 'count');
  const { data, error, isLoading } = useApi<{ count?: number; total?: number }>(
    name,
    counts ? `${name}/count` : name,
    counts ? {} : { pageSize: 1 },
    counts || (may(resource, 'list') && resource.pagination),
  );
  const count = data?.count ?? data?.total;
  return (
    <Link to={paths.list(name)} className="panel count" title={error ? messageOf(error) : undefined}>
      <Icon name={icon} />
      <span className="muted clipped">{label}</span>
      <strong>
        {isLoading ? <Skeleton.Button active size="small" /> : typeof count === 'number' ? formatNumber(count) : '—'}
      </strong>
    </Link>
  );
}
