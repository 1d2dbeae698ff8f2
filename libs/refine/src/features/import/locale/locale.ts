import { LRUCache } from 'lru-cache';
import { getLocale, listLocales } from 'numfmt';
import { badQuery, quoted } from '../../../contract/errors.js';
import { mapPaced } from '../../../contract/pacing.js';
import { Calendar } from './calendar.js';
import { CurrencySigns } from './currencies.js';
import { DateLanguage, type DateOrder, orderOf } from './date-language.js';

const ERA_LOCALES: Record<string, string> = { JP: 'ja-u-ca-japanese', TW: 'zh-TW-u-ca-roc' };

const locales = new LRUCache<string, Locale>({ max: 100, memoMethod: (tag) => new Locale(tag) });

/** How one language and region writes values. The costly parts are worked out when a file first needs them. */
export class Locale {
  readonly decimal: string;
  readonly group?: string;
  /** The orders of a date in numbers. A few locales have two. */
  readonly dateOrders: readonly DateOrder[];
  /** Whether it writes a time as `14.30`. */
  readonly hasDotInTime: boolean;
  /** The tag under which `numfmt` knows it, if it does. */
  readonly spreadsheetTag?: string;
  /** Whether the tag names a calendar, as `th-u-ca-gregory` does. */
  readonly statesCalendar: boolean;
  /** The tag's own, or else that of most who speak the language. */
  readonly #region: string;
  #currencies?: CurrencySigns;
  #dateLanguages?: DateLanguage[];

  constructor(readonly tag: string) {
    const parts = new Intl.NumberFormat(tag, { numberingSystem: 'latn' }).formatToParts(1_234_567.5);
    this.decimal = parts.find(({ type }) => type === 'decimal')!.value;
    this.group = parts.find(({ type }) => type === 'group')?.value;
    const styles = [{ dateStyle: 'short' }, {}] as const;
    this.dateOrders = styles.flatMap((style) => orderOf(new Intl.DateTimeFormat(tag, style)) ?? []);
    this.hasDotInTime = /\p{Nd}\.\p{Nd}/u.test(new Intl.DateTimeFormat(tag, { timeStyle: 'short' }).format(0));
    const { language, region, calendar } = new Intl.Locale(tag);
    this.statesCalendar = calendar !== undefined;
    this.#region = new Intl.Locale(tag).maximize().region ?? '';
    this.spreadsheetTag = [region ? `${language}-${region}` : language, language].find((name) => getLocale(name));
  }

  static of(tag: string): Locale {
    return locales.memo(tag);
  }

  /** The locale of the parameter. A browser may name a language that `Intl` has no data for, which states nothing. */
  static asked(text: string): Locale | undefined {
    try {
      const [tag] = Intl.DateTimeFormat.supportedLocalesOf(text.replaceAll('_', '-'));
      return tag === undefined ? undefined : Locale.of(tag);
    } catch {
      throw badQuery('locale', `${quoted(text)} is not a locale. Use a tag such as de or pt-BR`);
    }
  }

  get currencies(): CurrencySigns {
    return (this.#currencies ??= new CurrencySigns(this.tag, this.#region));
  }

  /** In its own calendar first, if it has one, and then in the Gregorian. */
  get dateLanguages(): readonly DateLanguage[] {
    return (this.#dateLanguages ??= [
      ...new Set([
        new Intl.DateTimeFormat(this.tag).resolvedOptions().calendar.replace('iso8601', 'gregory'),
        'gregory',
      ]),
    ].map((name) => new DateLanguage(this.tag, Calendar.of(name))));
  }

  /** For the dates that name an era, where offices count years so beside the Gregorian ones. */
  get eraLanguage(): DateLanguage | undefined {
    const tag = ERA_LOCALES[this.#region];
    return tag === undefined ? undefined : Locale.of(tag).dateLanguages[0];
  }

  /** The tag of the same locale in one calendar. */
  tagIn({ name }: Calendar): string {
    return new Intl.Locale(this.tag, { calendar: name }).toString();
  }
}

let languages: readonly Locale[] | undefined;
let learning: Promise<unknown> | undefined;

/** The languages that spreadsheet programs come in. */
export function spreadsheetLanguages(): readonly Locale[] {
  return (languages ??= listLocales()
    .filter((tag) => !tag.includes('-'))
    .map((tag) => new Locale(tag)));
}

/** Learning them all takes half a second, once. This lets other requests run meanwhile. */
export async function learnSpreadsheetLanguages(): Promise<void> {
  await (learning ??= Promise.resolve(mapPaced(spreadsheetLanguages(), ({ dateLanguages }) => dateLanguages)));
}

/** The codes that a currency's sign can stand for, in the caller's locale or internationally. */
export function currenciesOf(sign: string, locale: Locale | undefined): readonly string[] {
  const codes = [...(locale?.currencies.codesOf(sign) ?? []), ...Locale.of('en').currencies.codesOf(sign)];
  // `50¢` is half of the unit that a price is in.
  return codes.length === 0 && /^(?!¢)\p{Sc}$/u.test(sign) ? [sign] : codes;
}
