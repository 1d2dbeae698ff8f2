import { Empty, Pagination, Skeleton, Timeline } from 'antd';
import type { AuditEntry, ResourceMetadata } from 'nestjs-refine/client';
import { type ReactNode, useState } from 'react';
import { useApi } from '../api/use-api.js';
import { Failed } from '../shell/states.js';
import { formatDate } from '../values/format.js';
import { Diff } from './diff.js';

const PAGE_SIZE = 10;
const OPERATIONS = {
  create: { verb: 'Created', color: 'green' },
  update: { verb: 'Changed', color: 'blue' },
  delete: { verb: 'Deleted', color: 'red' },
  restore: { verb: 'Restored', color: 'green' },
  purge: { verb: 'Deleted for good', color: 'red' },
};

export function History({ resource, id }: { resource: ResourceMetadata; id: string }): ReactNode {
  const [page, setPage] = useState(1);
  const { data, error, refetch } = useApi<{ data: AuditEntry[]; total: number }>(resource.name, '_audit', {
    resource: resource.name,
    recordId: id,
    page,
    pageSize: PAGE_SIZE,
  });
  if (error) return <Failed error={error} retry={refetch} />;
  if (!data) return <Skeleton active />;
  if (data.total === 0)
    return <Empty image={Empty.PRESENTED_IMAGE_SIMPLE} description="No changes have been recorded" />;

  const items = data.data.map((entry) => {
    const { verb, color } = OPERATIONS[entry.operation];
    const who = entry.userName ?? (entry.userId && `user ${entry.userId}`);
    const action = resource.actions.find(({ name }) => name === entry.action)?.label ?? entry.action;
    return {
      key: entry.id,
      color,
      children: (
        <>
          <strong>{verb}</strong> {who && `by ${who}`} {action && `with “${action}”`}{' '}
          <time className="muted" dateTime={entry.createdAt}>
            · {formatDate(entry.createdAt)}
          </time>
          <Diff resource={resource} entry={entry} />
        </>
      ),
    };
  });
  return (
    <>
      <Timeline className="history" items={items} />
      <Pagination
        className="spaced"
        align="end"
        current={page}
        pageSize={PAGE_SIZE}
        total={data.total}
        showSizeChanger={false}
        hideOnSinglePage
        onChange={setPage}
      />
    </>
  );
}
