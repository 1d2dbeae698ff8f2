import { isDeepStrictEqual } from 'node:util';
import type { ImportReport } from '#wire';
import { sentenceOf } from '../../contract/errors.js';
import { stringifyJson } from '../../contract/json-number.js';
import { isObject, type Row } from '../../contract/values.js';
import { cellText, csvLine } from '../http-api.js';
import { PROBLEMS_COLUMN } from './destinations.js';
import type { RowError } from './entries.js';
import type { ImportContext, Item } from './import-context.js';
import { isSecret, maskedRecord } from './preview.js';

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

  /** `links` replace those of the row. */
  add(item: Item, errors: readonly RowError[], links: Row): void {
    if (this.#length > MOST_CHARACTERS) return;
    const reasons = errors.map(({ column, message }) => sentenceOf(column ?? 'The row', message));
    const problems = (hasSecrets: boolean): string => [...reasons, ...(hasSecrets ? [LEFT_OUT] : [])].join('; ');
    const line = this.context.contents.table ? this.#csvOf(item, links, problems) : this.#jsonOf(item, links, problems);
    this.#lines.push(line);
    this.#length += line.length;
  }

  #jsonOf(item: Item, links: Row, problems: (hasSecrets: boolean) => string): string {
    const given = { ...recordOf(item), ...links };
    const shown = maskedRecord(this.context.resource, given, null);
    return `${stringifyJson({ [PROBLEMS_COLUMN]: problems(!isDeepStrictEqual(given, shown)), ...shown })}\n`;
  }

  #csvOf(item: Item, links: Row, problems: (hasSecrets: boolean) => string): string {
    const { resource, contents } = this.context;
    const { titles, destinations, delimiter } = contents.table!;
    const given = recordOf(item);
    const shown = maskedRecord(resource, given, null);
    const texts = item.texts?.() ?? [];
    let hasSecrets = false;
    const cells = Array.from({ length: Math.max(titles.length, texts.length) }, (_, at) => {
      const [text = null, name = ''] = [texts[at], destinations[at]?.name];
      if (text === null || !name) return text;
      if (name in links) return cellText(links[name], undefined);
      if (!isSecret(resource, name) && isDeepStrictEqual(given[name], shown[name])) return text;
      hasSecrets = true;
      return null;
    });
    return csvLine([problems(hasSecrets), ...this.#kept(cells)], delimiter);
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
