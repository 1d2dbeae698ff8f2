import { getResourceToken, refineEntities, type ResourceService } from 'nestjs-refine';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { ada, admin, auth } from '../../../fixtures/callers.js';
import { upload, useFolder } from '../../../features/files/support.js';
import { type Answer, DATABASE, MYSQL_FAMILY, dataOf, describeOnAdapters, useApp } from '../../../support/index.js';
import { follow } from '../../../support/live.js';
import { entities, heard, paused, providers, resources, Shelf } from '../../../fixtures/depot.js';

const GENERIC = 'Other records still refer to this record of shelves. Delete or move them first';

describeOnAdapters('a cascade', (adapter) => {
  const folder = useFolder();
  const refine = { auth, audit: true, live: true, transactions: true, files: { folder: folder.path } };
  const app = useApp({ adapter, resources, entities: [...entities, ...refineEntities], providers, refine });
  const insert = (table: string, ...rows: object[]) => app.db.insert(table, ...rows);
  const ids = (table: string) => app.db.column(table, 'id');
  const entries = () => app.db.rows('RefineAuditEntry');
  const audit = async () =>
    (await entries())
      // The rows that repeat a child's entry under its parent.
      .filter(({ resource }) => !String(resource).includes('#'))
      .map((entry) => [entry.operation, entry.resource, entry.recordId].join(' '))
      .sort();
  const remove = (path: string, caller = ada) => dataOf(app.delete(path, caller));
  /** Expects a 409 that leaves everything as it was, and gives its message. */
  const refused = async (send: string | (() => Promise<Answer>)) => {
    const before = await app.db.everything();
    const { status, body } = await (typeof send === 'string' ? app.delete(send, ada) : send());
    expect([status, body?.code], body?.message).toEqual([409, 'still_referenced']);
    expect(await app.db.everything()).toEqual(before);
    return body.message as string;
  };

  beforeEach(async () => {
    await app.reset();
    heard.length = 0;
    await insert('Hall', {});
    await insert('Shelf', { hall: 1 }, {});
    await insert('Label', {}, {});
  });

  describe('that deletes', () => {
    it('runs hooks, and leaves audit entries and events', async () => {
      await insert('Crate', { shelf: 1, note: 'count' }, { shelf: 2 });
      const stream = await follow(`${app.url}/_live`, ada.token);
      await remove('/shelves/1');
      expect(await ids('Crate')).toEqual([2]);
      expect(heard).toEqual(['beforeDelete 1', 'afterDelete 1', 'shelves 2']);
      expect(await audit()).toEqual(['delete crates 1', 'delete shelves 1']);
      await stream.until('crates deleted 1');
    });

    it('releases files at once', async () => {
      await dataOf(app.post('/crates', { shelf: 1, photo: await upload(app, ada) }, ada));
      await remove('/shelves/1');
      expect(await app.db.column('RefineFile', 'state')).toEqual(['released']);
    });

    const steps = [{ resource: 'shelves', operation: 'delete', id: 1 }];
    it.each<[string, string, unknown?]>([
      ['DELETE', '/shelves/1'],
      ['DELETE', '/shelves/batch', { ids: [2, 1] }],
      ['DELETE', '/halls/1'],
      ['DELETE', '/halls/1/shelves/1'],
      ['PATCH', '/halls/1', { shelves: [] }],
      ['POST', '/_transaction', { steps }],
    ])('asks the rules on %s %s', async (method, path, body) => {
      await insert('Crate', { shelf: 1, frozen: true }, { spare: 1 });
      const send = () => app.request(method, path, { ...ada, body });
      expect(await refused(send)).toContain('would also delete records of crates: It is frozen');
      expect(heard).toEqual([]);
      await app.db.update('Crate', { frozen: false });
      await dataOf(send());
      expect(await audit()).toEqual(expect.arrayContaining(['delete crates 1', 'update crates 2']));
    });

    it('asks no rule of the system, and still tells', async () => {
      await insert('Crate', { shelf: 1, frozen: true, abroad: true }, { spare: 1, abroad: true });
      const shelves = app.app.get<ResourceService<Shelf>>(getResourceToken(Shelf));
      await expect(shelves.as({ sub: 1 }).delete(1)).rejects.toMatchObject({ code: 'still_referenced' });
      await shelves.asSystem().delete(1);
      expect(await audit()).toEqual(['delete crates 1', 'delete shelves 1', 'update crates 2']);
    });

    it.each(['secret', 'retired', 'abroad'])(
      'is refused by a row that is %s, and tells nothing of it',
      async (flag) => {
        await insert('Crate', { shelf: 1, frozen: true, [flag]: true }, { spare: 2, [flag]: true });
        expect([await refused('/shelves/1'), await refused('/shelves/2')]).toEqual([GENERIC, GENERIC]);
      },
    );

    it('is refused by a hook', async () => {
      await insert('Crate', { shelf: 1, note: 'veto' });
      expect(await refused('/shelves/1')).toContain('The hook says no');
    });

    it('spares what a hook has moved away', async () => {
      await insert('Crate', { shelf: 1, note: 'rescue' }, {});
      await insert('Bottle', { crate: 1 });
      await remove('/shelves/1');
      expect(await app.db.column('Bottle', 'crate')).toEqual([2]);
      expect(await audit()).toEqual(['delete crates 1', 'delete shelves 1']);
    });

    it('goes through an entity that is no resource, and takes a row once that it reaches in three ways', async () => {
      await insert('Bin', { shelf: 1 });
      await insert('Crate', { bin: 1, frozen: true }, { bin: 1, shelf: 1, spare: 1 });
      await refused('/shelves/1');
      await app.db.update('Crate', { frozen: false });
      await remove('/shelves/1');
      expect(await audit()).toEqual(['delete crates 1', 'delete crates 2', 'delete shelves 1']);
    });

    it("follows the ORM's cascade to a target, and to the members of a many-to-many", async () => {
      await insert('Sign', { frozen: true }, { frozen: true });
      await app.db.update('Shelf', { sign: 1 }, { id: 1 });
      await insert('Aisle', { signs: [2] });
      await refused('/shelves/1');
      await refused('/aisles/1');
      await app.db.update('Sign', { frozen: false });
      await remove('/shelves/1');
      await remove('/aisles/1');
      expect(await audit()).toEqual(['delete aisles 1', 'delete shelves 1', 'delete signs 1', 'delete signs 2']);
      expect(await ids('Sign')).toEqual([]);
    });

    it('does not ask the rule of a dependent or a nested row, which is still audited', async () => {
      await insert('Sticker', { shelf: 1, frozen: true, secret: true });
      await insert('Crate', { shelf: 1 });
      await insert('Bottle', { crate: 1, frozen: true });
      await remove('/shelves/1');
      expect(await audit()).toEqual(['delete bottles 1', 'delete crates 1', 'delete shelves 1', 'delete stickers 1']);
      expect([await ids('Sticker'), await ids('Bottle')]).toEqual([[], []]);
    });

    it.each([null, new Date()])(
      'takes a record with a trash only for who may purge (deleted: %s)',
      async (deletedAt) => {
        await insert('Deed', { shelf: 1, deletedAt });
        await insert('Clause', { deed: 1 });
        await refused('/shelves/1');
        await remove('/shelves/1', admin);
        expect(await audit()).toEqual(['delete clauses 1', 'delete shelves 1', 'purge deeds 1']);
      },
    );

    it('does not start at the trash, but at the purge', async () => {
      await insert('Deed', {});
      await insert('Clause', { deed: 1 });
      await remove('/deeds/1', admin);
      expect(await ids('Clause')).toEqual([1]);
      await remove('/deeds/1?purge=true', admin);
      expect(await audit()).toEqual(['delete clauses 1', 'delete deeds 1', 'purge deeds 1']);
    });

    it("counts a part as a change of its parent, within the parent's bounds", async () => {
      await insert('Order', { frozen: true });
      await insert('Item', { order: 1, label: 1 }, { order: 1, label: 2 });
      expect(await refused('/labels/1')).toContain('would also change records of orders: It is frozen');
      await app.db.update('Order', { frozen: false });
      await remove('/labels/1');
      await refused('/labels/2');
      await remove('/orders/1');
      expect(await audit()).toEqual(['delete labels 1', 'delete orders 1', 'update orders 1']);
    });
  });

  describe('that changes', () => {
    it('sets a key to null as an update', async () => {
      await insert('Crate', { spare: 1, frozen: true });
      expect(await refused('/shelves/1')).toContain('would also change records of crates: It is frozen');
      await app.db.update('Crate', { frozen: false });
      await remove('/shelves/1');
      expect(heard).toEqual(['beforeUpdate 1 {"spare":null}', 'afterUpdate 1']);
      expect((await entries())[0]).toMatchObject({ before: { spare: { id: 1 } }, after: { spare: null } });
    });

    it('takes a member off its owners as an update', async () => {
      await insert('Crate', { labels: [1, 2], frozen: true });
      expect(await refused('/labels/1')).toContain('It is frozen');
      await app.db.update('Crate', { frozen: false });
      await remove('/labels/1');
      expect(await app.db.column('Crate', 'labels')).toEqual([[2]]);
      expect(heard).toEqual(['beforeUpdate 1 {}', 'afterUpdate 1']);
      expect((await entries())[0]).toMatchObject({ before: { labels: [{ id: 1 }] }, after: { labels: [] } });
    });

    it("obeys a relation's own rule, and `required`", async () => {
      await insert('Sticker', { approvedFor: 1 }, { origin: 2 });
      await refused('/shelves/1');
      await remove('/shelves/1', admin);
      expect(await refused('/shelves/2')).toContain('they require what would be deleted');
    });
  });

  describe.each([
    ['Zone', '/zones'],
    ['Aisle', '/aisles'],
  ])('in the tree of %s', (table, path) => {
    const chain = (length: number) =>
      app.db.load(
        table,
        Array.from({ length }, (_, at) => ({ id: at + 1, parent: at || null, frozen: false, secret: false })),
      );

    it('reaches any depth, and tells of each row once', async () => {
      await chain(20);
      await app.db.update(table, { frozen: true }, { id: 20 });
      await refused(`${path}/1`);
      await app.db.update(table, { frozen: false });
      await dataOf(app.request('DELETE', `${path}/batch`, { ...ada, body: { ids: [4, 2] } }));
      expect([await ids(table), (await audit()).length]).toEqual([[1], 19]);
    });

    it('finds the rows with statements that do not grow with the depth', async () => {
      const counts = [];
      for (const length of [4, 12]) {
        await app.reset();
        await chain(length);
        await remove(`${path}/1`);
        // MariaDB checks a key after each row, so there the ORM deletes level by level.
        counts.push(app.statements.filter((text) => !MYSQL_FAMILY || !text.startsWith('delete')).length);
      }
      expect(counts[1]).toBe(counts[0]);
    });
  });

  it('ends in a cycle', async () => {
    await insert('Zone', {}, {}, {});
    for (const id of [1, 2, 3]) await app.db.update('Zone', { parent: (id % 3) + 1 }, { id });
    await remove('/zones/1');
    expect(await audit()).toEqual(['delete zones 1', 'delete zones 2', 'delete zones 3']);
  });

  describe('with `aroundDelete`', () => {
    it('leaves all alone when the hook keeps its row', async () => {
      await insert('Cart', { mode: 'keep' });
      await insert('Wheel', { cart: 1, frozen: true }, { cart: 1 });
      await remove('/carts/1');
      expect([await ids('Wheel'), await audit()]).toEqual([[1, 2], ['delete carts 1']]);
    });

    it.each(['next', 'own'])('applies when the hook deletes its row (%s)', async (mode) => {
      await insert('Cart', { mode });
      await insert('Wheel', { cart: 1, frozen: true });
      await refused('/carts/1');
      await app.db.update('Wheel', { frozen: false });
      await remove('/carts/1');
      expect(await audit()).toEqual(['delete carts 1', 'delete wheels 1']);
    });

    it('does not take a row that its hook keeps', async () => {
      await insert('Cart', { hall: 1 }, { hall: 1, mode: 'own' }, { hall: 1, mode: 'keep' });
      await refused('/halls/1');
      await app.db.update('Cart', { mode: 'next' }, { id: 3 });
      await remove('/halls/1');
      expect(await ids('Cart')).toEqual([]);
    });
  });

  it('takes as many statements for many rows as for a few', async () => {
    const counts = [];
    for (const length of [2, 40]) {
      await app.reset();
      const many = (row: (id: number) => object) => Array.from({ length }, (_, index) => row(index + 1));
      await insert('Shelf', {});
      await insert('Label', {});
      await insert('Crate', ...many(() => ({ shelf: 1 })), ...many(() => ({ spare: 1, labels: [1] })));
      await insert('Bottle', ...many((crate) => ({ crate })));
      await remove('/shelves/1');
      await remove('/labels/1');
      counts.push(app.statements.length);
      expect(await audit()).toHaveLength(4 * length + 2);
    }
    expect(counts[1]).toBe(counts[0]);
  });

  it('waits for a child that is being added, and asks its rule', async () => {
    const adding = app.post('/crates', { shelf: 2, note: 'slow' }, ada);
    await vi.waitUntil(() => paused.length > 0, 10_000);
    const deleting = app.delete('/shelves/2', ada);
    // Only a PostgreSQL server tells cheaply that the delete has come as far as it can.
    const waiting = "select 1 from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";
    if (DATABASE === 'postgres' && process.env.TEST_DATABASE_URL)
      await vi.waitUntil(async () => (await app.sql(waiting)).length > 0, 10_000);
    else await app.get('/nowhere');
    paused.pop()!();
    expect([(await adding).status, (await deleting).status, await ids('Crate')]).toEqual([201, 409, [1]]);
  });
});
