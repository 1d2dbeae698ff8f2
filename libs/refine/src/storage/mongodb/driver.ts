import type { EntityManager, EntityMetadata, EntityProperty } from '@mikro-orm/core';
import type { MongoDriver } from '@mikro-orm/mongodb';
import type { Collection } from 'mongodb';
import { isMongoPlatform } from '../../resource/platforms.js';

/** A stored document, a filter or a stage of a pipeline. */
export type Document = Record<string, unknown>;

export type Documents = Collection<{ _id: never } & Document>;

/** Tells without loading the driver, which most apps do not have. */
export function isMongo(em: EntityManager): boolean {
  return isMongoPlatform(em.getPlatform());
}

export function driverOf(em: EntityManager): MongoDriver {
  return em.getDriver() as MongoDriver;
}

export function collectionOf(em: EntityManager, { collection }: Pick<EntityMetadata, 'collection'>): Documents {
  return driverOf(em).getConnection().getDb().collection(collection);
}

export function fieldNameOf({ fieldNames }: EntityProperty): string {
  return fieldNames[0]!;
}

/** The field of the target whose value a link holds. */
export function referredNameOf({ targetKey, targetMeta }: EntityProperty): string {
  return targetKey ? fieldNameOf(targetMeta!.properties[targetKey]!) : '_id';
}

/** Matches the documents that hold one of some values. */
export function holding(name: string, values: readonly unknown[]): Document {
  return { [name]: { $in: values } };
}
