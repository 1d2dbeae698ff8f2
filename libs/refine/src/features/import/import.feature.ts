import type { IncomingMessage } from 'node:http';
import { badQuery, quoted, RefineException, sentenceOf } from '../../contract/errors.js';
import { suggest } from '../../contract/suggest.js';
import type { Feature } from '../feature.js';
import { conflictOptionsOf, type Exchange, refusePrecondition, type Reply, type Route } from '../http-api.js';
import { FILE_FORMATS, type FileFormat, fileFormatsWith } from '../shared/file-types.js';
import { describeImport } from './describe-import.js';
import { Destinations } from './destinations.js';
import type { RowError } from './entries.js';
import { ImportRun } from './import-run.js';
import { type FileSettings, readFile } from './read-file.js';
import { DATE_ORDERS } from './written-dates.js';
import { DECIMAL_MARKS } from './written-numbers.js';
import { XLSX_PACKAGES } from './xlsx-archive.js';

const PARAMETERS = ['dryRun', 'atomic', 'onConflict', 'key', 'format', 'decimal', 'dateOrder', 'encoding', 'sheet'];
const MOST_IN_MESSAGE = 3;

/** `POST /R/import`: a file's rows, as so many writes. */
export const importFeature: Feature = {
  setup({ http: { routes, openApi } }) {
    const formats = fileFormatsWith(XLSX_PACKAGES);
    const route: Route = {
      name: 'import',
      method: 'POST',
      path: 'import',
      operations: ['import', 'createMany'],
      body: 'stream',
      handle: (exchange) => importFile(exchange, formats),
    };
    routes.addForResources(() => [route]);
    openApi.describe(route.name, (context) => describeImport(context, formats));
  },
};

async function importFile(exchange: Exchange, formats: readonly FileFormat[]): Promise<Reply> {
  const { call, unit, scope, resource, request } = exchange;
  await unit.admit({ resource, operation: 'import' });
  refusePrecondition(exchange);
  const dryRun = exchange.takeFlag('dryRun') ?? false;
  const atomic = exchange.takeFlag('atomic') ?? true;
  const conflict = conflictOptionsOf(exchange);
  const settings = settingsOf(exchange, formats, conflict?.onConflict === 'update');
  const batch = resource.operations.has('createMany');
  const run = new ImportRun(unit, resource, { atomic, dryRun, conflict });
  await run.check();

  const { socket } = request.raw ?? (request as unknown as IncomingMessage);
  const destinations = await Destinations.for(call, scope, batch ? 'createMany' : 'create');
  const contents = await readFile(exchange, destinations, settings);
  await run.run(contents, () => socket.destroyed);

  const { total, ignoredColumns } = contents;
  const { errors, succeeded, failed, truncated, preview } = run;
  const summary = { total, succeeded, failed };
  const notes = { ...(ignoredColumns.length > 0 && { ignoredColumns }), ...(truncated && { truncated }) };
  if (dryRun) return { body: { summary, errors, preview, ...notes } };
  if (errors.length > 0 && (atomic || contents.errors.length > 0))
    throw refusalOf(errors, { summary: { ...summary, succeeded: 0 }, ...notes });
  return { status: failed > 0 ? 207 : 200, body: { summary, errors, ...notes } };
}

function settingsOf(exchange: Exchange, formats: readonly FileFormat[], updates: boolean): FileSettings {
  const settings: FileSettings = {
    updates,
    offered: formats,
    limits: exchange.resource.limits,
    ignoresUnknown: exchange.call.pipeline.options.unknownFields === 'ignore',
    format: exchange.takeChoice('format', FILE_FORMATS),
    decimal: exchange.takeChoice('decimal', DECIMAL_MARKS),
    dateOrder: exchange.takeChoice('dateOrder', DATE_ORDERS),
    encoding: exchange.take('encoding'),
    sheet: exchange.take('sheet'),
  };
  const [stray] = exchange.takeRest();
  if (stray) throw badQuery(quoted(stray.source), `unknown parameter.${suggest(stray.name, PARAMETERS)}`);
  return settings;
}

function refusalOf(rows: readonly RowError[], details: object): RefineException {
  const told = rows
    .slice(0, MOST_IN_MESSAGE)
    .map(({ row, column, message }) =>
      column === null ? sentenceOf(`Row ${row}`, message) : `Row ${row}: ${sentenceOf(column, message)}`,
    );
  const more = rows.length > told.length ? `; and ${rows.length - told.length} more` : '';
  const refusal = new RefineException('validation_failed', `Nothing was imported. ${told.join('; ')}${more}`);
  Object.assign(refusal.getResponse(), { ...details, rows });
  return refusal;
}
