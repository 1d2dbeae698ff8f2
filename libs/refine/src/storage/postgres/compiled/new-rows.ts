import { type EntityManager, type EntityProperty, isRaw, Reference } from '@mikro-orm/core';
import type { Field, KeyedMappedResource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import { sampleOf } from '../../../resource/class-metadata.js';
import { convert } from '../../../resource/convert.js';
import { toEntityValue } from '../../../resource/entity-values.js';
import { partsOf, splitId } from '../../../resource/ids.js';
import { storedField } from '../../../resource/keys.js';
import { type Encoder, encoderOf } from './columns.js';

/** A new row's values by column. A column that it lacks takes the database's default. */
export type NewRow = Record<string, unknown>;

interface Slot {
  property: string;
  mapping: EntityProperty;
  field: Field;
  /** Whether the class sets it on a new entity. */
  initialized: boolean;
  required: boolean;
  columns: { name: string; part: Field; encode?: Encoder }[];
}

/** Completes rows as the ORM completes a new entity: with initial values, `onCreate` and `default`. */
export class NewRows {
  readonly #slots: Slot[] = [];
  readonly #properties = new Set<string>();
  readonly #Entity: new () => Row;

  constructor(em: EntityManager, resource: KeyedMappedResource) {
    this.#Entity = resource.metadata.class as new () => Row;
    const sample = sampleOf(this.#Entity);
    for (const mapping of resource.metadata.props) {
      const property = mapping.name as string;
      const member = resource.byProperty.get(property);
      const field = storedField(member);
      if (!field || mapping.persist === false || mapping.formula) continue;
      const columns = partsOf(field).map((part) => ({
        name: part.column!.name,
        part,
        encode: encoderOf(part, em.getPlatform()),
      }));
      const hasDefault =
        mapping.autoincrement || mapping.generated || mapping.defaultRaw !== undefined || mapping.default !== undefined;
      this.#slots.push({
        property,
        mapping,
        field,
        columns,
        initialized: member!.kind === 'field' && Object.hasOwn(sample, property),
        required: !mapping.nullable && !hasDefault,
      });
      this.#properties.add(property);
    }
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

function unwrap(value: unknown): unknown {
  return typeof value === 'object' && value !== null ? Reference.unwrapReference(value) : value;
}

function splitInto(row: NewRow, { columns }: Slot, id: string | null): void {
  const texts = id === null ? undefined : splitId(id);
  columns.forEach(({ name, part, encode }, index) => {
    const value = texts ? toEntityValue(part, convert(part, texts[index])) : null;
    row[name] = value !== null && encode ? encode(value) : value;
  });
}
