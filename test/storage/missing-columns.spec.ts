import { defineEntity, MikroORM, p } from '@mikro-orm/core';
import { refineEntities } from 'nestjs-refine';
import { describe, expect, it } from 'vitest';
import { type AppOptions, DATABASE, startApp } from '../support/index.js';

const Address = defineEntity({ name: 'Address', embeddable: true, properties: { city: p.string().nullable() } });
const Genre = defineEntity({ name: 'Genre', properties: { id: p.integer().primary() } });
const Film = defineEntity({
  name: 'Film',
  discriminatorColumn: 'kind',
  properties: {
    id: p.integer().primary(),
    kind: p.string(),
    title: p.string(),
    shout: p.string().formula('upper(title)'),
    draft: p.string().persist(false),
    studio: () => p.embedded(Address).nullable(),
    archive: () => p.embedded(Address).object().nullable(),
    main: () => p.manyToOne(Genre).nullable(),
    genres: () => p.manyToMany(Genre),
  },
});
const Short = defineEntity({ name: 'Short', extends: Film, properties: { minutes: p.integer().nullable() } });
const Titles = defineEntity({
  name: 'Titles',
  expression: 'select title from film',
  properties: { title: p.string() },
});

/** The message that stops the boot after some statements. */
async function bootAfter(statements: string[], options: AppOptions = {}): Promise<string> {
  const setup: AppOptions['setup'] = async (nest) => {
    for (const statement of statements) await nest.get(MikroORM).em.getConnection().execute(statement);
  };
  return startApp({ entities: [Address], resources: [Film, Short, Genre, Titles], setup, ...options }).then(
    (app) => app.close().then(() => 'booted'),
    (error: Error) => error.message,
  );
}

const rename = (table: string, from: string, to: string): string =>
  `alter table ${table} rename column ${from} to ${to}`;

describe('a table that lacks columns', () => {
  it('stops the boot, which names each property and suggests a column', async () => {
    const message = await bootAfter(
      [
        rename('film', 'title', 'titel'),
        rename('film', 'studio_city', 'town'),
        rename('film', 'main_id', 'main'),
        rename('film', 'minutes', 'length'),
        rename('film_genres', 'genre_id', 'genres_id'),
        rename('refine_audit', 'format_version', 'other'),
      ],
      { entities: [Address, ...refineEntities], refine: { audit: true } },
    );
    expect(message).toContain('Film.title maps the column "title", which film lacks. Did you mean "titel"?');
    expect(message).toContain(
      'Film.genres maps the column "genre_id", which film_genres lacks. Did you mean "genres_id"?',
    );
    expect(message).toContain('npx nestjs-refine schema');
    expect(message.match(/\S+(?= maps the column)/g)!.toSorted()).toEqual([
      'Film.genres',
      'Film.main',
      'Film.studio.city',
      'Film.title',
      'RefineAuditEntry.formatVersion',
      'Short.minutes',
    ]);
  });

  it('names the entity of a missing table, and suggests a table', async () => {
    const message = await bootAfter(['alter table genre rename to genres', 'drop table film_genres']);
    expect(message).toContain('Genre maps the table "genre". Did you mean "genres"?');
    expect(message).toContain('Film.genres maps the table "film_genres".');
  });

  it('minds letter case only where the database does', async () => {
    const message = await bootAfter([rename('film', 'title', DATABASE === 'postgres' ? '"Title"' : 'Title')]);
    expect(message).toMatch(DATABASE === 'postgres' ? 'Did you mean "Title"?' : 'booted');
  });

  it('is served if it has more columns, other types, or is a view', async () => {
    const Row = defineEntity({
      name: 'Row',
      tableName: 'rows_view',
      properties: { id: p.integer().primary(), label: p.integer() },
    });
    const statements = ['drop table rows_view', "create view rows_view as select 1 as id, 'x' as label, 2 as more"];
    expect(await bootAfter(statements, { entities: [], resources: [Row] })).toBe('booted');
  });
});
