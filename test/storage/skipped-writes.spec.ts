import { Collection, MikroORM, TransactionContext } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Action, type ActionContext, refineEntities, RefineField, RefineHooks, RefineResource } from 'nestjs-refine';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { type Answer, DATABASE, MYSQL_FAMILY, describeOnAdapters, useApp } from '../support/index.js';

@Entity()
@RefineResource({ audit: false })
class Label {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) name!: string;
  @Property({ type: 'string', nullable: true }) colour?: string;
}

@Entity()
@RefineResource({ softDelete: 'deletedAt', relations: 'all' })
class Parcel {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) name!: string;
  @Property({ type: 'string', nullable: true }) @RefineField({ writeOnly: true }) pin?: string;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @ManyToOne(() => Label, { nullable: true }) main?: Label;
  @ManyToMany(() => Label) labels = new Collection<Label>(this);
}

@Entity()
@RefineResource()
class Depot {
  @PrimaryKey({ type: 'string' }) code!: string;
  @Property({ type: 'string' }) name!: string;
  @Property({ type: 'integer', version: true }) version!: number;
}

@Entity()
@RefineResource()
class Dock {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @ManyToOne(() => Depot, { deleteRule: 'cascade' }) depot!: Depot;
}

@RefineHooks(Parcel)
class ParcelActions {
  @Action()
  rename({ record }: ActionContext<Parcel>) {
    record.name = 'renamed';
    return { done: true };
  }

  @Action()
  shred({ record, em }: ActionContext<Parcel>) {
    em.remove(record);
  }
}

type Event = 'insert' | 'update' | 'delete';

