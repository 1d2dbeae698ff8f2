import { DownloadOutlined } from '@ant-design/icons';
import { Alert, Button, Table } from 'antd';
import type { ImportError, ImportOutcome, ImportReport, ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { counted, formatNumber } from '../values/format.js';
import { saveRefusedRows } from './import-files.js';
import { ImportPreview, OUTCOMES, SMALL_TABLE } from './import-preview.js';
import { writtenBy } from './send-import.js';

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

export function ImportReportView({ resource, report, written }: ImportReportProps): ReactNode {
  const { summary, errors, preview = [], refusedRows, truncated } = report;
  const share = `${formatNumber(writtenBy(report))} of ${counted(summary.total, 'row')}`;
  const counts = (Object.keys(OUTCOMES) as ImportOutcome[])
    .filter((outcome) => summary[outcome] > 0)
    .map((outcome) => `${formatNumber(summary[outcome])} ${outcome}`)
    .join(', ');
  const [soundType, mixedType] =
    writtenBy(report) > 0 ? (['success', 'warning'] as const) : (['info', 'error'] as const);
  const notes = notesOf(report);

  return (
    <>
      <Alert
        showIcon
        type={errors.length > 0 ? mixedType : soundType}
        message={written ? `Imported ${share}.` : `${share} can be imported. This check has stored nothing.`}
        description={counts && (written ? `${counts}.` : `The result would be: ${counts}.`)}
      />
      {notes.length > 0 && (
        <Alert
          showIcon
          type="info"
          message={notes.map((note) => (
            <div key={note}>{note}</div>
          ))}
        />
      )}
      {errors.length > 0 && (
        <section aria-label="Problems">
          <h2>{truncated ? `The first ${counted(errors.length, 'problem')}` : 'Problems'}</h2>
          <Table
            {...SMALL_TABLE}
            columns={ERROR_COLUMNS}
            dataSource={errors.map((error, key) => ({ ...error, message: problemOf(error), key }))}
          />
        </section>
      )}
      {refusedRows && (
        <Button icon={<DownloadOutlined aria-hidden />} onClick={() => void saveRefusedRows(resource, refusedRows)}>
          {`Download ${refusedRows.rows < summary.refused ? 'the first ' : ''}${counted(refusedRows.rows, 'refused row')}`}
        </Button>
      )}
      {preview.length > 0 && <ImportPreview resource={resource} rows={preview} />}
    </>
  );
}

/** The server's last sentence says which parameter answers its question. Here the dialog asks it. */
function problemOf({ message, question }: ImportError): string {
  if (!question || question.parameter === 'columns') return message;
  return message
    .replace(/^(.*)\. [A-Z].*$/s, '$1')
    .replace(/ with \w+=\w+, and/g, ' or')
    .replace(/ with \w+=\w+$/, '');
}

/** What the file holds that is not imported. */
function notesOf({ ignoredColumns, skippedSheets, skippedRows = [] }: ImportReport): string[] {
  return [
    ...(skippedSheets ? [`Sheets that are not read: ${skippedSheets.join(', ')}`] : []),
    ...(ignoredColumns ? [`Columns that are not written: ${ignoredColumns.join(', ')}`] : []),
    ...skippedRows.map(({ row, reason }) => `Row ${row} is skipped: ${reason}`),
  ];
}
