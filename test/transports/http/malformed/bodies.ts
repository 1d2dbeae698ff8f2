import { gzipSync } from 'node:zlib';
import { encode } from '@msgpack/msgpack';
import { stringify } from 'csv-stringify/sync';
import { rawWorkbook, textCells } from '../../../features/import/workbooks.js';
import { textOf, type Values } from './values.js';

export interface Body {
  raw: Buffer;
  headers: Record<string, string>;
}

export const XLSX = 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet';

const xmlText = (value: unknown) => textOf(value).replaceAll('&', '&amp;').replaceAll('<', '&lt;');

function xmlOf(name: string, value: unknown): string {
  if (typeof value !== 'object' || value === null) return `<${name}>${xmlText(value)}</${name}>`;
  const children = Object.entries(value).map(([key, inner]) => xmlOf(Array.isArray(value) ? 'item' : key, inner));
  return `<${name}>${children.join('')}</${name}>`;
}

function tableOf(value: unknown): string[][] {
  const rows = [value].flat().map((row) => Object(row) as Record<string, unknown>);
  const names = [...new Set(rows.flatMap((row) => Object.keys(row)))].slice(0, 50);
  return [names, ...rows.map((row) => names.map((name) => textOf(row[name])))];
}

const ENCODERS: Record<string, (value: unknown) => string | Uint8Array | Promise<Buffer>> = {
  'application/xml': (value) => xmlOf(Array.isArray(value) ? 'items' : 'item', value),
  'text/csv': (value) => stringify(tableOf(value)),
  'application/msgpack': (value) => encode(value),
  'application/x-ndjson': (value) =>
    [value]
      .flat()
      .map((row) => JSON.stringify(row))
      .join('\n'),
  [XLSX]: (value) =>
    rawWorkbook(
      tableOf(value)
        .map((row) => `<row>${textCells(...row.map(xmlText))}</row>`)
        .join(''),
    ),
};

/** A value in a media type. Multipart holds it as a file in one of the others. */
export async function bodyOf(values: Values, value: unknown, type: string): Promise<Body> {
  const { dice } = values;
  if (type !== 'multipart/form-data')
    return { raw: Buffer.from(await (ENCODERS[type] ?? JSON.stringify)(value)), headers: { 'content-type': type } };
  const inner = dice.pick(['text/csv', 'application/json', XLSX]);
  const doubtful = (usual: string) => (dice.chance(15) ? values.badText() : usual);
  const name = dice.chance(15)
    ? `filename*=UTF-8''${dice.pick(['%00', '%ed%a0%80', '..%2f..%2fa', '%', '%0d%0a'])}`
    : `filename="${doubtful('data')}"`;
  const head = `--edge\r\nContent-Disposition: form-data; name="${doubtful('file')}"; ${name}\r\nContent-Type: ${doubtful(inner)}\r\n\r\n`;
  const part = Buffer.concat([Buffer.from(head), (await bodyOf(values, value, inner)).raw, Buffer.from('\r\n')]);
  const parts = dice.several(1, dice.chance(10) ? 3 : 1, () => part);
  return {
    raw: Buffer.concat([...parts, Buffer.from('--edge--\r\n')]),
    headers: { 'content-type': `${type}; boundary=edge` },
  };
}

/** The same body, damaged below the level of its values. */
export function damaged({ dice }: Values, { raw, headers }: Body): Body {
  const at = dice.between(0, raw.length);
  const splice = (bytes: Buffer, replaced: number) => ({
    raw: Buffer.concat([raw.subarray(0, at), bytes, raw.subarray(at + replaced)]),
    headers,
  });
  const labelled = (more: object, bytes = raw) => ({ raw: bytes, headers: { ...headers, ...more } });
  return dice.pick([
    () => splice(Buffer.alloc(0), raw.length),
    () => splice(Buffer.from([dice.between(0, 255)]), 1),
    () => splice(Buffer.from(dice.several(1, 8, () => dice.between(0, 255))), 0),
    () =>
      splice(
        Buffer.from(
          dice.pick(['['.repeat(5_000), '<a>'.repeat(5_000), '<!DOCTYPE a>', '&none;', '"', '\r\n--edge\r\n']),
        ),
        0,
      ),
    () => labelled({ 'content-encoding': dice.pick(['gzip', 'br', 'deflate', 'constructor']) }),
    () => labelled({ 'content-encoding': 'gzip' }, gzipSync(raw).subarray(0, at + 10)),
    () =>
      labelled({
        'content-type': dice.pick([...Object.keys(ENCODERS), 'multipart/form-data', 'text/plain', 'a', ';', undefined]),
      }),
    () =>
      labelled({ 'content-type': `${headers['content-type']}; charset=${dice.pick(['utf-16', 'none', '"', 'hex'])}` }),
  ])();
}
