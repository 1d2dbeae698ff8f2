import { Alert, Table } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { isBlank, isObject, membersOf, type Values } from '../api/metadata.js';
import { counted, formatNumber, textOf } from '../values/format.js';
import type { ImportReport } from './send-import.js';

const TABLE = {
  size: 'small',
  scroll: { x: 'max-content' },
  pagination: { pageSize: 5, hideOnSinglePage: true, showSizeChanger: false },
} as const;
const ERROR_COLUMNS = [
  { title: 'Row', dataIndex: 'row' },
  { title: 'Column', dataIndex: 'column' },
  { title: 'Problem', dataIndex: 'message' },
];

interface ImportReportProps {
  resource: ResourceMetadata;
  report: ImportReport;
  /** False for a dry run. */
  written: boolean;
}

/** A cell of the file. A related record is whatever names it there. */
function cellOf(value: unknown): string {
  if (Array.isArray(value)) return value.map(cellOf).join(', ');
  return isObject(value) ? cellOf(Object.values(value)) : textOf(value ?? '');
}

export function ImportReportView({ resource, report, written }: ImportReportProps): ReactNode {
  const { summary, errors, ignoredColumns, truncated } = report;
  const { total, succeeded, failed } = summary;
  const share = `${formatNumber(succeeded)} of ${counted(total, 'row')}`;
  const preview = (report.preview ?? []).filter(isObject);
  const members = membersOf(resource).filter(({ name }) => preview.some((row) => !isBlank(row[name])));

  return (
    <>
      <Alert
        showIcon
        type={succeeded === 0 ? 'error' : failed > 0 ? 'warning' : 'success'}
        message={written ? `Imported ${share}.` : `${share} can be imported. Nothing has been written yet.`}
      />
      {ignoredColumns && <Alert showIcon type="info" message={`Ignored columns: ${ignoredColumns.join(', ')}`} />}
      {errors.length > 0 && (
        <section aria-label="Problems">
          <h3>{truncated ? `The first ${counted(errors.length, 'problem')}` : 'Problems'}</h3>
          <Table
            {...TABLE}
            scroll={undefined}
            columns={ERROR_COLUMNS}
            dataSource={errors.map((error, key) => ({ ...error, key }))}
          />
        </section>
      )}
      {preview.length > 0 && (
        <section aria-label="Preview">
          <h3>Preview</h3>
          <Table<{ key: number; row: Values }>
            {...TABLE}
            columns={members.map(({ name, label }) => ({
              title: label,
              render: (_, { row }) => <span className="clipped">{cellOf(row[name])}</span>,
            }))}
            dataSource={preview.map((row, key) => ({ row, key }))}
          />
        </section>
      )}
    </>
  );
}
