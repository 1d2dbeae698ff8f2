import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import type { EntityManager } from '@mikro-orm/sql';
import { type HookContext, RefineHooks, RefineResource } from 'nestjs-refine';
import { expect, it } from 'vitest';
import { describeOnAdapters, useApp } from '../../support/index.js';

@Entity()
@RefineResource()
class Ticket {
  @PrimaryKey() id!: number;
}

const committed: string[] = [];

@RefineHooks(Ticket)
class CarelessHooks {
  async afterDelete({ em, afterCommit }: HookContext) {
    afterCommit(() => committed.push('delete'));
    await (em as EntityManager).execute('select 1 / 0').catch(() => undefined);
  }
}

// PostgreSQL answers the commit of such a transaction by rolling it back, with no error.
describeOnAdapters('a hook that swallows a failed statement', (adapter) => {
  const app = useApp({ adapter, entities: [Ticket], providers: [CarelessHooks] });

  it('does not get its write acknowledged', async () => {
    await app.post('/tickets', {});
    expect((await app.delete('/tickets/1')).status).toBe(500);
    expect(app.logs.join()).toContain('The transaction was rolled back');
    expect(committed).toEqual([]);
    expect((await app.post('/tickets', {})).status).toBe(201);
    expect((await app.get('/tickets')).body.total).toBe(2);
  });
});
