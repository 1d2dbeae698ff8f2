import type { MongoDriver } from '@mikro-orm/mongodb';
import { indexDocuments, refineEntities } from 'nestjs-refine';
import { beforeAll, describe, expect, it } from 'vitest';
import { adaptToMongoDb } from '../../support/databases/mongodb-mappings.js';
import { type AppOptions, DATABASE, MYSQL_FAMILY, useApp } from '../../support/index.js';
import { Note } from './examples/note.js';

const addIndexes = indexDocuments('title', 'stars', 'dueAt', 'labels', 'place.city');

const options: AppOptions = {
  entities: refineEntities,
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

describe('an indexed property of documents', () => {
  const app = useApp(options);
  beforeAll(async () => {
    const notes = Array.from({ length: 400 }, (_, index) => noteOf(index));
    expect((await app.post('/notes/batch', notes)).status).toBe(201);
    if (!['mongodb', 'sqlite'].includes(DATABASE))
      await app.sql(`analyze ${MYSQL_FAMILY ? 'table ' : ''}refine_documents`);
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
          .planSummary.replace(
            /data\.([\w.]+)/,
            (_: string, key: string) => `by_${key.replace('.', '_').toLowerCase()}`,
          ),
      ];
    }
    const [sql, params] = sent.at(-1)!;
    const plan = await app.sql(`explain ${DATABASE === 'sqlite' ? 'query plan ' : ''}${sql}`, [...params]);
    // MySQL also lists the indexes that it has not chosen.
    return [body.count, JSON.stringify(MYSQL_FAMILY ? plan.map(({ key }) => key) : plan)];
  }

  it.each([
    ['title=note 7', 1, 'title'],
    ['filter[stars][in]=3,5,1000', 2, 'stars'],
    ['filter[stars][gte]=395', 5, 'stars'],
    ['filter[stars][between]=8,11', 4, 'stars'],
    ['filter[dueAt][lt]=2026-01-01T03:00:00Z', 3, 'dueat'],
    ['place.city=city 9', 1, 'place_city'],
  ])('serves %s', async (query, count, index) => {
    expect(await planned(`/notes/count?${query}`)).toEqual([count, expect.stringContaining(`by_${index}`)]);
  });

  it('changes no answer for an array, or for a negation', async () => {
    expect((await app.get('/notes/count?labels=label 3')).body.count).toBe(1);
    expect((await app.get('/notes/count?filter[stars][ne]=3')).body.count).toBe(399);
  });

  it('follows a change, and tells long texts apart', async () => {
    const title = (end: string) => `${'é😀'.repeat(60)}${end}`;
    const { id } = (await app.post('/notes', { title: title('a') })).body.data;
    expect((await app.patch(`/notes/${id}`, { title: title('b') })).status).toBe(200);
    const countOf = async (filter: string) => (await app.get(`/notes/count?filter[title]${filter}`)).body.count;
    const filters = [`[eq]=${title('a')}`, `[eq]=${title('b')}`, `[between]=${title('a')},${title('c')}`];
    expect(await Promise.all(filters.map(countOf))).toEqual([0, 1, 1]);
  });

  if (DATABASE !== 'mongodb')
    it('leaves the next migration nothing to change', async () => {
      expect(await app.orm.schema.getUpdateSchemaSQL({ wrap: false })).toBe('');
    });
});
