import type { ImportQuestion } from '#wire';
import { badQuery, quoted } from '../../contract/errors.js';
import { isNumeric } from '../http-api.js';
import { TimeZone } from '../shared/time-zone.js';
import { type Destination, type Destinations, PROBLEMS_COLUMN } from './destinations.js';
import { currenciesOf, type Locale } from './locale/locale.js';
import { MOST_COLUMNS } from './sheet.js';

const WITH_UNIT = /^(.{1,200}?)\s*[([（]([^()[\]]{1,40})[)\]）]$/s;

const COUNT_COLUMN = /(^|\.)_count$/;

let measures: Set<string> | undefined;

/** What a header stands for: none if it is unknown, and several if it is too loose to tell. */
export interface Match {
  readonly destinations: readonly Destination[];
  readonly isSkipped?: boolean;
  /** What follows the name in brackets. */
  readonly unit?: string;
}

/** Tells what each header of a file stands for, by the parameter `columns` or else by its words. */
export class ColumnMap {
  /** Null for a column that is to be skipped. */
  readonly #asked = new Map<string, Destination | null>();

  constructor(
    readonly destinations: Destinations,
    pairs: readonly string[],
    private readonly locale: Locale | undefined,
  ) {
    for (const pair of pairs) {
      const [, header, name] = /^(.+):([^:]*)$/s.exec(pair) ?? [];
      if (header === undefined || name === undefined)
        throw badQuery('columns', `${quoted(pair)} must be Header:field, or Header: to skip the column`);
      const [destination, ...others] = name ? destinations.matching(name) : [null];
      if (destination === undefined || others.length > 0)
        throw badQuery('columns', `${quoted(name)} is not a field.${destinations.hintFor(name)}`);
      this.#asked.set(header.trim(), destination);
    }
  }

  /** How many columns the request reaches by their position. */
  get width(): number {
    const positions = [...this.#asked.keys()].map((header) => Number(/^#(\d+)$/.exec(header)?.[1] ?? 0));
    return Math.min(MOST_COLUMNS, Math.max(0, ...positions));
  }

  match(header: string, index?: number): Match {
    const position = index === undefined ? header : nameByPosition(index);
    const asked = this.#asked.get(this.#asked.has(position) ? position : header);
    if (asked === null || header === PROBLEMS_COLUMN) return { destinations: [], isSkipped: true };
    // An export may show counts, which nothing stores.
    if (!asked && COUNT_COLUMN.test(header) && !this.destinations.named(header))
      return { destinations: [], isSkipped: true };
    const [, name, unit] = WITH_UNIT.exec(header) ?? [];
    const destinations = asked ? [asked] : this.destinations.matching(header);
    if (destinations.length > 0 || !name || !unit) return { destinations, unit };
    return { destinations: this.destinations.matching(name).filter((found) => this.#isUnitOf(found, unit)), unit };
  }

  /** A header that the request names and the file lacks is a mistake in one of them. */
  refuseMissing(headers: readonly string[]): void {
    const missing = [...this.#asked.keys()].find((header) => !headers.includes(header));
    if (missing !== undefined) throw badQuery('columns', `the file has no column ${quoted(missing)}`);
  }

  /** Asks which of the destinations a column is, if it is not to be skipped. */
  questionOf(header: string, destinations: readonly Destination[]): ImportQuestion {
    const choices = destinations.map(({ name, member, field }) => ({
      value: `${header}:${name}`,
      preview: name === member.name ? member.label : `${member.label}: ${field.label}`,
    }));
    return { parameter: 'columns', choices: [...choices, { value: `${header}:` }] };
  }

  /** Anything else in brackets, as in `Price (old)` or `Price (thousands)`, may make it another column. */
  #isUnitOf({ field }: Destination, unit: string): boolean {
    if (field.type === 'timestamp') return TimeZone.statedAs(unit) !== undefined;
    return isNumeric(field) && (isMeasure(unit) || currenciesOf(unit, this.locale).length > 0);
  }
}

/** How `columns` names a column that has no header, or a repeated one. */
export function nameByPosition(index: number): string {
  return `#${index + 1}`;
}

function isMeasure(text: string): boolean {
  measures ??= new Set(
    Intl.supportedValuesOf('unit').flatMap((unit) =>
      (['short', 'long'] as const).flatMap((unitDisplay) =>
        new Intl.NumberFormat('en', { style: 'unit', unit, unitDisplay })
          .formatToParts(2)
          .flatMap(({ type, value }) => (type === 'unit' ? [value.toLowerCase()] : [])),
      ),
    ),
  );
  return measures.has(text.toLowerCase());
}
