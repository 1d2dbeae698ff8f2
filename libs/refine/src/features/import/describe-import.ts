import { arrayOf, BOOLEAN, choiceOf, INTEGER, objectOf, TEXT } from '../../contract/schema.js';
import { CONFLICT_PARAMETERS, type RouteContext, json, type OperationDoc } from '../http-api.js';
import { FILE_TYPES, type FileFormat } from '../shared/file-types.js';
import { DATE_ORDERS } from './written-dates.js';
import { DECIMAL_MARKS } from './written-numbers.js';

const FILE = { ...TEXT, format: 'binary' };
const SUMMARY = objectOf({ total: INTEGER, succeeded: INTEGER, failed: INTEGER });
const ROWS = arrayOf(objectOf({ row: INTEGER, column: { ...TEXT, nullable: true }, message: TEXT }));
const NOTES = { ignoredColumns: arrayOf(TEXT), truncated: BOOLEAN };

export function describeImport({ resource, schemas }: RouteContext, formats: readonly FileFormat[]): OperationDoc {
  const report = schemas.named('ImportReport', () =>
    objectOf({ summary: SUMMARY, errors: ROWS, preview: arrayOf({}), ...NOTES }, ['summary', 'errors']),
  );
  const refusal = schemas.named('ImportRefusal', () =>
    objectOf({ statusCode: INTEGER, error: TEXT, code: TEXT, summary: SUMMARY, rows: ROWS, ...NOTES }, ['statusCode']),
  );
  const raw = formats.map((format) => {
    const schema = format === 'json' ? arrayOf(schemas.input(resource, 'create')) : FILE;
    return [FILE_TYPES[format], { schema }] as const;
  });
  return {
    summary: `Import ${resource.name}`,
    rule: { resource, permission: 'createMany' },
    parameters: [
      { name: 'dryRun', description: 'Reports what would happen, and stores nothing.', schema: BOOLEAN },
      { name: 'atomic', description: 'With false, the sound rows are kept.', schema: { ...BOOLEAN, default: true } },
      ...CONFLICT_PARAMETERS,
      { name: 'format', description: 'Told from the file by default.', schema: choiceOf(...formats) },
      { name: 'decimal', description: 'Settles a number such as 1,234.', schema: choiceOf(...DECIMAL_MARKS) },
      { name: 'dateOrder', description: 'Settles a date such as 03/04/2026.', schema: choiceOf(...DATE_ORDERS) },
      { name: 'encoding', description: 'The character set, if it is not Unicode or Windows-1252.', schema: TEXT },
      { name: 'sheet', description: 'The name of the sheet in a workbook.', schema: TEXT },
    ],
    body: { content: { 'multipart/form-data': { schema: objectOf({ file: FILE }) }, ...Object.fromEntries(raw) } },
    responses: {
      200: { description: 'Every row was stored, or it was a dry run', content: json(report) },
      207: { description: 'Some rows were refused', content: json(report) },
      422: { description: 'Nothing was stored', content: json(refusal) },
    },
  };
}
