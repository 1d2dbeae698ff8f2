import { Table, Tag } from 'antd';
import type { ImportOutcome, ImportPreviewRow, ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { isBlank, isObject, isRelation, type Member, membersOf } from '../api/metadata.js';
import { formatDate, textOf } from '../values/format.js';

export const OUTCOMES: Record<ImportOutcome, string> = {
  created: 'Created',
  updated: 'Updated',
  unchanged: 'Unchanged',
  skipped: 'Skipped',
  refused: 'Refused',
};
export const SMALL_TABLE = {
  size: 'small',
  pagination: { pageSize: 5, hideOnSinglePage: true, showSizeChanger: false },
} as const;

/** A cell of the file. A related record is whatever names it there. */
function cellOf(value: unknown): string {
  if (Array.isArray(value)) return value.map(cellOf).join(', ');
  return isObject(value) ? cellOf(Object.values(value)) : textOf(value ?? '');
}

function Cell({ member, row }: { member: Member; row: ImportPreviewRow }): ReactNode {
  const { name } = member;
  const isMoment = !isRelation(member) && member.type === 'timestamp' && row._outcome !== 'refused';
  const shown = (value: unknown): string => (isMoment && typeof value === 'string' ? formatDate(value) : cellOf(value));
  if (!row._old || !(name in row._old)) return <span className="clipped">{shown(row[name])}</span>;
  return (
    <>
      <del className="clipped">{shown(row._old[name]) || '(empty)'}</del> →{' '}
      <ins className="clipped">{shown(row[name]) || '(empty)'}</ins>
    </>
  );
}

/** Rows that change nothing come last, so that those that do are on the first page. */
export function ImportPreview({ resource, rows }: { resource: ResourceMetadata; rows: ImportPreviewRow[] }): ReactNode {
  const members = membersOf(resource).filter(({ name }) => rows.some((row) => !isBlank(row[name] ?? row._old?.[name])));
  const isIdle = ({ _outcome }: ImportPreviewRow): number => Number(_outcome === 'unchanged' || _outcome === 'skipped');
  return (
    <section aria-label="Preview">
      <h2>Preview</h2>
      <Table<{ key: number; row: ImportPreviewRow }>
        {...SMALL_TABLE}
        scroll={{ x: 'max-content' }}
        columns={[
          { title: 'Row', render: (_, { row }) => row._row },
          { title: 'Result', render: (_, { row }) => <Tag>{OUTCOMES[row._outcome]}</Tag> },
          ...members.map((member) => ({
            title: member.label,
            render: (_: unknown, { row }: { row: ImportPreviewRow }) => <Cell member={member} row={row} />,
          })),
        ]}
        dataSource={rows.toSorted((a, b) => isIdle(a) - isIdle(b)).map((row, key) => ({ row, key }))}
      />
    </section>
  );
}
