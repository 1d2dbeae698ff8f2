import { Cascade, Collection, MikroORM, type Opt, TransactionContext } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { refineEntities, RefineResource, Relation, signedIn, where } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { ada, auth } from '../../../fixtures/callers.js';
import { DATABASE, MYSQL_FAMILY, dataOf, startApp, useApp } from '../../../support/index.js';

const access = { read: signedIn, write: where({ frozen: false }) };

@Entity({ abstract: true })
abstract class Freezable {
  @Property({ type: 'boolean', default: false }) frozen!: Opt<boolean>;
}

@Entity()
@RefineResource({ access })
class Farm extends Freezable {
  @PrimaryKey() id!: number;
  @OneToMany(() => Barn, 'farm', { cascade: [Cascade.REMOVE], where: { rented: false } }) barns =
    new Collection<object>(this);
}

@Entity()
@RefineResource({ access })
class Barn extends Freezable {
  @PrimaryKey() id!: number;
  @Property({ type: 'boolean', default: false }) rented!: Opt<boolean>;
  @ManyToOne(() => Farm, { nullable: true }) farm?: Farm;
}

/** Its key is made of relations, which the ORM makes cascade unasked. */
@Entity()
@RefineResource({ access })
class Lease extends Freezable {
  @ManyToOne(() => Farm, { primary: true, ...(DATABASE === 'mongodb' && { deleteRule: 'cascade' }) }) farm!: Farm;
  @ManyToOne(() => Barn, { primary: true }) barn!: Barn;
}

@Entity({ discriminatorColumn: 'kind' })
@RefineResource({ access: signedIn })
class Animal extends Freezable {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Farm, { deleteRule: 'cascade' }) farm!: Farm;
}

@Entity()
@RefineResource({ access })
class Horse extends Animal {}

/** The tests give its table the foreign keys of an old database. */
@Entity()
@RefineResource({ access })
class Tool extends Freezable {
  @PrimaryKey() id!: number;
  @Property({ type: 'string', nullable: true }) shed?: string;
  @Property({ type: 'integer', nullable: true }) lender?: number;
  @ManyToOne(() => Farm, { nullable: true, createForeignKeyConstraint: false }) home?: Farm;
  @ManyToOne(() => Farm, { nullable: true, deleteRule: 'cascade', createForeignKeyConstraint: false }) maker?: Farm;
  @ManyToMany(() => Barn) barns = new Collection<Barn>(this);
}

@Entity()
@RefineResource({ access })
class Visit extends Freezable {
  @PrimaryKey() id!: number;
}

@Entity()
@RefineResource({ access })
class Market extends Freezable {
  @PrimaryKey() id!: number;
  @ManyToMany({ entity: () => Barn, pivotEntity: () => Stall }) @Relation() barns = new Collection<Barn>(this);
  @ManyToMany({ entity: () => Farm, pivotEntity: () => Permit }) @Relation() farms = new Collection<Farm>(this);
}

/** A pivot with no resource. */
@Entity()
class Stall {
  @ManyToOne(() => Market, { primary: true }) market!: Market;
  @ManyToOne(() => Barn, { primary: true }) barn!: Barn;
}

@Entity()
@RefineResource({ access })
class Permit extends Freezable {
  @ManyToOne(() => Market, { primary: true }) market!: Market;
  @ManyToOne(() => Farm, { primary: true }) farm!: Farm;
}

/** MongoDB has no pivots. */
const [PIVOTS, PIVOT_RESOURCES] = DATABASE === 'mongodb' ? [[], []] : [[Stall], [Market, Permit]];

/** InnoDB has no `set default`. */
const FALLBACK = MYSQL_FAMILY ? null : 99;

