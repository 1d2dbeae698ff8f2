import { defineEntity, MikroORM, type Options, p } from '@mikro-orm/core';
import { ReflectMetadataProvider } from '@mikro-orm/decorators/legacy';
import type { MongoEntityManager } from '@mikro-orm/mongodb';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { type INestApplication, Injectable } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { IsString } from 'class-validator';
import { anyone, defineResource, refineEntities, RefineModule, RefineResource } from 'nestjs-refine';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ada, SECRET, useFolder } from '../features/files/support.js';
import { createDatabase } from '../support/database.js';
import { type AppOptions, DATABASE, MYSQL_FAMILY, startApp } from '../support/index.js';
import { MYSQL_DRIVER, startMySqlServer } from '../support/databases/mysql.js';
import { Note } from '../fixtures/notes.js';

@RefineResource({ store: 'documents', access: anyone })
class Memo {
  @IsString() text!: string;
}

const Label = defineEntity({ name: 'Label', properties: { id: p.integer().primary() } });
const Parcel = defineEntity({
  name: 'Parcel',
  properties: { id: p.integer().primary(), code: p.string().unique(), labels: () => p.manyToMany(Label) },
});
defineResource(Parcel, {});
const Unserved = defineEntity({ name: 'Unserved', properties: { id: p.integer().primary() } });

const mongoOf = (orm: MikroORM) => (orm.em as MongoEntityManager).getConnection().getDb();

const dropping =
  (...tables: string[]) =>
  async (nest: INestApplication) => {
    const orm = nest.get(MikroORM);
    for (const table of tables)
      await (DATABASE === 'mongodb'
        ? mongoOf(orm).dropCollection(table)
        : orm.em.getConnection().execute(`drop table ${table}`));
  };

function rootOn(connection: Partial<Options>, audit = false) {
  const orm = MikroOrmModule.forRoot({ entities: [Note], metadataProvider: ReflectMetadataProvider, ...connection });
  return { module: class Root {}, imports: [orm, RefineModule.forRoot({ resources: [Note], auth: false, audit })] };
}

async function started(options: AppOptions) {
  const app = await startApp(options);
  onTestFinished(app.close);
  return app;
}

