import type { OutputRecord } from '../../../contract/hooks.js';
import { emptyQuery, type QueryInput } from '../../../contract/query-input.js';
import type { Resource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import type { Conflict, Unit } from '../../core-api.js';
import type { SelectedField } from '../documents/prepared.js';
import { bodyArgumentOf } from '../reads/arguments.js';
import { addExtras, queriesOf } from '../reads/extra-queries.js';
import { RecordSelection, refuseExtras } from '../reads/selection.js';
import type { Step } from '../step.js';
import type { Batch } from './batches.js';

type Write = (unit: Unit, query: QueryInput) => Promise<OutputRecord | OutputRecord[]>;

/** With `onConflict` it is an upsert, and that is its default. */
export function planCreate(resource: Resource, field: SelectedField, onConflict?: 'update'): Step {
  const given = bodyArgumentOf(field, 'input')!;
  return planAnswered(resource, selectionOf(field), [given.data], async (unit, query) => {
    const input = { data: given.data, conflict: conflictIn(given, onConflict), query };
    return (await unit.execute({ resource, operation: 'create', input })).record;
  });
}

export function planCreateMany(resource: Resource, field: SelectedField, onConflict?: 'update'): Step {
  const given = bodyArgumentOf(field, 'input')!;
  const items = given.items as unknown[];
  return planAnswered(resource, selectionOf(field), items, async (unit, query) => {
    const input = { items, conflict: conflictIn(given, onConflict), query };
    return (await unit.execute({ resource, operation: 'createMany', input })).records;
  });
}

/** A write of one existing record. */
export function planWrite(resource: Resource, operation: Batch, field: SelectedField): Step {
  const { id, data } = bodyArgumentOf(field, 'input')!;
  const selection = selectionOf(field);
  if (operation === 'delete' || operation === 'purge') refuseExtras(selection);
  return planAnswered(resource, selection, [data], (unit, query) =>
    unit.execute({ resource, operation, input: { id, data, query } }),
  );
}

export function selectionOf(field: SelectedField): RecordSelection {
  return new RecordSelection(emptyQuery(), [field]);
}

/** A write that answers with its records. */
export function planAnswered(
  resource: Resource,
  selection: RecordSelection,
  items: readonly unknown[],
  write: Write,
): Step {
  return {
    resource,
    items,
    queries: queriesOf(selection, 'read'),
    slots: selection.slots,
    needsTransaction: selection.extras.length > 0,
    async run(unit) {
      const records = await write(unit, selection.query);
      if (selection.extras.length > 0) await addExtras(unit, resource, selection, records);
      return records;
    },
  };
}

function conflictIn({ onConflict, key }: Row, byDefault: 'update' | undefined): Conflict | undefined {
  return byDefault && ({ onConflict: onConflict ?? byDefault, key: key ?? undefined } as Conflict);
}