const OLD_TABLES = [
  'drop table tool_barns',
  'drop table tool',
  `create table shed (code varchar(9) primary key, farm_id integer ${MYSQL_FAMILY ? 'unsigned' : ''},
    annex_of varchar(9), foreign key (farm_id) references farm (id) on delete cascade,
    foreign key (annex_of) references shed (code) on delete cascade)`,
  `create table tool (id KEY primary key, frozen boolean not null default false, shed varchar(9), lender KEY,
    home_id KEY default 99, maker_id KEY,
    foreign key (shed) references shed (code) on delete cascade,
    foreign key (lender) references farm (id) on delete set null,
    foreign key (home_id) references farm (id) on delete set ${FALLBACK ? 'default' : 'null'},
    foreign key (maker_id) references farm (id))`,
  `create table tool_barns (tool_id KEY, barn_id KEY, primary key (tool_id, barn_id),
    foreign key (tool_id) references tool (id) on delete cascade,
    foreign key (barn_id) references barn (id) on delete cascade)`,
].map((text) => text.replaceAll('KEY', MYSQL_FAMILY ? 'integer unsigned' : 'integer'));

describe('cascades in other schemas', () => {
  const app = useApp({
    resources: [Farm, Barn, Lease, Animal, Horse, Tool, Visit, ...PIVOT_RESOURCES],
    entities: [...PIVOTS, ...refineEntities],
    refine: { auth, audit: true },
    async setup(nest) {
      const { em } = nest.get(MikroORM);
      for (const text of DATABASE === 'mongodb' ? [] : OLD_TABLES) await em.getConnection().execute(text);
    },
  });
  const status = async (path: string) => (await app.delete(path, ada)).status;
  const entries = (resource: string) => app.db.rows('RefineAuditEntry', ['operation', 'before', 'after'], { resource });
  /** Refused while the rows of a table are frozen, and done once they are not. */
  const expectToAsk = async (table: string, path: string) => {
    await app.db.update(table, { frozen: true });
    expect(await status(path)).toBe(409);
    await app.db.update(table, { frozen: false });
    await dataOf(app.delete(path, ada));
  };
  beforeEach(async () => {
    await app.reset();
    await app.db.insert('Farm', { id: 1 }, { id: 99 });
  });

  it('reach rows whose key is their relations', async () => {
    await app.db.insert('Barn', {});
    await app.db.insert('Lease', { farm: 1, barn: 1 });
    await expectToAsk('Lease', '/farms/1');
    expect(await entries('leases')).toMatchObject([{ operation: 'delete' }]);
  });

  it("delete only what the relation's `where` lets the ORM delete", async () => {
    await app.db.insert('Barn', { farm: 1 }, { farm: 1, rented: true });
    await expectToAsk('Barn', '/farms/1');
    expect(await app.db.rows('Barn', ['id', 'farm'])).toEqual([{ id: 2, farm: null }]);
    expect(await entries('barns')).toMatchObject([{ operation: 'delete' }, { operation: 'update' }]);
  });

  it('ask the nearest resource of a subclass', async () => {
    await app.db.insert('Animal', { farm: 1 });
    await app.db.insert('Horse', { farm: 1 });
    await expectToAsk('Animal', '/farms/1');
    expect([(await entries('animals')).length, (await entries('horses')).length]).toEqual([1, 1]);
  });

  it('cost nothing where no row can refer to the record', async () => {
    await app.db.insert('Visit', {});
    await dataOf(app.delete('/visits/1', ada));
    expect(app.statements.filter((text) => !/visit|refine_audit|^(db\.)?(begin|start|commit|set )/.test(text))).toEqual(
      [],
    );
    expect(app.statements.filter((text) => / p join |^select 1 /.test(text))).toEqual([]);
  });

  if (DATABASE !== 'mongodb') {
    it('change the owner of a link in a pivot entity, or delete the link if that is a resource', async () => {
      await app.db.insert('Barn', {});
      await app.db.insert('Market', { barns: [1], farms: [1] });
      await expectToAsk('Market', '/barns/1');
      await expectToAsk('Permit', '/farms/1');
      expect(await entries('markets')).toMatchObject([{ operation: 'update', before: { barns: [{ id: 1 }] } }]);
      expect(await entries('permits')).toMatchObject([{ operation: 'delete' }]);
      expect([await app.db.rows('Stall'), await app.db.rows('Permit')]).toEqual([[], []]);
    });

    it('follow foreign keys that no entity declares, through tables that none maps', async () => {
      await app.sql("insert into shed values ('a', 1, null), ('b', null, 'a'), ('c', null, 'b'), ('d', 99, null)");
      await app.db.load('Tool', [
        { id: 1, shed: 'c' },
        { id: 2, shed: 'd' },
      ]);
      await expectToAsk('Tool', '/farms/1');
      expect(await app.db.column('Tool', 'id')).toEqual([2]);
      expect(await entries('tools')).toMatchObject([{ operation: 'delete', before: { id: 1 } }]);
    });

    it('tell of a plain column that is set to null, and of a key that falls back to its default', async () => {
      await app.db.load('Tool', [{ id: 1, lender: 1, home: 1 }]);
      await expectToAsk('Tool', '/farms/1');
      expect(await entries('tools')).toEqual([
        {
          operation: 'update',
          before: { lender: 1, home: { id: 1 } },
          after: { lender: null, home: FALLBACK && { id: FALLBACK } },
        },
      ]);
    });

    it('do not start where the entity declares one that the database lacks', async () => {
      await app.db.load('Tool', [{ id: 1, maker: 1 }]);
      expect([await status('/farms/1'), await app.db.column('Tool', 'id')]).toEqual([409, [1]]);
    });
  }
});

