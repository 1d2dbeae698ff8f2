import { type EntityManager, EntityRepository, type Opt, raw, RequestContext, type Rel, Type } from '@mikro-orm/core';
import {
  BeforeCreate,
  BeforeUpdate,
  Entity,
  Filter,
  ManyToOne,
  OnLoad,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';
import { ValidateBy } from 'class-validator';
import { Filterable, RefineResource, Relation, Sortable } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { useApp } from '../../support/index.js';

class Shouted extends Type<string, string> {
  override convertToDatabaseValue(value: string) {
    return value.toLowerCase();
  }
  override convertToJSValue(value: string) {
    if (value === 'unreadable') throw new Error('It cannot be read');
    return value.toUpperCase();
  }
  override getColumnType() {
    return 'text';
  }
  override compareAsType() {
    return 'string';
  }
}

class EvenRepository extends EntityRepository<Even> {
  override async find(...[where, options]: never[]) {
    return (await super.find(where!, options)).filter(({ id }) => id % 2 === 0) as never;
  }
}

@Entity()
@Filter({ name: 'current', cond: { retired: false }, default: true })
@RefineResource()
class Team {
  @PrimaryKey() id!: number;
  @Property() retired!: boolean;
}

@Entity()
@RefineResource()
class Player {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Team) @Relation() team!: Rel<Team>;
}

@Entity()
@RefineResource()
class Greeting {
  @PrimaryKey() id!: number;
  @Property() text!: string;
  @OnLoad() greet() {
    this.text = `Hello, ${this.text}`;
  }
}

@Entity()
@RefineResource()
class Slug {
  @PrimaryKey() id!: number;
  @Property() text!: string;
  @BeforeCreate() @BeforeUpdate() slugify() {
    this.text = this.text.replaceAll(' ', '-');
  }
}

@Entity()
@RefineResource()
class Shout {
  @PrimaryKey() id!: number;
  @Property({ type: Shouted }) text!: string;
}

@Entity({ repository: () => EvenRepository })
@RefineResource()
class Even {
  @PrimaryKey() id!: number;
}

/** Named like one of PostgreSQL's own types. */
@Entity({ tableName: 'line' })
@RefineResource()
class Line {
  @PrimaryKey() id!: number;
  @Property() @Filterable() text!: string;
  @Property({ type: 'integer', index: true }) @Sortable() rank: number & Opt = 0;
  @Property({ type: 'integer' }) @Sortable() votes: number & Opt = 0;
}

@Entity()
@RefineResource()
class Watched {
  @PrimaryKey() id!: number;
  @Property() text!: string;
}

/** Its validator reads another field. */
@Entity()
@RefineResource({ limits: { answerBytes: 20_000 } })
class Span {
  @PrimaryKey() id!: number;
  @Property() low!: number;
  @Property()
  @ValidateBy({
    name: 'notBelow',
    validator: { validate: (high: number, details) => !(high < (details!.object as Span).low) },
  })
  high!: number;
  @Property({ type: 'text', nullable: true }) note?: string;
}

