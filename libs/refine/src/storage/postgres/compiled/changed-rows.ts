import { type EntityManager, isRaw } from '@mikro-orm/core';
import type { Field, KeyedMappedResource } from '../../../contract/resource.js';
import type { RowChange } from '../../../contract/store.js';
import type { Id, Row } from '../../../contract/values.js';
import { toEntityValue } from '../../../resource/entity-values.js';
import { isPlainColumn } from './columns.js';
import { type Slot, slotsOf, splitInto, unwrap, valueIn } from './slots.js';

/** What one statement writes. */
export interface Assignments {
  /** For each id, the new values by column. */
  rows: Map<Id, Row>;
  /** The columns of which one must differ for a row to be written. */
  compared: Field[];
  /** The columns that are written along with those. */
  stamped: Field[];
}

/** Completes changes as the ORM completes a changed entity: with its `onUpdate` values. */
export class ChangedRows {
  readonly #writable: Slot[];
  readonly #properties: ReadonlySet<string>;
  readonly #automatic: Slot[];
  readonly #unique: ReadonlySet<string>;

  constructor(
    em: EntityManager,
    private readonly resource: KeyedMappedResource,
  ) {
    const slots = slotsOf(em, resource);
    this.#automatic = slots.filter(({ mapping }) => mapping.onUpdate);
    const refused = new Set(slots.filter((slot) => !isWritable(resource, slot)).map(({ property }) => property));
    this.#writable = slots.filter(({ property }) => !refused.has(property));
    this.#properties = new Set(this.#writable.map(({ property }) => property));
    const embedded = resource.metadata.hasUniqueProps ? slots.filter(({ inner }) => inner.length > 0) : [];
    this.#unique = new Set([...resource.uniqueKeys.flat(), ...embedded].map(({ property }) => property));
  }

  /** Nothing when the ORM has more to say: a value is no plain column's, or is raw SQL. */
  complete(em: EntityManager, changes: readonly RowChange[], stamps: Row): Assignments | undefined {
    const given = new Set<string>();
    for (const { values } of changes) for (const property in values) given.add(property);
    if (given.size === 0 || ![...given, ...Object.keys(stamps)].every((one) => this.#properties.has(one))) return;
    // Rows are looked up by the text of one column. And the ORM orders the rows that hand unique values on.
    if (changes.length > 1 && (this.resource.id.parts || [...given].some((one) => this.#unique.has(one)))) return;

    const compared = this.#writable.filter(({ property }) => given.has(property));
    const stamped = this.#writable.filter(({ property }) => property in stamps && !given.has(property));
    const rows = new Map<Id, Row>();
    for (const { id, values } of changes) {
      const row: Row = {};
      for (const slot of compared) {
        const value = valueIn(values, slot);
        // What a new embeddable lacks is for its class to fill in.
        if (value === undefined && values[slot.property] !== undefined) return undefined;
        assign(row, slot, value);
      }
      for (const slot of stamped) assign(row, slot, valueIn(stamps, slot));
      for (const slot of this.#automatic) {
        const value = unwrap(slot.mapping.onUpdate!({}, em));
        if (value === undefined || (typeof value === 'object' && isRaw(value))) return undefined;
        put(row, slot, value);
      }
      rows.set(id, row);
    }
    return { rows, compared: partsIn(compared), stamped: partsIn([...stamped, ...this.#automatic]) };
  }
}

/** The app's own type and an embeddable in JSON are compared by their values, which SQL cannot do. */
function isWritable(
  { metadata, byProperty }: KeyedMappedResource,
  { property, mapping, field, columns }: Slot,
): boolean {
  const { primary, version, generated, onUpdate } = mapping;
  if (primary || version || generated || onUpdate || field.type === 'fulltext') return false;
  const member = byProperty.get(property)!;
  if (property === metadata.root.discriminatorColumn || (member.kind === 'field' && takesInputs(member))) return false;
  return columns.every(({ part }) => isPlainColumn(part));
}

/** Whether an embeddable has a write-only input, which is for a setter of its class. */
function takesInputs({ type, shape, source }: Field): boolean {
  return type === 'embedded' ? shape!.fields.some(takesInputs) : source === 'transient';
}

function assign(row: Row, slot: Slot, value: unknown): void {
  if (value === undefined) return;
  if (slot.field.parts) splitInto(row, slot, value as string | null);
  else put(row, slot, toEntityValue(slot.field, value));
}

function put(row: Row, { columns }: Slot, value: unknown): void {
  const { name, encode } = columns[0]!;
  row[name] = value !== null && encode ? encode(value) : value;
}

function partsIn(slots: readonly Slot[]): Field[] {
  return slots.flatMap(({ columns }) => columns.map(({ part }) => part));
}