if (DATABASE === 'postgres')
  describe('a cascade under row-level security', () => {
    const app = useApp({
      resources: [Farm, Barn, Lease, Animal, Horse, Tool],
      refine: { auth },
      async setup(nest) {
        const { em } = nest.get(MikroORM);
        const secure = (table: string) => `alter table ${table} enable row level security;
          create policy thawed on ${table} using (not frozen)`;
        // A role that every server has, and that is neither a superuser nor the owner of the tables.
        const statements = ['usage on schema public', 'all on all tables in schema public'].map(
          (what) => `grant ${what} to pg_monitor`,
        );
        for (const text of [...statements, ...['animal', 'tool'].flatMap((table) => secure(table).split(';'))])
          await em.getConnection().execute(text);
        await em
          .getConnection()
          .execute('alter table tool add foreign key (lender) references farm on delete set null');
        nest.use((_request: unknown, _response: unknown, next: () => void) =>
          TransactionContext.create(em.fork({ session: { role: 'pg_monitor' } }), next),
        );
      },
    });

    it.each([
      ['Animal', { farm: 1 }, '/farms/1'],
      ['Tool', { lender: 1 }, '/farms/1'],
      ['Tool', { barns: [1] }, '/barns/1'],
    ])('is refused by a hidden %s with %j', async (table, row, path) => {
      await app.reset();
      await app.db.insert('Farm', {});
      await app.db.insert('Barn', {});
      await app.db.insert(table, row, { ...row, frozen: true });
      const before = await app.db.everything();
      expect((await app.delete(path, ada)).body).toMatchObject({ code: 'still_referenced' });
      expect(await app.db.everything()).toEqual(before);
      await app.db.update(table, { frozen: false });
      await dataOf(app.delete(path, ada));
    });
  });

it('stops the boot at `dependent` on a relation that does not cascade', async () => {
  @Entity()
  @RefineResource()
  class Leaf {
    @PrimaryKey() id!: number;
    @ManyToOne(() => Leaf, { nullable: true }) @Relation({ dependent: true }) stem?: Leaf;
  }
  await expect(startApp({ resources: [Leaf], refine: { auth } })).rejects.toThrow(/Leaf\.stem.*has none.*deleteRule/s);
});
