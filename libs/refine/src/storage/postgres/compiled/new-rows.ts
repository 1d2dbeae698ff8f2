import { type EntityManager, isRaw } from '@mikro-orm/core';
import type { KeyedMappedResource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import { sampleOf } from '../../../resource/class-metadata.js';
import { hasOwnType } from '../../../resource/column-types.js';
import { toEntityValue } from '../../../resource/entity-values.js';
import { type Entity, entityDataOf } from '../../orm/entities.js';
import { jsonTextOf } from '../../orm/write-digits.js';
import { isPlainColumn } from './columns.js';
import { type Slot, slotsOf, splitInto, unwrap, valueIn } from './slots.js';

/** A new row's values by column. A column that it lacks takes the database's default. */
export type NewRow = Record<string, unknown>;

interface NewSlot extends Slot {
  /** Whether it is a field, and not a link. */
  isField: boolean;
  /** Whether the class sets it on a new entity. */
  initialized: boolean;
  required: boolean;
}

/** Completes rows as the ORM completes a new entity: with initial values, `onCreate`, `default` and its discriminator. */
export class NewRows {
  /** Whether some values are the text of their column, which JSON cannot tell from a string in a JSON column. */
  readonly hasTexts: boolean;
  readonly #slots: NewSlot[];
  readonly #properties: ReadonlySet<string>;
  readonly #Entity: new () => Entity;
  readonly #hasEmbeddables: boolean;

  constructor(
    em: EntityManager,
    private readonly resource: KeyedMappedResource,
  ) {
    this.#Entity = resource.metadata.class as new () => Entity;
    const sample = sampleOf(this.#Entity);
    this.#slots = slotsOf(em, resource).map((slot) => {
      const { property, mapping } = slot;
      const hasDefault =
        mapping.autoincrement || mapping.generated || mapping.defaultRaw !== undefined || mapping.default !== undefined;
      const isField = resource.byProperty.get(property)!.kind === 'field';
      const initialized = isField && Object.hasOwn(sample, property);
      return { ...slot, isField, initialized, required: !mapping.nullable && !hasDefault };
    });
    this.#properties = new Set(this.#slots.map(({ property }) => property));
    this.#hasEmbeddables = resource.fields.some(({ type }) => type === 'embedded');
    this.hasTexts = this.#slots.some(({ columns }) => !columns.every(({ part }) => isPlainColumn(part)));
  }

  /** Whether every value has a column. Any other is for a setter or a hook of the entity. */
  accepts(row: Row): boolean {
    for (const property in row) if (!this.#properties.has(property)) return false;
    return true;
  }

  /** Nothing when the ORM has more to say: a required value is missing, or a value is raw SQL. */
  complete(em: EntityManager, row: Row): NewRow | undefined {
    const { root, discriminatorValue } = this.resource.metadata;
    const made = this.#hasEmbeddables ? this.#entityOf(em, row) : undefined;
    let entity = made;
    const columns: NewRow = {};
    for (const slot of this.#slots) {
      const { property, mapping, field } = slot;
      const given = row[property];
      if (field.parts) {
        if (given !== undefined) splitInto(columns, slot, given as string | null);
        else if (slot.required) return undefined;
        continue;
      }
      let value: unknown;
      if (property === root.discriminatorColumn) {
        if (given !== undefined && String(given as string) !== String(discriminatorValue)) return undefined;
        value = discriminatorValue;
      } else if (made && slot.isField) {
        value = unwrap(valueIn(made, slot));
      } else {
        value =
          given === undefined && slot.initialized
            ? unwrap((entity ??= new this.#Entity())[property])
            : toEntityValue(field, given);
        if (mapping.onCreate) value ??= unwrap(mapping.onCreate((entity ??= new this.#Entity()), em));
        if (value === undefined && !isRaw(mapping.default)) value = mapping.default ?? undefined;
      }
      if (slot.required && (value === null || value === undefined)) return undefined;
      if (value === undefined || (value === null && !mapping.nullable)) continue;
      const encoded = field.type === 'embedded' && value ? jsonTextOf(em, made!, mapping) : encode(slot, value);
      if (encoded === undefined) return undefined;
      columns[slot.columns[0]!.name] = encoded;
    }
    return columns;
  }

  /** An embeddable has initial values and defaults of its own, at any depth, so the ORM is left to fill those in. */
  #entityOf(em: EntityManager, row: Row): Entity {
    const { resource } = this;
    const fields = Object.entries(row).filter(([property]) => resource.byProperty.get(property)!.kind === 'field');
    const { mapped } = entityDataOf(em, resource, Object.fromEntries(fields));
    return em.fork().create<Entity>(this.#Entity, mapped as never, { partial: true, persist: false });
  }
}

/** The app's own type is given a null too, as the ORM gives it one. */
function encode({ columns, isField, mapping }: NewSlot, value: unknown): unknown {
  if (value === null && !(isField && hasOwnType(mapping))) return null;
  if (isRaw(value)) return undefined;
  const encoder = columns[0]!.encode;
  const encoded = encoder ? encoder(value) : value;
  return isRaw(encoded) ? undefined : encoded;
}