describeOnAdapters('a write that the database skips', (adapter) => {
  const app = useApp({
    adapter,
    entities: refineEntities,
    resources: [Label, Parcel, Depot, Dock],
    providers: [ParcelActions],
    refine: { audit: true },
  });
  const undoing: string[] = [];
  const sql = async (statement: string, undo?: string) => {
    await app.sql(statement);
    if (undo) undoing.unshift(undo);
  };
  /** Gives a table a trigger that runs before each row. */
  const trigger = async (event: Event, table: string, body: string, timing = 'before') => {
    const name = `t${undoing.length}`;
    const head = `create trigger ${name} ${timing} ${event} on ${table} for each row`;
    if (DATABASE !== 'postgres') return sql(`${head} begin ${body}; end`, `drop trigger ${name}`);
    const source = `create function ${name}() returns trigger language plpgsql as $$ begin ${body}; end $$`;
    await sql(source, `drop function ${name} cascade`);
    await sql(`${head} execute function ${name}()`);
  };
  const skip = (event: Event, table: string, when = 'true') =>
    trigger(
      event,
      table,
      DATABASE === 'sqlite'
        ? `select raise(ignore) where ${when}`
        : `if ${when} then return null; end if; return ${event === 'delete' ? 'old' : 'new'}`,
    );
  /** The request is refused, and every table, the audit log included, stays as it was. */
  const expectRefused = async (request: () => Promise<Answer>, code = 'write_skipped') => {
    const before = await app.db.everything();
    expect((await request()).body).toMatchObject({ code });
    expect(await app.db.everything()).toEqual(before);
  };

  beforeEach(async () => {
    await app.reset();
    await app.post('/labels/batch', { items: [{ name: 'kept' }, { name: 'other' }] });
    await app.post('/parcels/batch', { items: [{ name: 'kept', labels: [1] }, { name: 'other' }] });
    await app.post('/depots', { code: 'a', name: 'kept' });
    await app.post('/depots', { code: 'b', name: 'other' });
  });
  afterEach(async () => {
    for (const statement of undoing.splice(0)) await app.sql(statement);
  });

  it('is no update whose value a trigger turns into the old one', async () => {
    if (DATABASE === 'sqlite')
      await trigger('update', 'label', 'update label set name = lower(name) where id = new.id', 'after');
    else if (MYSQL_FAMILY) await trigger('update', 'label', 'set new.name = lower(new.name)');
    else await trigger('update', 'label', 'new.name = lower(new.name); return new');
    expect((await app.patch('/labels/1', { name: 'KEPT' })).body).toMatchObject({ data: { name: 'kept' } });
    expect((await app.patch('/labels/batch', { ids: [1, 2], values: { name: 'KEPT' } })).status).toBe(200);
    expect(await app.db.column('Label', 'name')).toEqual(['kept', 'kept']);
  });

  it('leaves no entry in the audit log when a trigger keeps the whole row as it was', async () => {
    if (DATABASE === 'sqlite')
      await trigger('update', 'parcel', 'update parcel set name = old.name, pin = old.pin where id = new.id', 'after');
    else await trigger('update', 'parcel', MYSQL_FAMILY ? 'set new.name = old.name, new.pin = old.pin' : 'return old');
    const before = await app.db.everything();
    expect((await app.patch('/parcels/1', { name: 'x' })).body.data).toMatchObject({ name: 'kept' });
    expect(await app.db.everything()).toEqual(before);
    // A missing entry would tell that a secret was guessed.
    await app.patch('/parcels/1', { pin: '1234' });
    expect((await app.db.column('RefineAuditEntry', 'operation')).at(-1)).toBe('update');
  });

  if (DATABASE !== 'sqlite')
    it('is refused when a trigger puts back the trash mark or a link', async () => {
      const [lead, end] = MYSQL_FAMILY ? ['set', ''] : ['', '; return new'];
      await trigger('update', 'parcel', `${lead} new.deleted_at = old.deleted_at; ${lead} new.main_id = null${end}`);
      await expectRefused(() => app.delete('/parcels/1'));
      await expectRefused(() => app.patch('/parcels/1', { main: 1 }));
    });

  if (MYSQL_FAMILY)
    it('is refused when another unique key keeps a link out', async () => {
      await sql('create unique index one on parcel_labels (label_id)', 'create index many on parcel_labels (label_id)');
      await expectRefused(() => app.patch('/parcels/2', { labels: [1] }));
    });

  if (!MYSQL_FAMILY)
    describe('because of a trigger', () => {
      it.each(['labels', 'parcels', 'depots'])('is refused as an insert of %s', async (resource) => {
        await skip('insert', resource.slice(0, -1), "new.name = 'skipped'");
        const item = (name: string) => (resource === 'depots' ? { code: name, name } : { name });
        await expectRefused(() => app.post(`/${resource}/batch`, { items: [item('x'), item('skipped'), item('y')] }));
        await expectRefused(() => app.post(`/${resource}`, item('skipped')));
        const items = [item('skipped'), item('z')];
        const { body } = await app.post(`/${resource}/batch`, { items, options: { atomic: false } });
        expect(JSON.stringify(body)).toContain('write_skipped');
        expect(await app.sql(`select name from ${resource.slice(0, -1)} order by name`)).toEqual(
          ['kept', 'other', 'z'].map((name) => ({ name })),
        );
      });

      it('is refused in a batch whose items give different fields', async () => {
        await app.post('/labels', { name: 'first' });
        await skip('insert', 'label', 'new.colour is null');
        await expectRefused(() => app.post('/labels/batch', { items: [{ name: 'x' }, { name: 'y', colour: 'red' }] }));
      });

      it('does not answer with the row that has the key', async () => {
        await skip('insert', 'depot', 'exists (select 1 from depot where code = new.code)');
        const answer = await app.post('/depots', { code: 'a', name: 'new' });
        expect(answer.status).toBe(409);
        expect(await app.db.column('Depot', 'name')).toEqual(['kept', 'other']);
      });

      it('is refused when the new row is deleted at once', async () => {
        const end = DATABASE === 'postgres' ? '; return null' : '';
        await app.post('/labels', { name: 'first' });
        await trigger('insert', 'label', `delete from label where id = new.id${end}`, 'after');
        await expectRefused(() => app.post('/labels', { name: 'x' }));
      });

      it('is refused when the changed row is deleted at once', async () => {
        const end = DATABASE === 'postgres' ? '; return null' : '';
        await trigger('update', 'parcel', `delete from parcel where id = 2${end}`, 'after');
        await expectRefused(() => app.patch('/parcels/2', { name: 'x' }));
        await expectRefused(() => app.patch('/parcels/batch', { ids: [1, 2], values: { name: 'x' } }));
        await expectRefused(() => app.delete('/parcels/2'));
      });

      it('is refused as an update, a soft delete, a restore or an action', async () => {
        await app.delete('/parcels/2');
        await skip('update', 'parcel');
        await skip('update', 'label', "old.name = 'kept'");
        await skip('update', 'depot', "old.name = 'kept'");
        await expectRefused(() => app.patch('/parcels/1', { name: 'x' }));
        await expectRefused(() => app.patch('/parcels/1', { pin: '1234' }));
        await expectRefused(() => app.delete('/parcels/1'));
        await expectRefused(() => app.post('/parcels/2/restore'));
        await expectRefused(() => app.post('/parcels/1/actions/rename'));
        await expectRefused(() => app.patch('/labels/batch', { ids: [1, 2], values: { name: 'x' } }));
        await expectRefused(() => app.patch('/depots/a', { name: 'x' }));
        await expectRefused(() => app.patch('/depots/batch', { ids: ['a', 'b'], values: { name: 'x' } }));
        expect((await app.patch('/parcels/1', { name: 'kept' })).status).toBe(200);
      });

      it('is refused as a delete, a purge or an action', async () => {
        await skip('delete', 'depot', "old.name = 'kept'");
        await skip('delete', 'parcel');
        await expectRefused(() => app.delete('/depots/a'));
        await expectRefused(() => app.request('DELETE', '/depots/batch', { body: { ids: ['a', 'b'] } }));
        await expectRefused(() => app.delete('/parcels/2?purge=true'));
        await expectRefused(() => app.post('/parcels/2/actions/shred'));
      });

      it('is refused as a delete that cascades to such a row', async () => {
        await app.post('/docks', { depot: 'a' });
        await skip('delete', 'dock');
        // SQLite checks the foreign key once more.
        await expectRefused(
          () => app.delete('/depots/a'),
          DATABASE === 'sqlite' ? 'still_referenced' : 'write_skipped',
        );
      });

      it('is refused as a link or an unlink', async () => {
        await skip('insert', 'parcel_labels');
        await skip('delete', 'parcel_labels');
        await expectRefused(() => app.patch('/parcels/1', { labels: [1, 2] }));
        await expectRefused(() => app.patch('/parcels/1', { labels: [] }));
      });
    });

  if (DATABASE === 'sqlite') {
    it('is refused when a constraint ignores the row', async () => {
      await sql('pragma foreign_keys = off', 'pragma foreign_keys = on');
      await sql('drop table label');
      await sql(
        'create table label (id integer primary key autoincrement, name text unique on conflict ignore, colour text)',
      );
      await app.post('/labels/batch', { items: [{ name: 'kept' }, { name: 'other' }] });
      await expectRefused(() => app.post('/labels', { name: 'kept' }));
      await expectRefused(() => app.patch('/labels/2', { name: 'kept' }));
    });

    it('leaves the connection usable when a trigger rolls the transaction back', async () => {
      await trigger('update', 'depot', "select raise(rollback, 'no')");
      await expectRefused(() => app.patch('/depots/a', { name: 'x' }), 'validation_failed');
      expect((await app.post('/depots', { code: 'c', name: 'x' })).status).toBe(201);
    });
  }

  if (DATABASE === 'postgres') {
    it('answers with the rows that a trigger sends to a child table', async () => {
      await app.post('/labels', { name: 'first' });
      await sql('create table label_new () inherits (label)', 'drop table label_new');
      await trigger(
        'insert',
        'label',
        "if new.name = 'stays' then return new; end if; insert into label_new values (new.*); return null",
      );
      // The trigger came while the app ran, so a first insert inside a transaction may have to be undone.
      const first = await app.post('/labels', { name: 'first' });
      expect(await app.sql('select name from label_new')).toHaveLength(first.status === 201 ? 1 : 0);

      const names = ['x', 'stays', 'y'];
      const { status, body } = await app.post('/labels/batch', { items: names.map((name) => ({ name })) });
      expect(status).toBe(201);
      expect(body.data).toEqual(await app.sql('select * from label where name in (?) order by id', [names]));
      expect((await app.post('/labels', { name: 'z' })).body.data).toMatchObject({ name: 'z' });
    });

    it('answers with the key that a trigger gives to a row of a table with children', async () => {
      await sql('create table label_new () inherits (label)', 'drop table label_new');
      await sql('create sequence own_keys start 4', 'drop sequence own_keys');
      await trigger('insert', 'label', "new.id = nextval('own_keys') * 100; return new");
      for (const names of [['a'], ['b', 'c'], ['d']]) {
        const { body } = await app.post('/labels/batch', { items: names.map((name) => ({ name })) });
        expect(body.data, body.message).toEqual(
          await app.sql('select * from label where name in (?) order by id', [names]),
        );
        // From here on, the column's own sequence gives keys that are taken.
        await app.sql("select setval(pg_get_serial_sequence('label', 'id'), 1, false)");
      }
    });

    it('answers with the key that a rule, made while the app runs, gives to a row', async () => {
      await sql('create table label_new () inherits (label)', 'drop table label_new cascade');
      await sql(
        "create rule routes as on insert to label where new.name = 'x' do instead insert into label_new values (default, new.name)",
      );
      // The first insert may have to learn of the rule.
      expect([201, 409]).toContain((await app.post('/labels', { name: 'y' })).status);
      const { data } = (await app.post('/labels', { name: 'x' })).body;
      expect(await app.sql('select * from label_new')).toEqual([data]);
    });

    it('is refused when a rule does nothing instead', async () => {
      for (const event of ['insert', 'update', 'delete'])
        for (const table of ['label', 'depot'])
          await sql(
            `create rule no_${event} as on ${event} to ${table} do instead nothing`,
            `drop rule no_${event} on ${table}`,
          );
      await expectRefused(() => app.post('/labels', { name: 'x' }));
      await expectRefused(() => app.patch('/labels/2', { name: 'x' }));
      await expectRefused(() => app.delete('/labels/2'));
      await expectRefused(() => app.post('/depots', { code: 'c', name: 'x' }));
      await expectRefused(() => app.patch('/depots/a', { name: 'x' }));
    });
  }
});

