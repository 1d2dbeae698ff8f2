import { PlusOutlined } from '@ant-design/icons';
import { useInvalidate, useSubscription } from '@refinedev/core';
import { Empty, Table, type TableColumnType } from 'antd';
import type { RelationMetadata, ResourceMetadata } from 'nestjs-refine/client';
import { type ReactNode, useState } from 'react';
import { labelOf, may, membersOf, type Row, useMetadata, useResource } from '../api/metadata.js';
import { recordPath } from '../api/providers.js';
import { useApi } from '../api/use-api.js';
import { columnOf, includesFor, isShowable, shownIn } from '../list/columns.js';
import { RowActions } from '../list/row-actions.js';
import { LinkButton } from '../shell/link-button.js';
import { paths } from '../shell/paths.js';
import { Failed } from '../shell/states.js';
import { counted } from '../values/format.js';
import { Value } from '../values/value.js';

const PAGE_SIZE = 10;

/** Beside a record that others share, Delete would be taken for an unlink. */
const withoutDelete = (row: Row): Row => ({ ...row, _can: { ...row._can, delete: false } });

export function RelatedTable({
  parent,
  id,
  relation,
  frozen,
}: {
  parent: ResourceMetadata;
  id: string;
  relation: RelationMetadata;
  /** Whether the caller may not update the parent. */
  frozen: boolean;
}): ReactNode {
  const target = useResource(relation.resource);
  const invalidate = useInvalidate();
  const [page, setPage] = useState(1);
  const members = (target ? shownIn(target) : membersOf(relation).filter(isShowable)).filter(
    ({ name }) => name !== relation.inverse,
  );
  const { data, error, isPending, isPlaceholderData, refetch } = useApi<{ data: Row[]; total: number }>(
    target?.name ?? parent.name,
    `${recordPath(parent.name, id)}/${relation.name}`,
    { page, pageSize: PAGE_SIZE, ...(target && { include: includesFor(members), can: true }) },
  );
  // A colleague's change of a related record may change this one's totals.
  useSubscription({
    channel: `resources/${target?.name}`,
    enabled: useMetadata().features.live && target !== undefined,
    onLiveEvent: () => void invalidate({ resource: parent.name, id, invalidates: ['detail'] }),
  });
  const lastPage = Math.max(1, Math.ceil((data?.total ?? Infinity) / PAGE_SIZE));
  if (page > lastPage) setPage(lastPage);
  if (error) return <Failed error={error} retry={refetch} />;

  const isLoading = isPending || isPlaceholderData;
  const isShared = relation.type === 'many-to-many';
  const columns: TableColumnType<Row>[] = target
    ? [
        ...members.map((member) => columnOf(target, member, true)),
        {
          title: <span className="visually-hidden">Actions</span>,
          width: 1,
          render: (_, row) => <RowActions resource={target} row={isShared ? withoutDelete(row) : row} trash={false} />,
        },
      ]
    : members.length > 0
      ? members.map((member) => ({
          title: member.label,
          render: (_, row) => <Value member={member} value={row[member.name]} compact />,
        }))
      : [{ title: relation.label, render: (_, row) => labelOf(row, relation.labelField) }];
  // A nested child whose rule depends on the row is taken to follow its parent, as an invoice's lines do.
  const closed = frozen && relation.nested && target?.permissions.create === 'row';
  const link =
    !closed &&
    relation.inverse &&
    target?.lists.form.includes(relation.inverse) &&
    new URLSearchParams({ [relation.inverse]: id });

  return (
    <>
      {link && target && may(target, 'create') && (
        <LinkButton className="spaced" icon={<PlusOutlined aria-hidden />} to={`${paths.create(target.name)}?${link}`}>
          Add
        </LinkButton>
      )}
      <Table<Row>
        size="middle"
        rowKey="id"
        columns={columns}
        dataSource={data?.data}
        loading={isLoading}
        scroll={{ x: 'max-content' }}
        locale={{
          emptyText: isLoading ? (
            <div className="table-placeholder" />
          ) : (
            <Empty image={Empty.PRESENTED_IMAGE_SIMPLE} description="There are none" />
          ),
        }}
        pagination={{
          current: page,
          pageSize: PAGE_SIZE,
          total: data?.total,
          showSizeChanger: false,
          showTotal: (count) => counted(count, 'record'),
          onChange: setPage,
        }}
      />
    </>
  );
}
