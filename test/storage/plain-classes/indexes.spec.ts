import type { MongoDriver } from '@mikro-orm/mongodb';
import { indexDocuments, refineEntities } from 'nestjs-refine';
import { beforeAll, describe, expect, it } from 'vitest';
import { adaptToMongoDb } from '../../support/databases/mongodb-mappings.js';
import { type AppOptions, DATABASE, MYSQL_FAMILY, startApp, useApp } from '../../support/index.js';
import { Note } from './examples/note.js';

const addIndexes = indexDocuments('title', 'stars', 'dueAt', 'labels', 'place.city');

const options: AppOptions = {
  entities: refineEntities,
  resources: undefined,
  refine: { resources: [Note], postgres: { compiled: false } },
  orm: {
    discovery: {
      onMetadata(metadata, platform) {
        if (DATABASE === 'mongodb') adaptToMongoDb(metadata, platform);
        addIndexes(metadata, platform);
      },
    },
    onQuery: (sql, params) => (sent.push([sql, params]), sql),
  },
};

const sent: [sql: string, params: readonly unknown[]][] = [];

const noteOf = (index: number) => ({
  title: `note ${index}`,
  stars: index,
  dueAt: new Date(Date.UTC(2026, 0, 1, index)).toISOString(),
  labels: [`label ${index}`, 'all'],
  place: { city: `city ${index}` },
});

it('refuses what is not a property', () => {
  expect(() => indexDocuments("stars'")).toThrow('is not a property');
});

if (MYSQL_FAMILY)
  it('stops the boot, as no query could use the index', async () => {
    await expect(startApp(options)).rejects.toThrow('Map the class as an entity');
  });
else
  describe('an indexed property of documents', () => {
    const app = useApp(options);
    beforeAll(async () => {
      const notes = Array.from({ length: 400 }, (_, index) => noteOf(index));
      expect((await app.post('/notes/batch', notes)).status).toBe(201);
      if (DATABASE !== 'mongodb') await app.sql('analyze refine_documents');
    });

    /** The answer, and how the database has found the documents. */
    async function planned(path: string): Promise<[count: number, plan: string]> {
      const mongo = DATABASE === 'mongodb' && (app.orm.em.getDriver() as MongoDriver).getConnection().getDb();
      if (mongo) await mongo.command({ profile: 2 });
      const { body } = await app.get(path);
      if (mongo) {
        await mongo.command({ profile: 0 });
        const profile = await mongo
          .collection('system.profile')
          .find({ 'command.aggregate': 'refine_documents' })
          .toArray();
        return [
          body.count,
          profile
            .at(-1)!
            .planSummary.replace(/data\.([\w.]+)/, (_: string, key: string) => `by_${key.replace('.', '__')}`),
        ];
      }
      const [sql, params] = sent.at(-1)!;
      const plan = await app.sql(`explain ${DATABASE === 'sqlite' ? 'query plan ' : ''}${sql}`, [...params]);
      return [body.count, JSON.stringify(plan)];
    }

    it.each([
      ['title=note 7', 1, 'title'],
      ['filter[stars][in]=3,5,1000', 2, 'stars'],
      ['filter[stars][gte]=395', 5, 'stars'],
      ['filter[stars][between]=8,11', 4, 'stars'],
      ['filter[dueAt][lt]=2026-01-01T03:00:00Z', 3, 'dueAt'],
      ['place.city=city 9', 1, 'place__city'],
    ])('serves %s', async (query, count, index) => {
      expect(await planned(`/notes/count?${query}`)).toEqual([count, expect.stringContaining(`by_${index}`)]);
    });

    it('changes no answer for an array, or for a negation', async () => {
      expect((await app.get('/notes/count?labels=label 3')).body.count).toBe(1);
      expect((await app.get('/notes/count?filter[stars][ne]=3')).body.count).toBe(399);
    });

    if (DATABASE !== 'mongodb')
      it('leaves the next migration nothing to change', async () => {
        expect(await app.orm.schema.getUpdateSchemaSQL({ wrap: false })).toBe('');
      });
  });