describe('the compiled store', () => {
  let onRequest: ((em: EntityManager) => void) | undefined;
  const t = useApp({
    entities: [Team, Player, Greeting, Slug, Shout, Even, Line, Watched, Span],
    refine: { postgres: { compiled: true } },
    orm: { registerRequestContext: false } as object,
    setup: (app) =>
      app.use((_request: unknown, _response: unknown, next: () => void) =>
        RequestContext.create(t.orm.em, () => {
          onRequest?.(t.orm.em);
          next();
        }),
      ),
  });
  const compiled = () => t.statements.filter((statement) => statement.endsWith('/* compiled */'));

  beforeEach(() => {
    onRequest = undefined;
    return t.reset();
  });

  it('creates a record with one statement, and reads a page and its total with another', async () => {
    expect((await t.post('/lines/batch', [{ text: 'a' }, { text: 'b' }])).status).toBe(201);
    expect((await t.get('/lines?pageSize=1')).body).toMatchObject({ data: [{ id: 1, text: 'a', rank: 0 }], total: 2 });
    expect(compiled().map((statement) => statement.split(' ')[0])).toEqual(['insert', 'select']);
  });

  it('updates and deletes one record or several with one statement each', async () => {
    await t.post('/lines/batch', [{ text: 'a' }, { text: 'b' }, { text: 'c' }]);
    t.statements.clear();
    expect((await t.patch('/lines/1', { votes: 3 })).body.data).toEqual({ id: 1, text: 'a', rank: 0, votes: 3 });
    const changes = [
      { id: 2, text: 'B' },
      { id: 1, rank: 7 },
    ];
    expect((await t.patch('/lines/batch', changes)).body.data).toEqual([
      { id: 2, text: 'B', rank: 0, votes: 0 },
      { id: 1, text: 'a', rank: 7, votes: 3 },
    ]);
    expect((await t.delete('/lines/3')).status).toBe(204);
    expect((await t.delete('/lines/batch?ids=1,2')).status).toBeLessThan(300);
    expect(compiled().map((statement) => statement.split(' ')[0])).toEqual(['update', 'with', 'delete', 'with']);
    expect(t.statements).toHaveLength(4);
    expect(await t.sql('select * from line')).toEqual([]);
  });

  it('shows a validator the stored record', async () => {
    await t.post('/spans', { low: 5, high: 6 });
    expect((await t.patch('/spans/1', { high: 4 })).body.errors).toHaveProperty('high');
  });

  it('writes nothing to a record that is too large to answer with', async () => {
    await t.sql("insert into span (low, high, note) values (1, 9, repeat('x', 30000))");
    expect((await t.patch('/spans/1', { low: 2 })).body.code).toBe('limit_exceeded');
    expect(await t.sql('select low from span')).toEqual([{ low: 1 }]);
  });

  it('says at boot what it stands aside for, and why', () => {
    const lines = t.logs
      .filter((line) => line.includes('in place of compiled SQL'))
      .map((line) => line.replace(/.*\] /, '').replace(' uses the ORM in place of compiled SQL for', ':'));
    expect(lines).toEqual([
      'greetings: reads, inserts, updates and deletes, as it has a hook or subscriber for onLoad',
      'slugs: inserts, as it has a hook or subscriber for beforeCreate; and for updates, as it has a hook or subscriber for beforeUpdate',
      'evens: reads, inserts, updates and deletes, as its repository replaces find()',
    ]);
  });

  it("honours the ORM's filters, those of a relation's target too", async () => {
    await t.sql('insert into team (retired) values (false), (true)');
    await t.sql('insert into player (team_id) values (1), (2)');
    expect((await t.get('/teams')).body.data).toEqual([{ id: 1, retired: false }]);
    expect((await t.get('/players?include=team&pageSize=2')).body).toMatchObject({
      total: 1,
      data: [{ team: { id: 1, retired: false } }],
    });
    expect((await t.get('/players/2?include=team')).status).toBe(404);
    expect(compiled()).toEqual([...t.statements]);
  });

  it('honours a filter that one request adds', async () => {
    await t.post('/lines/batch', [{ text: 'a' }, { text: 'b' }]);
    expect((await t.get('/lines')).body.total).toBe(2);
    onRequest = (em) => em.addFilter({ name: 'only', cond: { text: 'b' }, entity: [Line] });
    expect((await t.get('/lines')).body).toMatchObject({ data: [{ text: 'b' }], total: 1 });
  });

  it('gives each request the rows of its own filter, and leaves to the ORM a condition that it cannot say', async () => {
    await t.post('/lines/batch', [{ text: 'a' }, { text: 'b' }, { text: 'bc' }]);
    const textsUnder = async (cond: object) => {
      onRequest = (em) => em.addFilter({ name: 'only', cond, entity: [Line] });
      t.statements.clear();
      return [(await t.get('/lines')).body.data.map(({ text }: Line) => text).join(), compiled().length];
    };
    expect(await textsUnder({ text: 'a' })).toEqual(['a', 1]);
    expect(await textsUnder({ text: 'b' })).toEqual(['b', 1]);
    expect(await textsUnder({ text: undefined })).toEqual(['', 1]);
    expect(await textsUnder({ id: { $in: [] } })).toEqual(['', 1]);
    expect(await textsUnder({ text: { $like: 'b%' } })).toEqual(['b,bc', 0]);
    expect(await textsUnder({ id: { $gt: 1.5 } })).toEqual(['b,bc', 0]);
    expect(await textsUnder({ id: { $gt: 1 }, [raw('length(text)')]: 1 })).toEqual(['b', 0]);
    expect((await t.patch('/lines/1', { votes: 1 })).status).toBe(404);
    expect((await t.delete('/lines/1')).status).toBe(404);
  });

  it('keeps no record that its own type fails to read', async () => {
    expect((await t.post('/shouts', { text: 'Hey' })).body.data.text).toBe('HEY');
    expect(compiled()).toHaveLength(1);
    expect((await t.post('/shouts', { text: 'unreadable' })).status).toBe(500);
    expect(await t.sql('select text from shout')).toEqual([{ text: 'hey' }]);
  });

  it('honours a schema that one request chooses', async () => {
    await t.sql('create schema other');
    await t.sql("create table other.line as select 7 as id, 'elsewhere' as text, 0 as rank, 0 as votes");
    expect((await t.get('/lines')).body.data).toEqual([]);
    onRequest = (em) => void (em.schema = 'other');
    expect((await t.get('/lines')).body.data).toMatchObject([{ id: 7 }]);
    expect(compiled()).toHaveLength(2);
  });

  it('honours hooks and repositories', async () => {
    await t.sql("insert into greeting (text) values ('Ada')");
    await t.sql('insert into even values (1), (2)');
    expect((await t.get('/greetings/1')).body.data.text).toBe('Hello, Ada');
    expect((await t.post('/slugs', { text: 'a b' })).body.data.text).toBe('a-b');
    expect((await t.get('/evens')).body.data).toEqual([{ id: 2 }]);
    expect(compiled()).toEqual([]);
  });

  it('honours a subscriber that comes after the boot', async () => {
    expect((await t.post('/watcheds', { text: 'a' })).body.data.text).toBe('a');
    t.orm.em.getEventManager().registerSubscriber({
      getSubscribedEntities: () => [Watched],
      beforeCreate: ({ entity }) => void ((entity as Watched).text += '!'),
    });
    expect((await t.post('/watcheds', { text: 'b' })).body.data.text).toBe('b!');

    expect((await t.patch('/watcheds/1', { text: 'c' })).body.data.text).toBe('c');
    const deleted: string[] = [];
    t.orm.em.getEventManager().registerSubscriber({
      getSubscribedEntities: () => [Watched],
      beforeUpdate: ({ entity }) => void ((entity as Watched).text += '?'),
      afterDelete: ({ entity }) => void deleted.push((entity as Watched).text),
    });
    expect((await t.patch('/watcheds/1', { text: 'd' })).body.data.text).toBe('d?');
    await t.delete('/watcheds/1');
    expect(deleted).toEqual(['d?']);
  });

  it('shows what a trigger did to a new row', async () => {
    await t.sql(
      'create function vote() returns trigger language plpgsql as $$ begin update line set votes = 9 where id = new.id; return null; end $$',
    );
    await t.sql('create trigger vote after insert on line for each row execute function vote()');
    const { body } = await t.post('/lines', { text: 'a' });
    await t.sql('drop trigger vote on line');
    expect(body.data.votes).toBe(9);
  });

  it('shows what a new trigger did to a changed row, in one statement and in a transaction', async () => {
    await t.post('/lines', { text: 'a' });
    await t.post('/spans', { low: 0, high: 1 });
    const edit = async (value: number) => [
      (await t.patch('/lines/1', { rank: value })).body.data.votes,
      (await t.patch('/spans/1', { high: value })).body.data.low,
    ];
    expect(await edit(5)).toEqual([0, 0]);
    for (const [table, edited, counter] of [
      ['line', 'rank', 'votes'],
      ['span', 'high', 'low'],
    ]) {
      await t.sql(`create function count_${table}() returns trigger language plpgsql as
        $$ begin update ${table} set ${counter} = ${counter} + 1; return null; end $$`);
      await t.sql(
        `create trigger count after update of ${edited} on ${table} for each row execute function count_${table}()`,
      );
    }
    expect([await edit(6), await edit(7)]).toEqual([
      [1, 1],
      [2, 2],
    ]);
    await t.sql('drop function count_line, count_span cascade');
  });
});