if (DATABASE !== 'mongodb')
  describe('a write through a view', () => {
    const app = useApp({
      resources: [Label],
      setup: async (nest) => {
        const statements = [
          'alter table label rename to stored_label',
          "insert into stored_label (name) values ('first'), ('hidden')",
          "create view label as select * from stored_label where name <> 'hidden'",
        ];
        if (DATABASE === 'sqlite')
          statements.push(
            `create trigger adds instead of insert on label when new.name <> 'skipped' begin
              insert into stored_label (id, name) values (new.id, new.name); end`,
            `create trigger changes instead of update on label begin
              update stored_label set name = new.name where id = old.id; end`,
          );
        for (const statement of statements) await nest.get(MikroORM).em.getConnection().execute(statement);
      },
    });

    it('answers with the new rows, and may move a row out of the view', async () => {
      const batch = (...names: string[]) => app.post('/labels/batch', { items: names.map((name) => ({ name })) });
      expect((await app.post('/labels', { name: 'a' })).body).toMatchObject({ data: { id: 3, name: 'a' } });
      expect((await batch('b', 'c')).body).toMatchObject({
        data: [
          { id: 4, name: 'b' },
          { id: 5, name: 'c' },
        ],
      });
      if (DATABASE === 'sqlite')
        for (const names of [['skipped'], ['d', 'skipped']])
          expect((await batch(...names)).body.code).toBe('write_skipped');
      expect((await app.patch('/labels/1', { name: 'hidden' })).status).toBe(200);
      expect((await app.get('/labels')).body.data.map(({ id }) => id)).toEqual([3, 4, 5]);
    });
  });

