import { isDeepStrictEqual } from 'node:util';
import type { ImportReport } from '#wire';
import { sentenceOf } from '../../contract/errors.js';
import { stringifyJson } from '../../contract/json-number.js';
import { isObject, type Row } from '../../contract/values.js';
import { csvLine } from '../http-api.js';
import { PROBLEMS_COLUMN } from './destinations.js';
import type { RowError } from './entries.js';
import type { ImportContext, Item } from './import-context.js';
import { maskedRecord } from './preview.js';

/** It is part of a JSON answer, which must not fill the heap. */
const MOST_CHARACTERS = 8 * 1024 * 1024;
const LEFT_OUT = 'write-only values were left out, and must be entered again';

/**
 * The refused rows as the file has them, with their reasons in one more column. Write-only values are left out, as an
 * answer may be logged or stored.
 */
export class RefusedFile {
  readonly #lines: string[] = [];
  #length = 0;

  constructor(private readonly context: ImportContext) {}

  get file(): ImportReport['refusedRows'] {
    const { table } = this.context.contents;
    const rows = this.#lines.length;
    if (rows === 0) return undefined;
    if (!table) return { format: 'ndjson', text: this.#lines.join(''), rows };
    const header = csvLine(
      [PROBLEMS_COLUMN, ...this.#kept(table.titles.map((title) => title || null))],
      table.delimiter,
    );
    return { format: 'csv', text: header + this.#lines.join(''), rows };
  }

  add(item: Item, errors: readonly RowError[]): void {
    if (this.#length > MOST_CHARACTERS) return;
    const { resource, contents } = this.context;
    const given = recordOf(item);
    const shown = maskedRecord(resource, given, null);
    const secrets = Object.keys(given).filter((name) => !isDeepStrictEqual(given[name], shown[name]));
    const reasons = errors.map(({ column, message }) => sentenceOf(column ?? 'The row', message));
    const problems = [...reasons, ...(secrets.length > 0 ? [LEFT_OUT] : [])].join('; ');
    const line = contents.table
      ? csvLine([problems, ...this.#kept(this.#textsWithout(item, secrets))], contents.table.delimiter)
      : `${stringifyJson({ [PROBLEMS_COLUMN]: problems, ...shown })}\n`;
    this.#lines.push(line);
    this.#length += line.length;
  }

  #textsWithout(item: Item, secrets: readonly string[]): (string | null)[] {
    const { contents, destinations } = this.context;
    const names = destinations.writable().flatMap(({ name, member }) => (secrets.includes(member.name) ? name : []));
    const columns = names.map((name) => contents.columnAt(name));
    const { titles } = contents.table!;
    const texts = item.texts?.() ?? [];
    const length = Math.max(titles.length, texts.length);
    return Array.from({ length }, (_, at) => (columns.includes(titles[at]!) ? null : (texts[at] ?? null)));
  }

  /** A file that has come back before has the reasons of that time. */
  #kept(texts: readonly (string | null)[]): (string | null)[] {
    return texts.filter((_text, at) => this.context.contents.table!.titles[at] !== PROBLEMS_COLUMN);
  }
}

function recordOf({ body, lookups }: Item): Row {
  const named = lookups.map(({ relation, field, values }) => [
    `${relation.name}.${field.name}`,
    relation.toMany ? values : values[0],
  ]);
  return { ...(isObject(body) && body), ...(Object.fromEntries(named) as Row) };
}
