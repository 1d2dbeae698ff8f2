import { MongoDriver } from '@mikro-orm/mongodb';
import { MongoClient } from 'mongodb';
import type { TestDatabase } from '../database.js';
import { newDatabaseOn } from './address.js';
import { adaptToMongoDb } from './mongodb-mappings.js';

export function createMongoDbDatabase(serverUrl: string): TestDatabase {
  const { name, url } = newDatabaseOn(serverUrl);
  const admin = new MongoClient(serverUrl);
  const database = admin.db(name);

  return {
    ormOptions: {
      driver: MongoDriver,
      clientUrl: url,
      dbName: name,
      debug: ['query'],
      discovery: { onMetadata: adaptToMongoDb },
    },
    reset: async () => Promise.all((await database.collections()).map((collection) => collection.deleteMany())),
    skipKeys: (_orm, table, last) =>
      database.collection<{ _id: string }>('refine_counters').replaceOne({ _id: table }, { last }, { upsert: true }),
    async dispose() {
      await database.dropDatabase();
      await admin.close();
    },
  };
}