/** With no audit log and no trigger, its writes need no transaction. */
@Entity()
@RefineResource({ audit: false })
class Locker {
  @PrimaryKey() id!: number;
  @Property() name!: string;
}

if (DATABASE === 'postgres')
  describeOnAdapters('a write under row-level security', (adapter) => {
    const app = useApp({
      adapter,
      entities: refineEntities,
      resources: [Depot, Locker],
      refine: { audit: true },
      setup: async (nest) => {
        const orm = nest.get(MikroORM);
        await orm.em.getConnection().executeDump(`
          grant usage on schema public to pg_monitor;
          grant all on all tables in schema public to pg_monitor;
          grant all on all sequences in schema public to pg_monitor;
          insert into depot (code, name) values ('a', 'undeletable'), ('b', 'frozen'), ('c', 'open'), ('d', 'archived');
          insert into locker (name) values ('undeletable'), ('frozen'), ('open');
          alter table locker enable row level security;
          create policy reads on locker for select using (true);
          create policy updates on locker for update using (name <> 'frozen') with check (name <> 'bad');
          create policy deletes on locker for delete using (name <> 'undeletable');
          alter table depot enable row level security;
          create policy reads on depot for select using (name <> 'gone');
          create policy inserts on depot for insert with check (name <> 'bad');
          create policy updates on depot for update using (name <> 'frozen') with check (name <> 'bad');
          create policy deletes on depot for delete using (name <> 'undeletable');
          create function archive() returns trigger language plpgsql security definer as $$ begin
            update depot set name = 'gone' where code = old.code; return null; end $$;
          create trigger archive before delete on depot for each row when (old.name = 'archived') execute function archive()`);
        nest.use((_request: unknown, _response: unknown, next: () => void) => {
          const em = orm.em.fork({ session: { role: 'pg_monitor' } });
          TransactionContext.create(em, next);
        });
      },
    });

    it('is refused where a policy passes over the row or rejects it', async () => {
      const before = await app.db.everything();
      const answers = [
        await app.delete('/depots/a'),
        await app.request('DELETE', '/depots/batch', { body: { ids: ['c', 'a'] } }),
        await app.patch('/depots/b', { name: 'x' }),
        await app.patch('/depots/c', { name: 'bad' }),
        await app.post('/depots', { code: 'e', name: 'bad' }),
      ];
      expect(answers.map(({ status }) => status)).toEqual([409, 409, 403, 403, 403]);
      expect(await app.db.everything()).toEqual(before);
    });

    it('is refused whole where it could have been one statement', async () => {
      const before = await app.db.everything();
      const answers = [
        await app.delete('/lockers/batch?ids=3,1'),
        await app.delete('/lockers/2'),
        await app.patch(
          '/lockers/batch',
          [3, 2].map((id) => ({ id, name: 'x' })),
        ),
        await app.patch('/lockers/3', { name: 'bad' }),
      ];
      expect(answers.map(({ status }) => status)).toEqual([409, 403, 403, 403]);
      expect(await app.db.everything()).toEqual(before);
    });

    it('is forbidden where the role lacks a privilege, which the log names', async () => {
      await app.sql('revoke update on depot from pg_monitor');
      const { body } = await app.patch('/depots/c', { name: 'x' });
      await app.sql('grant update on depot to pg_monitor');
      expect(body).toMatchObject({ statusCode: 403, message: expect.stringContaining('privilege') });
      expect(app.logs.join('\n')).toMatch(/permission denied for table depot/);
    });

    it('deletes with no privilege to update, and so to lock', async () => {
      await app.post('/depots', { code: 'g', name: 'open' });
      await app.sql('revoke update on depot from pg_monitor');
      const answers = await Promise.all([app.delete('/depots/g'), app.delete('/depots/g')]);
      await app.sql('grant update on depot to pg_monitor');
      await app.sql('delete from refine_audit');
      expect(answers.map(({ status }) => status).toSorted((a, b) => a - b)).toEqual([204, 404]);
    });

    it('deletes with a policy and a privilege that allow the lock and no update', async () => {
      await app.post('/depots', { code: 'f', name: 'frozen' });
      await app.sql('create policy locks on depot for update using (true) with check (false)');
      await app.sql('revoke update on depot from pg_monitor');
      await app.sql('grant update (name) on depot to pg_monitor');
      const { status } = await app.delete('/depots/f');
      await app.sql('drop policy locks on depot');
      await app.sql('grant update on depot to pg_monitor');
      await app.sql('delete from refine_audit');
      expect(status).toBe(204);
    });

    it('is done where a trigger turns the delete into one that hides the row', async () => {
      expect((await app.delete('/depots/d')).status).toBe(204);
      expect((await app.get('/depots/d')).status).toBe(404);
      expect(await app.db.column('RefineAuditEntry', 'operation')).toEqual(['delete']);
    });
  });
