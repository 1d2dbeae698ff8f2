import type { Limits } from '../../contract/limits.js';
import { arrayOf, choiceOf, TEXT } from '../../contract/schema.js';
import type { Exchange, ParameterDoc } from '../http-api.js';
import { FILE_FORMATS, type FileFormat } from '../shared/file-types.js';
import { TimeZone } from '../shared/time-zone.js';
import { type Conventions, DECIMAL_MARKS } from './conventions.js';
import { DATE_ORDERS } from './locale/date-language.js';
import { Locale } from './locale/locale.js';

const TOTALS_CHOICES = ['skip', 'keep'] as const;

/** All that decides how a file is read. */
export interface FileSettings extends Conventions {
  readonly limits: Limits;
  readonly offered: readonly FileFormat[];
  readonly ignoresUnknown: boolean;
  /** Whether rows may change existing records. */
  readonly updates: boolean;
  readonly format?: FileFormat;
  readonly encoding?: string;
  readonly sheet?: string;
  readonly totals?: (typeof TOTALS_CHOICES)[number];
  /** Each is `Header:field`, or `Header:` to skip the column. */
  readonly columns?: readonly string[];
}

/** Those besides `format`, whose choices depend on what is installed. */
export const READ_PARAMETERS: ParameterDoc[] = [
  { name: 'locale', description: 'How the file writes numbers and dates, such as de or pt-BR.', schema: TEXT },
  { name: 'tz', description: 'The zone of times that state none, such as Europe/Paris.', schema: TEXT },
  { name: 'decimal', description: 'Settles a number such as 1,234.', schema: choiceOf(...DECIMAL_MARKS) },
  { name: 'dateOrder', description: 'Settles a date such as 03/04/2026.', schema: choiceOf(...DATE_ORDERS) },
  { name: 'encoding', description: 'The character set, if it is not UTF-8 and has no byte order mark.', schema: TEXT },
  { name: 'sheet', description: 'The name of the sheet in a workbook.', schema: TEXT },
  { name: 'totals', description: 'Settles a row that may be totals.', schema: choiceOf(...TOTALS_CHOICES) },
  { name: 'columns', description: 'Header:field maps a column, and Header: skips it.', schema: arrayOf(TEXT) },
];

export function takeReadSettings(exchange: Exchange, offered: readonly FileFormat[], updates: boolean): FileSettings {
  const [locale, tz] = [exchange.take('locale'), exchange.take('tz')];
  return {
    offered,
    updates,
    limits: exchange.resource.limits,
    ignoresUnknown: exchange.call.pipeline.options.unknownFields === 'ignore',
    format: exchange.takeChoice('format', FILE_FORMATS),
    locale: locale === undefined ? undefined : Locale.asked(locale),
    tz: tz === undefined ? undefined : TimeZone.asked(tz),
    decimal: exchange.takeChoice('decimal', DECIMAL_MARKS),
    dateOrder: exchange.takeChoice('dateOrder', DATE_ORDERS),
    encoding: exchange.take('encoding'),
    sheet: exchange.take('sheet'),
    totals: exchange.takeChoice('totals', TOTALS_CHOICES),
    columns: exchange.takeList('columns'),
  };
}
