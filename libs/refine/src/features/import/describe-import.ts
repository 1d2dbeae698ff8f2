import { arrayOf, BOOLEAN, choiceOf, INTEGER, objectOf, TEXT } from '../../contract/schema.js';
import { json, listParameter, type OperationDoc, type ParameterDoc, type RouteContext } from '../http-api.js';
import { FILE_TYPES, type FileFormat } from '../shared/file-types.js';
import { UPLOAD_CONTENT } from '../shared/upload-body.js';
import { CONFLICT_CHOICES } from './import-context.js';
import { READ_PARAMETERS } from './read-parameters.js';

const COUNTS = ['total', 'succeeded', 'failed', 'created', 'updated', 'unchanged', 'skipped', 'refused'];
const SUMMARY = objectOf(Object.fromEntries(COUNTS.map((name) => [name, INTEGER])));
const QUESTION = objectOf({ parameter: TEXT, choices: arrayOf(objectOf({ value: TEXT, preview: TEXT }, ['value'])) });
const ROW = { row: INTEGER, column: { ...TEXT, nullable: true }, message: TEXT };
const ROWS = arrayOf(objectOf({ ...ROW, question: QUESTION }, Object.keys(ROW)));
const NOTES = {
  ignoredColumns: arrayOf(TEXT),
  skippedRows: arrayOf(objectOf({ row: INTEGER, reason: TEXT })),
  sheet: TEXT,
  skippedSheets: arrayOf(TEXT),
  refusedRows: objectOf({ format: choiceOf('csv', 'ndjson'), text: TEXT, rows: INTEGER }),
  truncated: BOOLEAN,
};

export function importParameters(formats: readonly FileFormat[]): ParameterDoc[] {
  return [
    { name: 'dryRun', description: 'Reports what would happen, and stores nothing.', schema: BOOLEAN },
    { name: 'atomic', description: 'With false, the sound rows are kept.', schema: { ...BOOLEAN, default: true } },
    { name: 'onConflict', description: 'What a row does whose record exists.', schema: choiceOf(...CONFLICT_CHOICES) },
    listParameter('key', TEXT, 'The unique key that finds that record. The primary key by default.'),
    { name: 'refusedRows', description: 'Adds the refused rows to the answer, as a file.', schema: BOOLEAN },
    { name: 'importId', description: 'A random name, by which to follow or cancel the import.', schema: TEXT },
    { name: 'format', description: 'Told from the file by default.', schema: choiceOf(...formats) },
    ...READ_PARAMETERS,
  ];
}

export function describeImport({ resource, schemas }: RouteContext, formats: readonly FileFormat[]): OperationDoc {
  const report = schemas.named('ImportReport', () =>
    objectOf({ summary: SUMMARY, errors: ROWS, preview: arrayOf({}), ...NOTES }, ['summary', 'errors']),
  );
  const refusal = schemas.named('ImportRefusal', () =>
    objectOf({ statusCode: INTEGER, error: TEXT, code: TEXT, summary: SUMMARY, rows: ROWS, ...NOTES }, ['statusCode']),
  );
  // These are not listed as content, or orval would send no form.
  const types = formats.map((format) => FILE_TYPES[format]).join(', ');
  return {
    summary: `Import ${resource.name}`,
    rule: { resource, permission: 'createMany' },
    parameters: importParameters(formats),
    body: { description: `The file may also be the whole body, as ${types}.`, content: UPLOAD_CONTENT },
    responses: {
      200: { description: 'Every row was stored, or it was a dry run', content: json(report) },
      207: { description: 'Some rows were refused', content: json(report) },
      422: { description: 'Nothing was stored', content: json(refusal) },
    },
  };
}

export function describeProgress({ route, visibility }: RouteContext): OperationDoc | [] {
  if (!visibility.allowsSome('import')) return [];
  const progress = objectOf({ running: BOOLEAN, done: INTEGER, total: INTEGER });
  return {
    summary: route.method === 'GET' ? 'Follow an import' : 'Cancel an import',
    description: 'The id is the `importId` that the import was sent with.',
    responses: { 200: { description: 'How many of its rows are done', content: json(progress) } },
  };
}
