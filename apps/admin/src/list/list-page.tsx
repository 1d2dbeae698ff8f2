import { PlusOutlined } from '@ant-design/icons';
import { useList } from '@refinedev/core';
import { Button } from 'antd';
import { type ReactNode, useEffect } from 'react';
import { useLocation } from 'react-router';
import { may, type Row } from '../api/metadata.js';
import { Actions } from '../record/actions.js';
import { LinkButton } from '../shell/link-button.js';
import { Page } from '../shell/page.js';
import { paths } from '../shell/paths.js';
import type { ResourcePageProps } from '../shell/resource-route.js';
import { Failed } from '../shell/states.js';
import { ExportButton } from '../transfer/export-button.js';
import { ImportButton } from '../transfer/import-button.js';
import { BulkBar, hasBulkActions } from './bulk-bar.js';
import { includesFor, shownIn } from './columns.js';
import { RecordTable } from './record-table.js';
import { Toolbar } from './toolbar.js';
import { useSelection } from './use-selection.js';
import { useView } from './use-view.js';
import { filtersOf, selectionOf, sortersOf } from './view.js';

export function ListPage({ resource }: ResourcePageProps): ReactNode {
  const { view, change } = useView();
  const { search } = useLocation();
  const members = shownIn(resource, view.columns);
  const pageSize = view.pageSize ?? resource.pageSize;
  const { result, query } = useList<Row>({
    resource: resource.name,
    filters: filtersOf(view),
    sorters: sortersOf(view),
    pagination: { currentPage: view.page, pageSize },
    meta: { query: { ...selectionOf(view), include: includesFor(members), can: resource.idField ? true : undefined } },
  });

  const selection = useSelection(view, result.data);
  const elsewhere = selection.rows.filter((row) => !result.data.includes(row)).length;

  const lastPage = Math.max(1, Math.ceil((result.total ?? Infinity) / pageSize));
  const isPastEnd = query.isSuccess && !query.isPlaceholderData && view.page > lastPage;
  useEffect(() => {
    if (isPastEnd) change({ page: lastPage }, { replace: true });
  });

  return (
    <Page
      title={view.trash ? `${resource.label}: trash` : resource.label}
      actions={
        <>
          <Actions resource={resource} />
          {may(resource, 'import') && !view.trash && <ImportButton resource={resource} />}
          {may(resource, 'export') && <ExportButton resource={resource} view={view} members={members} />}
          {may(resource, 'create') && !view.trash && (
            <LinkButton type="primary" icon={<PlusOutlined aria-hidden />} to={paths.create(resource.name)}>
              Create
            </LinkButton>
          )}
        </>
      }
    >
      <div className="panel table-panel">
        <Toolbar resource={resource} view={view} change={change} />
        {selection.rows.length > 0 && (
          <BulkBar
            resource={resource}
            rows={selection.rows}
            elsewhere={elsewhere}
            trash={view.trash}
            onDone={() => selection.select([])}
          />
        )}
        {query.error ? (
          <Failed error={query.error} retry={query.refetch}>
            {search && <Button href={location.pathname}>Reset the view</Button>}
          </Failed>
        ) : (
          <RecordTable
            {...{ resource, members, view, change, pageSize }}
            rows={result.data}
            total={result.total ?? 0}
            loading={query.isPending || query.isPlaceholderData}
            selection={hasBulkActions(resource, view.trash) ? selection : undefined}
          />
        )}
      </div>
    </Page>
  );
}
