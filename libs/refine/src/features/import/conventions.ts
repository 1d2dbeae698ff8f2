import type { TimeZone } from '../shared/time-zone.js';
import type { Evidence } from './evidence.js';
import type { DateOrder } from './locale/date-language.js';
import type { Locale } from './locale/locale.js';

export const DECIMAL_MARKS = ['point', 'comma'] as const;

export type DecimalMark = (typeof DECIMAL_MARKS)[number];

/** What the request says of how values are written. */
export interface Conventions {
  readonly decimal?: DecimalMark;
  readonly dateOrder?: DateOrder;
  readonly locale?: Locale;
  readonly tz?: TimeZone;
}

/** The same, with what the file and the header of one column say. */
export interface ColumnConventions extends Conventions {
  readonly isCommaSeparated?: boolean;
  readonly marksInFile?: Evidence<DecimalMark>;
  readonly ordersInFile?: Evidence<DateOrder>;
  /** What stands in brackets after the header, as in `Price (EUR)` and `Sent (UTC)`. */
  readonly unit?: string;
}
