import {
  Collection,
  type EntityManager,
  IsolationLevel,
  TransactionContext,
  TransactionPropagation,
} from '@mikro-orm/core';
import { Entity, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { getResourceToken, type HookContext, RefineHooks, RefineResource, type ResourceService } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { DATABASE, MYSQL_FAMILY, useApp } from '../support/index.js';

@Entity()
@RefineResource({ relations: { rowers: { maxItems: 2 } } })
class Boat {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) name!: string;
  @OneToMany(() => Rower, 'boat') rowers = new Collection<Rower>(this);
}

@Entity()
@RefineResource({ relations: 'all', filterable: 'all' })
class Rower {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @ManyToOne(() => Boat) boat!: Boat;
}

let hook: ((context: HookContext) => unknown) | undefined;

@RefineHooks(Boat)
class BoatHooks {
  async afterUpdate(context: HookContext) {
    await hook?.(context);
  }
}

const hasOneConnection = DATABASE === 'sqlite' || !process.env.TEST_DATABASE_URL;
/** MariaDB needs none. */
const READ_COMMITTED = DATABASE === 'postgres' ? { isolationLevel: IsolationLevel.READ_COMMITTED } : {};
const SNAPSHOTS = { driverOptions: { options: '-c default_transaction_isolation=repeatable\\ read' } };

