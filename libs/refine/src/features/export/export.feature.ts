import { AsyncResource } from 'node:async_hooks';
import { Readable } from 'node:stream';
import { StreamableFile } from '@nestjs/common';
import contentDisposition from 'content-disposition';
import { badQuery, pastLimit } from '../../contract/errors.js';
import type { Limits } from '../../contract/limits.js';
import { logFailure } from '../../contract/log.js';
import type { Precondition } from '../core-api.js';
import type { Feature } from '../feature.js';
import { addToOutline, columnsOf, type Exchange, outlineOf, type Reply, type Route } from '../http-api.js';
import { FILE_FORMATS, FILE_TYPES, type FileFormat, fileFormatsWith } from '../shared/file-types.js';
import { TimeZone } from '../shared/time-zone.js';
import { describeExport } from './describe-export.js';
import { Spool, SpoolFiles } from './spool.js';
import { writeCsv, writeJson, writeNdjson, type Writer } from './writers.js';
import { writeXlsx, XLSX_PACKAGES } from './xlsx-writer.js';

const WRITERS: Record<FileFormat, Writer> = { csv: writeCsv, xlsx: writeXlsx, json: writeJson, ndjson: writeNdjson };

/** `GET /R/export`: every matching row, as a streamed file. */
export const exportFeature: Feature = {
  setup({ http: { routes, openApi } }) {
    const formats = fileFormatsWith(XLSX_PACKAGES);
    const files = new SpoolFiles();
    const route: Route = {
      name: 'export',
      method: 'GET',
      path: 'export',
      operations: ['export'],
      handle: (exchange) => exportFile(exchange, formats, files),
    };
    routes.addForResources(() => [route]);
    openApi.describe(route.name, (context) => describeExport(context, formats));
  },
};

async function exportFile(exchange: Exchange, formats: readonly FileFormat[], files: SpoolFiles): Promise<Reply> {
  const { resource } = exchange;
  const format = exchange.takeChoice('format', FILE_FORMATS) ?? 'csv';
  if (!formats.includes(format))
    throw badQuery('format', `${format} is not offered until the server installs ${XLSX_PACKAGES.join(' and ')}`);
  const { query, first, rest } = await exchange.execute('export', async () => ({
    query: await exchange.query('export'),
    precondition: format === 'xlsx' ? fitsSheet(resource.limits) : undefined,
  }));

  const spool = new Spool(files);
  let start: string | Buffer;
  try {
    const columns = columnsOf(resource, addToOutline(outlineOf(query), resource, first));
    const zone = TimeZone.asked(exchange.input?.timeZone ?? 'UTC');
    const pieces = WRITERS[format]({ title: resource.label, columns, zone, first, rest });
    // The start of the file is made before the answer begins, so that an early failure still has its status.
    start = (await pieces.next()).value!;
    if (exchange.request.method === 'HEAD') await pieces.return();
    void spool.fill(pieces).then(() => rest.return());
  } catch (error) {
    await rest.return();
    throw error;
  }
  const file = new StreamableFile(streamOf(start, spool, rest), {
    type: format === 'xlsx' ? FILE_TYPES.xlsx : `${FILE_TYPES[format]}; charset=utf-8`,
    disposition: contentDisposition(`${resource.name}-${new Date().toISOString().slice(0, 10)}.${format}`),
  });
  return { body: file.setErrorLogger(() => undefined), headers: { 'X-Content-Type-Options': 'nosniff' } };
}

/** The adapters destroy it when the client leaves, and break the connection when it fails. */
function streamOf(start: string | Buffer, spool: Spool, rows: AsyncGenerator<unknown, void>): Readable {
  // The socket asks for more outside the request's context, which has the id for the log.
  const report = AsyncResource.bind((error: unknown) => logFailure('An export failed on the way', error));
  const pieces = spool.read();
  // `Readable.from` would tell that the client has left only with the next piece, which a zip file is slow to give.
  const stream = new Readable({
    read(): void {
      pieces.next().then(
        ({ done, value }) => stream.push(done ? null : value),
        (error: Error) => {
          if (!stream.destroyed) report(error);
          stream.destroy(error);
        },
      );
    },
    destroy(error, done): void {
      spool.close();
      void rows.return();
      done(error);
    },
  });
  stream.push(start);
  return stream;
}

function fitsSheet(limits: Limits): Precondition<number> {
  return async (countRows) => {
    if ((await countRows()) > limits.xlsxRows)
      throw pastLimit('There are too many rows for xlsx. Filter them, or use format=csv', 'xlsxRows', limits);
  };
}
