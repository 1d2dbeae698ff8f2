import { MongoDriver } from '@mikro-orm/mongodb';
import { MongoClient } from 'mongodb';
import type { TestDatabase } from '../database.js';
import { newDatabaseOn } from './address.js';

export function createMongoDbDatabase(serverUrl: string): TestDatabase {
  const { name, url } = newDatabaseOn(serverUrl);
  const admin = new MongoClient(serverUrl);
  const database = admin.db(name);

  return {
    ormOptions: { driver: MongoDriver, clientUrl: url, dbName: name },
    reset: async () => Promise.all((await database.collections()).map((collection) => collection.deleteMany())),
    async dispose() {
      await database.dropDatabase();
      await admin.close();
    },
  };
}
