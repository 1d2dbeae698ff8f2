import { format, getFormatFromId, getFormatInfo, TOKEN_DURATION, tokenize } from 'numfmt';
import { Invalid } from '../core-api.js';
import { dateOfSerial } from '../shared/excel-dates.js';
import { TimeZone } from '../shared/time-zone.js';
import type { Locale } from './locale/locale.js';

/** Excel's own limit. */
const LONGEST_CODE = 255;
const DAYS_FROM_1900_TO_1904 = 1_462;
/** The built-in date formats that show whatever the reader's computer is set to. */
const SYSTEM_DATES: Record<number, string> = { 14: 'yyyy-mm-dd', 22: 'yyyy-mm-dd hh:mm' };

export interface FormatContext {
  readonly from1904: boolean;
  readonly locale?: Locale;
  /** The zone of a time whose format names none. */
  readonly zone?: TimeZone;
}

interface Meaning {
  readonly code: string;
  readonly kind: 'general' | 'number' | 'date' | 'datetime' | 'time' | 'duration';
  readonly decimals: number;
  readonly zone?: TimeZone;
}

/** A workbook's number format: what it makes of a number, and how it shows it. */
export class CellFormat {
  #known?: Meaning;

  /** `written` is a code, or the number of a built-in one. It is parsed only if a cell needs it. */
  constructor(
    private readonly written: string | number,
    private readonly context: FormatContext,
  ) {}

  get kind(): Meaning['kind'] {
    return this.#meaning.kind;
  }

  get isNumber(): boolean {
    return this.kind === 'general' || this.kind === 'number';
  }

  /** How many decimals of the value are shown. */
  get decimals(): number {
    return this.#meaning.decimals;
  }

  /** The zone that the format names, as in `hh:mm "Europe/Paris"`. */
  get zone(): TimeZone | undefined {
    return this.#meaning.zone;
  }

  /** What a spreadsheet shows, or nothing if that would lose the value. */
  show(value: number): string | undefined {
    const { from1904, locale } = this.context;
    const serial = from1904 && this.kind.startsWith('date') ? value + DAYS_FROM_1900_TO_1904 : value;
    const options = { locale: locale?.spreadsheetTag ?? 'en', throws: false, invalid: '', overflow: '', nbsp: false };
    return format(this.#meaning.code, serial, options).trim() || undefined;
  }

  /** The day and the time that a number stands for. */
  clockOf(serial: number): { day: string; time: string } | Invalid {
    const iso = dateOfSerial(serial, this.context.from1904).toJSON() as string | null;
    if (iso?.length !== 24) return new Invalid('is a date that is out of range');
    return { day: iso.slice(0, 10), time: iso.slice(11, 23).replace('.000', '') };
  }

  get #meaning(): Meaning {
    return (this.#known ??= meaningOf(this.written, this.context));
  }
}

function meaningOf(written: string | number, { locale, zone }: FormatContext): Meaning {
  const tag = locale?.spreadsheetTag;
  const code =
    typeof written === 'string'
      ? written
      : ((tag ? undefined : SYSTEM_DATES[written]) ?? getFormatFromId(written, tag));
  const { type, maxDecimals, isPercent } = getFormatInfo(code.length > LONGEST_CODE ? 'General' : code);
  if (type === 'error' || type === 'text' || /^(general)?$/i.test(code) || code.length > LONGEST_CODE)
    return { code: 'General', kind: 'general', decimals: Infinity };
  if (type !== 'date' && type !== 'datetime' && type !== 'time') {
    const isRounded = type !== 'general' && type !== 'scientific' && type !== 'fraction';
    return { code, kind: 'number', decimals: isRounded ? maxDecimals + (isPercent ? 2 : 0) : Infinity };
  }
  const tokens = tokenize(code);
  const named = tokens.map(({ value }) => TimeZone.statedAs(String(value).trim())).find(Boolean);
  const kind = tokens.some((token) => token.type === TOKEN_DURATION) ? 'duration' : type;
  return { code, kind, decimals: Infinity, zone: type === 'datetime' ? (named ?? zone) : undefined };
}
