import type { ImportQuestion } from '#wire';
import { isObject, type Row } from '../../contract/values.js';
import { findByKey, idOf, scopeOf } from '../core-api.js';
import type { CreatedIds } from './created-ids.js';
import {
  type Fault,
  type ImportContext,
  type Item,
  matchesRecords,
  RefusedRows,
  updatesRecords,
} from './import-context.js';
import { KeyIndex } from './key-index.js';
import type { RowSubmission } from './lookups.js';

const EXISTS =
  'belongs to a record that exists. Set onConflict to update it, to ignore the row, or to copy it as a new record';
const WHAT_TO_DO: ImportQuestion = {
  parameter: 'onConflict',
  choices: [{ value: 'update' }, { value: 'ignore' }, { value: 'copy' }],
};
const TRASHED = 'belongs to a record that has been deleted. Restore that first, or remove the row';

/** Tells which stored record each row of a file stands for. */
export class FileKeys {
  /** The first row that has each key. */
  readonly #rows = new KeyIndex();
  readonly #isById: boolean;

  constructor(
    private readonly context: ImportContext,
    private readonly created: CreatedIds,
  ) {
    this.#isById = (context.options.key?.join() ?? 'id') === 'id';
  }

  /** Gives the stored row for each item that has one, and refuses those whose key must not be written. */
  async match(items: readonly Item[], submissions: readonly RowSubmission[]): Promise<(Row | undefined)[]> {
    const { unit, resource, options } = this.context;
    const search = { names: options.key, lock: updatesRecords(options) };
    const matches = await findByKey(unit.call, scopeOf(resource), submissions, search);
    const faults: Fault[] = [];
    const rows = matches.map(({ key, row, trashed }, index) => {
      const item = items[index]!;
      const first = key === undefined ? item.row : this.#rows.add(key, item.row);
      const isNew = row && this.#isById && this.created.has(idOf(resource, row));
      const found = isNew || options.onConflict === 'copy' ? undefined : row;
      if (first !== item.row) faults.push(this.#fault(item, `is the same as in row ${first}`));
      else if (found && trashed) faults.push(this.#fault(item, TRASHED));
      else if (found && !matchesRecords(options)) faults.push(this.#fault(item, EXISTS, WHAT_TO_DO));
      return found;
    });
    RefusedRows.throwIfAny(faults);
    return rows;
  }

  #fault(item: Item, reason: string, question?: ImportQuestion): Fault {
    const { options, resource, contents } = this.context;
    const hasId = isObject(item.body) && item.body.id !== undefined;
    const members = resource.uniqueKeys[0]!.map(({ property }) => resource.byProperty.get(property)!.name);
    const names = this.#isById ? (hasId ? ['id'] : members) : options.key!;
    const [column, ...others] = names.map((name) => contents.columnAt(name));
    const message = others.length > 0 ? `with ${others.join(' and ')} ${reason}` : reason;
    return [item, { column: column!, message, ...(question && { question }) }];
  }
}
