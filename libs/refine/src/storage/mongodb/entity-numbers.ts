import type { EntityManager } from '@mikro-orm/core';
import type { ClientSession } from 'mongodb';
import type { Field, KeyedMappedResource } from '../../contract/resource.js';
import { isObject, type Row } from '../../contract/values.js';
import { withoutChange } from '../../patches/orm-entity-state.js';
import { idOfEntity, type Entity } from '../orm/entities.js';
import { someInside } from '../orm/json-columns.js';
import { collectionOf, type Document, holding } from './driver.js';
import { journalOf } from './journal.js';
import { isBsonNumber, withBsonNumbers } from './numbers.js';
import { toStored } from './values.js';

/** Gives entities that may be written a `JsonNumber` for each Long and Decimal128, which is stored as it was. */
export async function restoreBsonNumbers(
  em: EntityManager,
  resource: KeyedMappedResource,
  entities: readonly Entity[],
): Promise<void> {
  const { fields, metadata } = resource;
  const documents = new Map<string, Document>();
  const keyOf = (entity: Entity): unknown => toStored(resource.id, idOfEntity(resource, entity), em.getPlatform());
  // An embeddable is written whole, with whatever its `double` properties have rounded.
  if (entities.length > 0 && fields.some((field) => field.type === 'embedded' && hasDouble(field))) {
    const read = (session?: ClientSession): Promise<Document[]> =>
      collectionOf(em, metadata)
        .find(holding('_id', entities.map(keyOf)), { session, readPreference: 'primary' })
        .toArray();
    for (const document of await (journalOf(em.getTransactionContext())?.read(read) ?? read()))
      documents.set(String(document._id), document);
  }
  for (const entity of entities) {
    const document = documents.size > 0 ? documents.get(String(keyOf(entity))) : undefined;
    const isNeeded = someInside(
      [document, fields.map(({ property, source }) => source === 'stored' && entity[property])],
      isBsonNumber,
    );
    if (isNeeded) withoutChange(em, entity, () => restoreNumbers(entity, fields, document));
  }
}

function hasDouble({ type, shape, mapping }: Field): boolean {
  return type === 'embedded' ? shape!.fields.some(hasDouble) : type === 'float' && mapping?.customType !== undefined;
}

/** `holder` is an entity or an embeddable. The ORM's `double` type rounds, so such a value comes from `document`. */
export function restoreNumbers(holder: Row, fields: readonly Field[], document: Document | undefined): void {
  for (const { type, property, source, shape, column } of fields) {
    const value = source === 'stored' ? holder[property] : undefined;
    if (value === null || value === undefined) continue;
    const stored = column ? document?.[column.path?.at(-1) ?? column.name] : document;
    if (type === 'embedded') {
      const parts = [stored].flat() as (Document | undefined)[];
      [value].flat().forEach((item, index) => isObject(item) && restoreNumbers(item, shape!.fields, parts[index]));
    } else if (type === 'json' || type === 'float' || type === 'integer') {
      const isRounded = typeof value === 'number' && isBsonNumber(stored) && Number(String(stored)) === value;
      if (isRounded || someInside(value, isBsonNumber)) holder[property] = withBsonNumbers(isRounded ? stored : value);
    }
  }
}
