import { isInstalled } from '../../contract/optional-peer.js';

/** The formats of export and import, by their extension. */
export const FILE_TYPES = {
  csv: 'text/csv',
  xlsx: 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet',
  json: 'application/json',
  ndjson: 'application/x-ndjson',
} as const;

export type FileFormat = keyof typeof FILE_TYPES;

export const FILE_FORMATS = Object.keys(FILE_TYPES) as FileFormat[];

/** The file formats that can be served, given the packages that xlsx needs. */
export function fileFormatsWith(xlsxPackages: readonly string[]): FileFormat[] {
  return FILE_FORMATS.filter((format) => format !== 'xlsx' || xlsxPackages.every(isInstalled));
}
