import { Button, Empty, Grid, Table, type TableColumnType } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { type Id, labelOf, type Member, type Row, useMetadata } from '../api/metadata.js';
import { counted } from '../values/format.js';
import { columnOf, sortKeyOf } from './columns.js';
import { RowActions } from './row-actions.js';
import type { Selection } from './use-selection.js';
import type { ViewProps } from './use-view.js';
import { isNarrowed, sortersOf } from './view.js';

interface RecordTableProps extends ViewProps {
  resource: ResourceMetadata;
  members: Member[];
  rows: Row[];
  total: number;
  pageSize: number;
  loading: boolean;
  selection?: Selection;
}

export function RecordTable({
  resource,
  members,
  rows,
  total,
  pageSize,
  loading,
  selection,
  view,
  change,
}: RecordTableProps): ReactNode {
  const { resources } = useMetadata();
  const { md: isWide } = Grid.useBreakpoint();
  const [sorted] = sortersOf(view);

  const columns = members.map((member): TableColumnType<Row> => {
    const column = columnOf(resource, member, !view.trash);
    const key = sortKeyOf(member, resources);
    if (!key) return column;
    return {
      ...column,
      key,
      sorter: true,
      sortOrder: sorted?.field !== key ? null : sorted.order === 'asc' ? 'ascend' : 'descend',
    };
  });
  const actions: TableColumnType<Row> = {
    key: '_actions',
    title: <span className="visually-hidden">Actions</span>,
    fixed: isWide ? 'right' : undefined,
    width: 1,
    render: (_, row) => (
      <RowActions resource={resource} row={row} trash={view.trash} onGone={() => selection?.drop(row.id)} />
    ),
  };

  const empty = isNarrowed(view) ? (
    <Empty image={Empty.PRESENTED_IMAGE_SIMPLE} description="Nothing matches">
      <Button onClick={() => change({ search: '', filters: [], scope: undefined })}>
        Clear the search and filters
      </Button>
    </Empty>
  ) : (
    <Empty
      image={Empty.PRESENTED_IMAGE_SIMPLE}
      description={view.trash ? 'The trash is empty' : 'There are no records yet'}
    />
  );

  return (
    <Table<Row>
      size="middle"
      rowKey={resource.idField ?? ((row) => rows.indexOf(row))}
      columns={resource.idField ? [...columns, actions] : columns}
      dataSource={rows}
      loading={{ spinning: loading, delay: 150 }}
      locale={{ emptyText: loading ? <div className="table-placeholder" /> : empty }}
      scroll={{ x: 'max-content' }}
      showSorterTooltip={false}
      rowSelection={
        selection && {
          selectedRowKeys: selection.rows.map(({ id }) => id),
          preserveSelectedRowKeys: true,
          onChange: (keys) => selection.select(keys as Id[]),
          getCheckboxProps: (row) => ({ 'aria-label': `Select ${labelOf(row, resource.labelField)}` }) as object,
        }
      }
      pagination={{
        current: view.page,
        pageSize,
        total,
        showSizeChanger: true,
        showLessItems: !isWide,
        showTotal: (count) => counted(count, 'record'),
      }}
      onChange={(paging, _filters, sorter, { action }) => {
        if (action === 'paginate')
          return change({
            page: paging.current,
            pageSize: paging.pageSize === resource.pageSize ? undefined : paging.pageSize,
          });
        const { columnKey, order } = [sorter].flat()[0]!;
        change({ sort: order ? `${order === 'descend' ? '-' : ''}${columnKey}` : undefined });
      }}
    />
  );
}