describe('a database that lacks tables', () => {
  const folder = useFolder();
  const withFeatures = (): AppOptions => ({
    entities: [Note, Parcel, Label, ...refineEntities],
    refine: {
      resources: [Note, Parcel, Memo],
      auth: { jwt: { secret: SECRET }, login: { check: () => ({ sub: 'ada' }) } },
      audit: true,
      idempotency: true,
      files: { folder: folder.path },
    },
  });

  if (DATABASE !== 'mongodb') {
    it('stops the boot, which names each of them and the fix', async () => {
      const own = ['audit', 'idempotency_keys', 'sessions', 'files', 'documents'].map((name) => `refine_${name}`);
      const tables = ['note', 'parcel_labels', ...own];
      const message = await started({ ...withFeatures(), setup: dropping(...tables) }).then(
        () => 'booted',
        (error: Error) => error.message,
      );
      const [, named = ''] = /lacks (.*)\. For the refine_\* tables, run the SQL .* schema /.exec(message) ?? [];
      expect(named.split(', ').toSorted(), message).toEqual(tables.toSorted());
    });

    it('names in the log a table that has gone since the boot', async () => {
      const app = await started(withFeatures());
      await app.sql('drop table refine_audit');
      const { status, text } = await app.post('/notes', {}, ada);
      expect([status, text.includes('refine_audit')]).toEqual([500, false]);
      expect(app.logs.join('\n')).toMatch(/failed: refine_audit: .* Run the SQL that `npx nestjs-refine schema /);
    });
  }

  it('is served if no resource and no feature that is on needs them', async () => {
    const app = await started({
      entities: [Unserved, ...refineEntities],
      resources: [Note],
      setup: dropping('unserved', 'refine_audit', 'refine_files'),
    });
    expect((await app.post('/notes', {})).status).toBe(201);
  });

  it('is taken for a mistyped one if it has none', async () => {
    await expect(started({ resources: [Note], setup: dropping('note') })).rejects.toThrow(
      /lacks note\. Check its name in `clientUrl`/,
    );
  });

  it("is checked after the app's last hook, which may migrate it", async () => {
    @Injectable()
    class Migrations {
      constructor(private readonly orm: MikroORM) {}
      onApplicationBootstrap = () => this.orm.schema.create();
    }
    const app = await started({ resources: [Note], providers: [Migrations], setup: dropping('note') });
    expect((await app.post('/notes', {})).status).toBe(201);
  });

  it('does not stop a script, which may be the one that migrates it', async () => {
    const database = await createDatabase();
    onTestFinished(() => database.dispose());
    const script = await NestFactory.createApplicationContext(rootOn(database.ormOptions), {
      logger: false,
      abortOnError: false,
    });
    onTestFinished(() => script.close());
    await script.get(MikroORM).schema.create();
    expect(await script.get(MikroORM).em.fork().count(Note)).toBe(0);
  });
});

if (MYSQL_FAMILY || (DATABASE === 'postgres' && process.env.TEST_DATABASE_URL))
  it('stops the boot on a database that the server does not have, and does not create it', async () => {
    const database = await createDatabase();
    onTestFinished(() => database.dispose());
    const clientUrl = `${database.ormOptions.clientUrl}_mistyped`;
    for (const attempt of ['first', 'second']) {
      const app = await NestFactory.create(rootOn({ ...database.ormOptions, clientUrl }), { logger: false });
      await expect(
        app.init().finally(() => app.close()),
        attempt,
      ).rejects.toThrow(/has no database "\w+_mistyped"/);
    }
  });

if (DATABASE === 'postgres')
  describe('PostgreSQL', () => {
    const running = (sql: string) => (nest: INestApplication) => nest.get(MikroORM).em.getConnection().executeDump(sql);
    // With one connection, what `setup` sets holds for the whole app.
    const orm = { pool: { min: 1, max: 1 } };

    it('serves the tables that `search_path` finds, as the ORM does', async () => {
      // The name is also that of a built-in type.
      const Box = defineEntity({ name: 'Box', properties: { id: p.integer().primary(), name: p.string() } });
      const Lid = defineEntity({
        name: 'Lid',
        properties: { id: p.integer().primary(), box: () => p.manyToOne(Box), labels: () => p.manyToMany(Label) },
      });
      const app = await started({
        entities: refineEntities,
        resources: [Box, Lid, Label].map((entity) => defineResource(entity, { relations: 'all' })),
        refine: { audit: true },
        orm,
        setup: running(`
          alter schema public rename to shop;
          create schema public;
          create table public.box (id serial primary key, name text);
          insert into public.box (name) values ('other');
          alter table shop.lid drop constraint lid_box_id_foreign, add foreign key (box_id) references shop.box on delete cascade;
          set search_path = shop, public`),
      });
      expect((await app.post('/boxes', { name: 'a' })).body).toMatchObject({ data: { id: 1 } });
      await app.post('/boxes/batch', [{ name: 'b' }, { name: 'c' }]);
      await app.post('/labels', {});
      await app.post('/lids', { box: 1, labels: [1] });
      expect((await app.get('/lids?include=box,labels')).body.data).toMatchObject([
        { box: { name: 'a' }, labels: [{ id: 1 }] },
      ]);
      expect((await app.delete('/boxes/1')).status).toBe(204);
      expect((await app.get('/boxes')).body.data.map(({ name }) => name)).toEqual(['b', 'c']);
      expect(await app.sql("select resource from refine_audit where operation = 'delete' order by 1")).toEqual([
        { resource: 'boxes' },
        { resource: 'lids' },
      ]);
      expect(await app.sql('select name from public.box')).toEqual([{ name: 'other' }]);
    });

    // PGlite's one session would keep the role for the next test.
    if (process.env.TEST_DATABASE_URL) {
      const withGrants = (grants: string): AppOptions => ({
        entities: refineEntities,
        resources: [Note],
        refine: { audit: true },
        orm,
        setup: running(`
          grant usage on schema public to pg_monitor;
          grant all on note, note_id_seq to pg_monitor;
          ${grants};
          set session authorization pg_monitor`),
      });

      it("stops the boot when the role lacks privileges on a feature's table, and takes the grants that it names", async () => {
        const message = await started(withGrants('')).then(
          () => 'booted',
          (error: Error) => error.message,
        );
        expect(message).toMatch(/grant select, insert on refine_audit to pg_monitor/);
        const app = await started(withGrants(/`(grant .*)`/.exec(message)![1]!));
        expect((await app.post('/notes', {})).status).toBe(201);
      });

      it('stops the boot when the audit log has a retention period, and the role may not delete from it', async () => {
        const options = withGrants('grant select, insert on refine_audit to pg_monitor');
        await expect(started({ ...options, refine: { audit: { retentionDays: 30 } } })).rejects.toThrow(
          /grant delete on refine_audit to pg_monitor/,
        );
      });
    }
  });

if (MYSQL_FAMILY)
  it("stops the boot when the user may only read a feature's table", async () => {
    // The user of the shared server may grant nothing.
    const server = await startMySqlServer([], 'with grant option');
    const options = {
      driver: MYSQL_DRIVER,
      entities: [Note, ...refineEntities],
      metadataProvider: ReflectMetadataProvider,
    };
    const admin = await MikroORM.init({ ...options, clientUrl: `${server.url}/notes` });
    onTestFinished(() => admin.close().finally(server.stop));
    const run = (sql: string) => admin.em.getConnection().execute(sql);
    await admin.schema.create();
    await run("create user reader identified by 'secret'");
    await run('grant all on note to reader');
    await run('grant select on refine_audit to reader');
    const clientUrl = `mysql://reader:secret@127.0.0.1:${server.port}/notes`;
    const boot = async () => {
      const root = rootOn({ ...options, clientUrl }, true);
      const app = await NestFactory.create(root, { logger: false });
      return app
        .init()
        .then(
          () => 'booted',
          (error: Error) => error.message,
        )
        .finally(() => app.close());
    };
    const message = await boot();
    expect(message).toMatch(/grant insert on refine_audit to /);
    await run(/`(grant .*)`/.exec(message)![1]!);
    expect(await boot()).toBe('booted');
  });

if (DATABASE === 'mongodb')
  describe('MongoDB', () => {
    const options = { entities: [Label], resources: [Note, Parcel] };

    it('makes a missing collection on its first write', async () => {
      const app = await started({ ...options, setup: dropping('note') });
      expect((await app.post('/notes', {})).status).toBe(201);
    });

    it.each([
      ['its index', (nest: INestApplication) => mongoOf(nest.get(MikroORM)).collection('parcel').dropIndexes()],
      ['its collection', dropping('parcel')],
    ])('stops the boot when a unique field lacks %s', async (_what, setup) => {
      await expect(started({ ...options, setup })).rejects.toThrow(/no unique index on parcel \(code\).*ensureIndexes/);
    });

    it('stops the boot when reads would go to a secondary', async () => {
      const orm = { driverOptions: { readPreference: 'secondaryPreferred' } };
      await expect(started({ ...options, orm })).rejects.toThrow(/read preference is secondaryPreferred/);
    });
  });