describe('isolation', () => {
  const app = useApp({
    entities: [Boat, Rower],
    providers: [BoatHooks],
    orm: DATABASE === 'postgres' && !hasOneConnection ? SNAPSHOTS : {},
  });
  const boats = () => app.app.get<ResourceService<Boat>>(getResourceToken(Boat)).asSystem();
  const rowers = () => app.app.get<ResourceService<Rower>>(getResourceToken(Rower)).asSystem();
  const addRower = () => rowers().create({ boat: 1 });
  /** Runs `work` in a transaction of the app's, which has read before `meanwhile` commits. */
  const afterSnapshot = async <T>(options: object, meanwhile: () => Promise<unknown>, work: () => Promise<T>) =>
    app.em().transactional(async (em) => {
      await em.count(Boat);
      await meanwhile();
      return work();
    }, options);
  const fill = () => app.post('/rowers/batch', { items: [{ boat: 1 }, { boat: 1 }] });

  beforeEach(async () => {
    hook = undefined;
    await app.reset();
    await app.post('/boats', { name: 'old' });
  });

  it("keeps maxItems whatever the server's default level is", async () => {
    const answers = await Promise.all(Array.from({ length: 8 }, () => app.post('/rowers', { boat: 1 })));
    expect(answers.map(({ status }) => status).sort((a, b) => a - b)).toEqual([201, 201, 422, 422, 422, 422, 422, 422]);
  });

  it("keeps maxItems inside the app's own transactions", async () => {
    const attempts = Array.from({ length: 6 }, () => afterSnapshot({ ...READ_COMMITTED }, async () => {}, addRower));
    const outcomes = await Promise.all(
      attempts.map((made) =>
        made.then(
          () => 'made',
          ({ code }) => code,
        ),
      ),
    );
    expect(outcomes.map(String).sort()).toEqual(['made', 'made', ...Array(4).fill('validation_failed')]);
  });

  it('undoes a refused write under an entity manager that has transactions turned off', async () => {
    await fill();
    const refused = () => expect(addRower()).rejects.toMatchObject({ code: 'validation_failed' });
    await TransactionContext.create(app.orm.em.fork({ disableTransactions: true }), refused);
    await app.em().transactional(refused, { ignoreNestedTransactions: true, ...READ_COMMITTED });
    expect(await app.db.rows('Rower')).toHaveLength(2);
  });

  if (MYSQL_FAMILY)
    describe.each([{}, { isolationLevel: IsolationLevel.REPEATABLE_READ }])("in the app's transaction %o", (level) => {
      it('counts what was committed after its snapshot', async () => {
        await expect(afterSnapshot({ ...level }, fill, addRower)).rejects.toMatchObject({
          code: 'validation_failed',
        });
      });

      it('reads current rows, through relations too', async () => {
        const meanwhile = () => fill().then(() => app.patch('/boats/1', { name: 'new' }));
        const [boat, found] = await afterSnapshot({ ...level }, meanwhile, async () => [
          await boats().get(1, { include: ['rowers'] }),
          await rowers().list({ where: { boat: { name: 'new' } }, pageSize: 1 }),
        ]);
        expect(boat).toMatchObject({ name: 'new', rowers: [{ id: 1 }, { id: 2 }] });
        expect(found).toMatchObject({ total: 2 });
      });

      it('writes a value that only its snapshot still has', async () => {
        const meanwhile = () => app.patch('/boats/1', { name: 'new' });
        await afterSnapshot({ ...level }, meanwhile, () => boats().update(1, { name: 'old' }));
        expect(await app.db.column('Boat', 'name')).toEqual(['old']);
      });
    });

  if (DATABASE === 'postgres' && !hasOneConnection)
    describe("in the app's transaction with a snapshot", () => {
      const FIX = 'isolationLevel: IsolationLevel.READ_COMMITTED';
      const serializable = () => ({ isolationLevel: IsolationLevel.SERIALIZABLE });

      it('names the fix where it would be wrong', async () => {
        await expect(afterSnapshot({}, fill, () => boats().get(1))).rejects.toThrow(FIX);
        await app.db.delete('Rower');
        await expect(afterSnapshot(serializable(), fill, addRower)).rejects.toThrow(FIX);
        expect(await app.db.rows('Rower')).toHaveLength(2);
      });

      it('serves one that is read-only, and a serializable one that needs no count', async () => {
        expect(await afterSnapshot({ readOnly: true }, fill, () => rowers().list())).toMatchObject({ total: 0 });
        const made = await app.em().transactional(() => boats().create({ name: 'b' }), serializable());
        expect(made).toMatchObject({ id: 2 });
      });
    });

  if (hasOneConnection)
    describe('on one connection', () => {
      const FIX = 'em.fork({ keepTransactionContext: true })';
      const rename = () => app.patch('/boats/1', { name: 'new' });
      const detached = () => app.orm.em.fork({ disableContextResolution: true });

      it.each<[string, (em: EntityManager) => Promise<unknown>]>([
        ['a fork', (em) => em.fork().count(Boat)],
        ['the connection', (em) => em.getConnection().execute('select 1')],
        ['Kysely', (em) => (em.fork() as SqlEntityManager).getKysely().introspection.getTables()],
        ['a detached transaction', () => detached().transactional((em) => em.nativeDelete(Rower, {}))],
      ])('fails a query through %s from inside a transaction, and names the fix', async (_name, query) => {
        hook = ({ em }) => query(em);
        expect((await rename()).status).toBe(500);
        expect(app.logs.at(-1)).toContain(FIX);
        expect((await app.get('/boats/1')).body.data.name).toBe('old');
      });

      it("does so inside the app's own transaction too", async () => {
        await expect(app.em().transactional((em) => em.fork().count(Boat))).rejects.toThrow(FIX);
        const propagation = TransactionPropagation.REQUIRES_NEW;
        const nested = app.em().transactional((em) => em.transactional(async () => {}, { propagation }));
        await expect(nested).rejects.toThrow(FIX);
      });

      it('runs work that the transaction does not wait for', async () => {
        const names: Promise<string>[] = [];
        const read = async (em: EntityManager) => (await em.fork().findOneOrFail(Boat, 1)).name;
        let answered!: () => void;
        hook = ({ em }) => {
          names.push(
            read(em),
            new Promise<void>((resolve) => (answered = resolve)).then(() => read(em)),
          );
        };
        await rename();
        answered();
        expect(await Promise.all(names)).toEqual(['new', 'new']);
      });

      it('lets another request wait its turn for longer than such a query may', async () => {
        let other!: ReturnType<typeof app.get>;
        hook = async ({ em }) => {
          other = app.get('/boats/1');
          for (let turn = 0; turn < 2; turn++) await expect(em.fork().count(Boat)).rejects.toThrow(FIX);
        };
        expect((await rename()).status).toBe(200);
        expect((await other).body.data.name).toBe('new');
      });

      it('does not acknowledge a write that a swallowed failure has undone', async () => {
        const fatal = DATABASE === 'sqlite' ? "insert or rollback into boat values (1, 'x')" : 'select 1 / 0';
        hook = ({ em }) => (em as SqlEntityManager).execute(fatal).catch(() => undefined);
        expect((await rename()).status).not.toBe(200);
        expect((await app.get('/boats/1')).body.data.name).toBe('old');
      });
    });
});
