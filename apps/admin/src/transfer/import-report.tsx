import { Alert, Table } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { isBlank, membersOf, type Values } from '../api/metadata.js';
import { counted, formatNumber } from '../values/format.js';
import { Value } from '../values/value.js';
import type { ImportReport } from './send-import.js';

const TABLE = {
  size: 'small',
  scroll: { x: 'max-content' },
  pagination: { pageSize: 5, hideOnSinglePage: true, showSizeChanger: false },
} as const;
const ERROR_COLUMNS = [
  { title: 'Row', dataIndex: 'row', width: 70 },
  { title: 'Column', dataIndex: 'column', width: 160 },
  { title: 'Problem', dataIndex: 'message' },
];

interface ImportReportProps {
  resource: ResourceMetadata;
  report: ImportReport;
  /** False for a dry run. */
  written: boolean;
}

export function ImportReportView({
  resource,
  report: { summary, errors, preview = [] },
  written,
}: ImportReportProps): ReactNode {
  const { total, succeeded, failed } = summary;
  const share = `${formatNumber(succeeded)} of ${counted(total, 'row')}`;
  // A dry run's own ids and timestamps mean nothing.
  const members = membersOf(resource).filter(
    ({ name, readOnly }) => !readOnly && preview.some((row) => !isBlank(row[name])),
  );

  return (
    <>
      <Alert
        showIcon
        type={succeeded === 0 ? 'error' : failed > 0 ? 'warning' : 'success'}
        message={written ? `Imported ${share}.` : `${share} can be imported. Nothing has been written yet.`}
      />
      {errors.length > 0 && (
        <section aria-label="Problems">
          <h3>Problems in {counted(failed, 'row')}</h3>
          <Table {...TABLE} columns={ERROR_COLUMNS} dataSource={errors.map((error, key) => ({ ...error, key }))} />
        </section>
      )}
      {preview.length > 0 && (
        <section aria-label="Preview">
          <h3>Preview</h3>
          <Table<{ key: number; row: Values }>
            {...TABLE}
            columns={members.map((member) => ({
              title: member.label,
              render: (_, { row }) => <Value member={member} value={row[member.name]} compact />,
            }))}
            dataSource={preview.map((row, key) => ({ row, key }))}
          />
        </section>
      )}
    </>
  );
}
