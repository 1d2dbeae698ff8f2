import { Empty, Pagination, Skeleton, Timeline } from 'antd';
import type { AuditEntry, ResourceMetadata } from 'nestjs-refine/client';
import { type ReactNode, useState } from 'react';
import { membersOf } from '../api/metadata.js';
import { useApi } from '../api/use-api.js';
import { Failed } from '../shell/states.js';
import { formatDate } from '../values/format.js';
import { ChildChanges } from './child-changes.js';
import { Diff } from './diff.js';

const PAGE_SIZE = 25;
const OPERATIONS = {
  create: { verb: 'Created', color: 'green' },
  update: { verb: 'Changed', color: 'blue' },
  delete: { verb: 'Deleted', color: 'red' },
  restore: { verb: 'Restored', color: 'green' },
  purge: { verb: 'Deleted for good', color: 'red' },
};

/** The admin itself writes through REST, so that goes without saying. */
const TRANSPORTS = {
  rest: '',
  graphql: 'through GraphQL',
  mcp: 'through an assistant (MCP)',
  code: "through the app's code",
};

/** One save: the record's own entry, if it has one, and those of its nested children. */
interface Save {
  first: AuditEntry;
  children: AuditEntry[];
}

/** The newest entry comes first, and a record's own is written after those of its children. */
function savesIn(entries: readonly AuditEntry[]): Save[] {
  const saves: Save[] = [];
  for (const entry of entries) {
    const last = saves.at(-1);
    if (entry.relation && entry.requestId && last?.first.requestId === entry.requestId) last.children.unshift(entry);
    else saves.push({ first: entry, children: entry.relation ? [entry] : [] });
  }
  return saves;
}

export function History({ resource, id }: { resource: ResourceMetadata; id: string }): ReactNode {
  const [page, setPage] = useState(1);
  const { data, error, refetch } = useApi<{ data: AuditEntry[]; total: number }>(resource.name, '_audit', {
    resource: resource.name,
    recordId: id,
    nested: true,
    page,
    pageSize: PAGE_SIZE,
  });
  if (error) return <Failed error={error} retry={refetch} />;
  if (!data) return <Skeleton active />;
  if (data.total === 0)
    return <Empty image={Empty.PRESENTED_IMAGE_SIMPLE} description="No changes have been recorded" />;

  const items = savesIn(data.data).map(({ first, children }) => {
    const { verb, color } = OPERATIONS[first.relation ? 'update' : first.operation];
    const who = first.userName ?? (first.userId && `user ${first.userId}`);
    const action = resource.actions.find(({ name }) => name === first.action)?.label ?? first.action;
    const members = membersOf(resource).filter(
      ({ name }) => name !== resource.versionField && !children.some(({ relation }) => relation === name),
    );
    return {
      key: first.id,
      color,
      children: (
        <>
          <strong>{verb}</strong> {who && `by ${who}`} {action && `with “${action}”`}{' '}
          {first.transport && TRANSPORTS[first.transport]}{' '}
          <time className="muted" dateTime={first.createdAt}>
            · {formatDate(first.createdAt)}
          </time>
          {!first.relation && <Diff members={members} entry={first} />}
          {children.map((entry) => {
            const relation = resource.relations.find(({ name }) => name === entry.relation);
            return (
              relation && (
                <ChildChanges key={entry.id} parent={resource} others={data.data} {...{ id, relation, entry }} />
              )
            );
          })}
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
