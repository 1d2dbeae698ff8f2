import { type EntityManager, isRaw } from '@mikro-orm/core';
import type { KeyedMappedResource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import { sampleOf } from '../../../resource/class-metadata.js';
import { toEntityValue } from '../../../resource/entity-values.js';
import { type Slot, slotsOf, splitInto, unwrap } from './slots.js';

/** A new row's values by column. A column that it lacks takes the database's default. */
export type NewRow = Record<string, unknown>;

interface NewSlot extends Slot {
  /** Whether the class sets it on a new entity. */
  initialized: boolean;
  required: boolean;
}

/** Completes rows as the ORM completes a new entity: with initial values, `onCreate` and `default`. */
export class NewRows {
  readonly #slots: NewSlot[];
  readonly #properties: ReadonlySet<string>;
  readonly #Entity: new () => Row;

  constructor(em: EntityManager, resource: KeyedMappedResource) {
    this.#Entity = resource.metadata.class as new () => Row;
    const sample = sampleOf(this.#Entity);
    this.#slots = slotsOf(em, resource).map((slot) => {
      const { property, mapping } = slot;
      const hasDefault =
        mapping.autoincrement || mapping.generated || mapping.defaultRaw !== undefined || mapping.default !== undefined;
      const initialized = resource.byProperty.get(property)!.kind === 'field' && Object.hasOwn(sample, property);
      return { ...slot, initialized, required: !mapping.nullable && !hasDefault };
    });
    this.#properties = new Set(this.#slots.map(({ property }) => property));
  }

  /** Whether every value has a column. Any other is for a setter or a hook of the entity. */
  accepts(row: Row): boolean {
    for (const property in row) if (!this.#properties.has(property)) return false;
    return true;
  }

  /** Nothing when the ORM has more to say: a required value is missing, or a value is raw SQL. */
  complete(em: EntityManager, row: Row): NewRow | undefined {
    let entity: Row | undefined;
    const columns: NewRow = {};
    for (const slot of this.#slots) {
      const { property, mapping, field } = slot;
      const given = row[property];
      if (field.parts) {
        if (given !== undefined) splitInto(columns, slot, given as string | null);
        else if (slot.required) return undefined;
        continue;
      }
      let value =
        given === undefined && slot.initialized
          ? unwrap((entity ??= new this.#Entity())[property])
          : toEntityValue(field, given);
      if (mapping.onCreate) value ??= unwrap(mapping.onCreate((entity ??= new this.#Entity()), em));
      if (value === undefined && !isRaw(mapping.default)) value = mapping.default ?? undefined;
      if (value === null || value === undefined) {
        if (slot.required) return undefined;
        if (value === null && mapping.nullable) columns[slot.columns[0]!.name] = null;
        continue;
      }
      if (typeof value === 'object' && isRaw(value)) return undefined;
      const { name, encode } = slot.columns[0]!;
      columns[name] = encode ? encode(value) : value;
    }
    return columns;
  }
}
