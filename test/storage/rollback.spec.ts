import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { defineEntity, MikroORM, p } from '@mikro-orm/core';
import type { INestApplication } from '@nestjs/common';
import { defineResource, refineEntities } from 'nestjs-refine';
import { describe, expect, it, onTestFinished } from 'vitest';
import { type AppOptions, DATABASE, MYSQL_FAMILY, startApp } from '../support/index.js';
import { Note } from '../fixtures/notes.js';

const id = () => p.integer().primary();
const Topic = defineEntity({ name: 'Topic', properties: { id: id() } });
const Leaf = defineEntity({ name: 'Leaf', properties: { id: id(), album: () => p.manyToOne(Album) } });
const Album = defineEntity({
  name: 'Album',
  properties: { id: id(), leaves: () => p.oneToMany(Leaf).mappedBy('album'), topics: () => p.manyToMany(Topic) },
});
defineResource(Album, { relations: { leaves: { nested: true, fields: 'all' } } });
defineResource(Topic, { operations: ['list', 'read'] });

const running =
  (...statements: string[]) =>
  async (nest: INestApplication) => {
    for (const sql of statements) await nest.get(MikroORM).em.getConnection().execute(sql);
  };

async function started(options: AppOptions) {
  const app = await startApp(options);
  onTestFinished(app.close);
  return app;
}

it('stops the boot when the ORM has no transactions', async () => {
  await expect(started({ resources: [Note], orm: { disableTransactions: true } })).rejects.toThrow(
    /`disableTransactions`, so a refused write or a dry run would be stored/,
  );
});

const OTHER_ENGINE = DATABASE === 'mariadb' ? 'Aria' : 'MyISAM';

if (MYSQL_FAMILY)
  describe('a MySQL or MariaDB table with no transactions', () => {
    const options = {
      entities: [Leaf, ...refineEntities],
      resources: [Album, Topic],
      refine: { idempotency: true },
      orm: { schemaGenerator: { createForeignKeyConstraints: false } },
    };

    it.each([
      ['album', 'MyISAM'],
      ['leaf', OTHER_ENGINE],
      ['album_topics', 'MEMORY'],
      ['refine_idempotency_keys', OTHER_ENGINE],
    ])('stops the boot if it is %s', async (table, engine) => {
      const setup = running(`alter table ${table} engine = ${engine}`);
      await expect(started({ ...options, setup })).rejects.toThrow(
        RegExp(`engine of ${table} \\(${engine}\\) has no transactions.*engine = InnoDB`),
      );
    });

    it('stops the boot if it is written through a view', async () => {
      const setup = running(
        'rename table album to old_album',
        'alter table old_album engine = MyISAM',
        'create view album as select * from old_album',
      );
      await expect(started({ ...options, setup })).rejects.toThrow(/engine of old_album/);
    });

    it('stops the boot if triggers write it', async () => {
      const setup = running(
        'create table steps (n int)',
        'create table history (n int) engine = MyISAM',
        'create trigger one after insert on album for each row insert into steps values (new.id)',
        'create trigger two after insert on steps for each row begin INSERT IGNORE INTO `history`(n) values (1); end',
      );
      await expect(started({ ...options, setup })).rejects.toThrow(/engine of history \(MyISAM\)/);
    });

    it('is served if the module does not write it', async () => {
      const setup = running(
        'alter table topic engine = MyISAM',
        `alter table ${DATABASE === 'mysql' ? 'refine_cache_outages' : 'refine_documents'} engine = ${OTHER_ENGINE}`,
        'create trigger one before insert on album for each row set @topics = (select count(*) from topic)',
      );
      expect((await (await started({ ...options, setup })).get('/topics')).status).toBe(200);
    });

    it('stops the boot when a statement outside a transaction would not be committed', async () => {
      const onCreateConnection = (session) => session.executeQuery({ sql: 'set autocommit = 0', parameters: [] });
      await expect(started({ resources: [Note], orm: { onCreateConnection } })).rejects.toThrow(/autocommit/);
    });
  });

if (DATABASE === 'sqlite')
  it.each([
    ['journal_mode = off', /journal_mode is off/],
    ['foreign_keys = off', /foreign keys are off/],
  ])('stops the boot on SQLite with %s', async (pragma, message) => {
    const folder = mkdtempSync(join(tmpdir(), 'refine-pragmas-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const orm = { dbName: join(folder, 'notes.db') };
    await expect(started({ resources: [Note], orm, setup: running(`pragma ${pragma}`) })).rejects.toThrow(message);
  });
