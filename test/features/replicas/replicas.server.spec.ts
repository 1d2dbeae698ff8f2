import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { RefineResource } from 'nestjs-refine';
import { describe, expect, it, vi } from 'vitest';
import { auth } from '../../fixtures/callers.js';
import { DATABASE, MYSQL_FAMILY, useApp } from '../../support/index.js';
import { connect } from '../without-http.js';

let readInRule: () => Promise<unknown>;

@Entity()
@RefineResource({ access: async () => (await readInRule(), true) })
class Ticket {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property() title!: string;
}

// The replica is a second pool on the same server, which is enough to see where statements go.
if (DATABASE === 'postgres' || MYSQL_FAMILY)
  describe('a transport other than HTTP', () => {
    const app = useApp({
      entities: [Ticket],
      orm: { replicas: [{ name: 'replica' }] },
      refine: { auth, postgres: { compiled: false } },
    });

    it("reads from the replica, except in a write or a fresh read, and so do the app's rules", async () => {
      readInRule = () => app.em().count(Ticket);
      const onReplica = vi.spyOn(app.orm.em.getConnection('read'), 'execute');
      const statementsOf = async (work: () => Promise<unknown>) => {
        onReplica.mockClear();
        await work();
        return onReplica.mock.calls.length;
      };
      const execute = connect(app, 'tickets', 'ada');
      const asApp = connect(app, 'tickets', 'ada', { privilege: 'app' });

      expect(await statementsOf(() => execute('create', { data: { title: 'A' } }))).toBe(0);
      expect(await statementsOf(() => asApp('update', { id: 1, data: { title: 'B' } }))).toBe(0);
      expect(await statementsOf(() => execute('read', { id: 1 }, { fresh: true }))).toBe(0);
      expect(await statementsOf(() => execute('read', { id: 1 }))).toBe(2);
    });
  });
