import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { RefineResource } from 'nestjs-refine';
import { beforeAll, describe, expect, it } from 'vitest';
import { DATABASE, useApp } from '../support/index.js';

@Entity()
@RefineResource()
class Note {
  @PrimaryKey() id!: number;
}

describe('after `orm.reconnect` with new `driverOptions`', () => {
  const app = useApp({ resources: [Note] });
  beforeAll(async () => {
    const { pglite } = app.orm.config.get('driverOptions') as { pglite?: object };
    await app.orm.reconnect({
      driverOptions: DATABASE === 'sqlite' ? { timeout: 1234 } : { ...(pglite && { pglite }) },
    });
  });

  it('serves requests', async () => {
    await app.orm.schema.update();
    expect((await app.get('/notes')).body).toMatchObject({ data: [] });
  });

  if (DATABASE === 'postgres')
    it('still fails a commit that the database has rolled back', async () => {
      const connection = app.orm.em.getConnection();
      const swallowing = connection.transactional((context) =>
        connection.execute('select 1 / 0', [], 'all', context).catch(() => undefined),
      );
      await expect(swallowing).rejects.toThrow('its error was swallowed');
    });

  if (DATABASE === 'sqlite')
    it('uses the new options, and still keeps every digit of an integer', async () => {
      const connection = app.orm.em.getConnection();
      const [row] = await connection.execute<object[]>(
        'select timeout, 9223372036854775807 as big from pragma_busy_timeout',
      );
      expect(Object.values(row!).map(String)).toEqual(['1234', '9223372036854775807']);
    });
});
