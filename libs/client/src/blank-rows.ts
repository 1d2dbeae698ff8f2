import { ApiError } from './api-error.js';

/** `useImport` sends its next row as soon as one is answered, which nobody does with a form. */
const NEXT_ROW_MS = 1_000;

/** `useImport` reads a blank line, such as the end of a file, as a row with one empty cell. */
export function isBlankLine(row: unknown): boolean {
  const cells: unknown[] = Object.values(row ?? {});
  return cells.includes('') && cells.every((cell) => cell === '' || cell === undefined);
}

/**
 * With `batchSize: 1`, a blank line arrives as a create, and looks just like an empty form, which must be sent. It is
 * told by what came before: a row with the same columns, answered a moment ago.
 */
export class RowByRow {
  #last?: { columns: string; answeredAt: number };

  /** Sends a create, unless it is a blank line of a file. */
  async create<T>(resource: string, row: unknown, send: () => Promise<T>): Promise<T | undefined> {
    const columns = JSON.stringify([resource, Object.keys(row ?? {})]);
    if (isBlankLine(row)) {
      const follows = this.#last?.columns === columns && Date.now() - this.#last.answeredAt < NEXT_ROW_MS;
      // The cells that a blank line lacks are undefined, which tells it from a program's own empty text.
      if (follows && Object.values(row as object).includes(undefined)) return undefined;
      if ('id' in (row as object)) throw new ApiError('The row is blank', 422);
      return send();
    }
    try {
      return await send();
    } finally {
      this.#last = { columns, answeredAt: Date.now() };
    }
  }
}
