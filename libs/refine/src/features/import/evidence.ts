import { quoted } from '../../contract/errors.js';
import { Unsettled } from './question.js';

/** What a text means under each convention that it can be read by, such as a decimal point and a decimal comma. */
export type Readings<T extends string> = ReadonlyMap<T, string>;

/** What speaks for one reading where the file's own values do not decide. */
export interface Leanings<T> {
  /** The conventions of the caller's locale. */
  locale?: readonly T[];
  /** The convention that the text's own shape suggests. */
  usual?: T;
}

/** The conventions that every value seen so far can be read by: in one column, and in the whole file above it. */
export class Evidence<T extends string> {
  #possible?: readonly T[];

  constructor(private readonly file?: Evidence<T>) {}

  add(readings: Readings<T>): void {
    if (readings.size === 0) return;
    this.#possible = this.#among([...readings.keys()]);
    this.file?.add(readings);
  }

  /** Nothing when two readings remain. The column decides first, then the other columns, then the leanings. */
  choose(readings: Readings<T>, { locale = [], usual }: Leanings<T>): string | undefined {
    const soleOf = (conventions: readonly T[]): string | undefined => {
      const values = new Set(conventions.map((convention) => readings.get(convention)));
      return values.size === 1 ? [...values][0] : undefined;
    };
    const all = [...readings.keys()];
    const inColumn = this.#among(all);
    const decided = soleOf(all) ?? soleOf(inColumn);
    if (decided !== undefined) return decided;

    const inFile = this.file ? this.file.#among(inColumn) : [];
    const remaining = inFile.length > 0 ? inFile : inColumn;
    const local = locale.filter((convention) => inColumn.includes(convention));
    const hinted = soleOf(remaining) === undefined ? remaining.filter((convention) => convention === usual) : remaining;
    return soleOf([...local, ...hinted]);
  }

  /** Whether nothing in the column or the file speaks against a convention. */
  allows(convention: T): boolean {
    return this.#among([convention]).length > 0 && (this.file?.allows(convention) ?? true);
  }

  #among(conventions: readonly T[]): readonly T[] {
    return conventions.filter((convention) => this.#possible?.includes(convention) ?? true);
  }
}

export function ambiguous(text: string, parameter: 'decimal' | 'dateOrder', readings: Readings<string>): Unsettled {
  const choices = [...readings].map(([value, preview]) => ({ value, preview }));
  const told = choices.map(({ value, preview }) => `${preview} with ${parameter}=${value}`).join(', and ');
  return new Unsettled(`is ambiguous: ${quoted(text)} is ${told}. Add one of them to the request`, {
    parameter,
    choices,
  });
}
