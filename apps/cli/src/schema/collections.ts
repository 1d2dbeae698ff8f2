import type { MikroORM } from '@mikro-orm/core';
import type { MongoConnection, MongoSchemaGenerator } from '@mikro-orm/mongodb';
import type { Missing } from './missing.js';

export async function missingCollections(orm: MikroORM): Promise<Missing> {
  const existing = await (orm.em.getConnection() as MongoConnection).listCollections();
  const stored = [...orm.getMetadata().getAll().values()].filter(
    (meta) => meta.collection && !meta.embeddable && !meta.virtual && !meta.pivotTable,
  );
  const names = [...new Set(stored.map(({ collection }) => collection))].filter((name) => !existing.includes(name));
  return {
    needed: names.map((name) => `collection ${name}`),
    indexes: [],
    // Before a retry MikroORM drops the collection's other indexes. The boot tells of a unique one that has failed.
    add: () => (orm.schema as MongoSchemaGenerator).ensureIndexes({ retry: false }),
  };
}
