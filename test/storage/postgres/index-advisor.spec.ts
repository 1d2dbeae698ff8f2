import { Collection, type Rel } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Filterable, IndexAdvisor, RefineResource, Relation, Sortable } from 'nestjs-refine';
import { expect, it } from 'vitest';
import { useApp } from '../../support/index.js';

@Entity()
@RefineResource()
class Song {
  @PrimaryKey() id!: number;
  @Property() @Filterable() title!: string;
  @Property() @Sortable() plays!: number;
  @Property() lyrics!: string;
  @OneToMany(() => Verse, 'song') @Relation() verses = new Collection<Verse>(this);
  @ManyToMany(() => Genre) @Relation() genres = new Collection<Genre>(this);
}

@Entity()
@RefineResource()
class Verse {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Song) @Relation() @Filterable() song!: Rel<Song>;
}

@Entity()
@RefineResource()
class Genre {
  @PrimaryKey() id!: number;
  @ManyToMany(() => Song, 'genres') @Relation() songs = new Collection<Song>(this);
}

const t = useApp({ resources: [Song, Verse, Genre] });

it('lists, once each, the columns that a request may search and no index starts with', async () => {
  const advisor = t.app.get(IndexAdvisor);
  expect(await advisor.unindexedColumns()).toEqual([
    { resource: 'songs', field: 'title', table: 'song', column: 'title' },
    { resource: 'songs', field: 'plays', table: 'song', column: 'plays' },
    { resource: 'songs', field: 'verses', table: 'verse', column: 'song_id' },
    { resource: 'genres', field: 'songs', table: 'song_genres', column: 'genre_id' },
  ]);
  await t.sql('create index on song (plays, title)');
  await t.sql('create index on song_genres (genre_id)');
  expect(await advisor.unindexedColumns()).toMatchObject([{ field: 'title' }, { field: 'verses' }]);
});
