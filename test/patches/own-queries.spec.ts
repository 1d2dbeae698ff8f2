import { defineEntity, type MikroORM, p } from '@mikro-orm/core';
import { defineResource } from 'nestjs-refine';
import { expect, it } from 'vitest';
import { DATABASE } from '../support/databases/kind.mjs';
import { startApp } from '../support/index.js';
import { bareOrm } from './bare-orm.js';

const sampleEntity = () =>
  defineEntity({
    name: 'Sample',
    properties: {
      id: p.integer().primary().fieldName('_id'),
      tags: p.array(),
      ratio: p.double(),
      price: p.decimal().precision(8).scale(2),
      seenAt: p.datetime(),
      extra: p.json<object>(),
    },
  });

async function answersOf(orm: MikroORM, Sample: ReturnType<typeof sampleEntity>): Promise<unknown[]> {
  const em = orm.em.fork();
  const row = { tags: ['a', '', 'b'], ratio: 0.1, price: '1.50', seenAt: new Date(1e12), extra: { n: 1.5 } };
  const sample = em.create(Sample, { id: 1, ...row });
  await em.flush();
  sample.price = '1.501';
  em.getUnitOfWork().computeChangeSets();
  const answers: unknown[] = [em.getUnitOfWork().getChangeSets().length];
  const undone = orm.em.fork().transactional(async (inner) => {
    answers.push(await inner.nativeUpdate(Sample, { ratio: 0.1 }, { ratio: 2 }));
    throw new Error('undo');
  });
  await expect(undone).rejects.toThrow('undo');
  answers.push((await orm.em.fork().findAll(Sample)).map((found) => ({ ...found })));
  const connection = em.getConnection();
  if (DATABASE === 'mongodb') return answers;
  return [
    ...answers,
    await connection.execute('select * from sample'),
    await connection.execute('select ? % 1000 as rest, ? as ratio, count(*) as total from sample', [2 ** 60, 0.1]),
    await connection.execute('delete from sample', [], 'run'),
  ];
}

it("gives the app's own queries the same answers with the module as without it", async () => {
  const [Bare, Served] = [sampleEntity(), sampleEntity()];
  const app = await startApp({ resources: [defineResource(Served)] });
  // Closed first, so that both use one instance of PGlite.
  const withModule = await answersOf(app.orm, Served).finally(app.close);
  expect(withModule).toEqual(await answersOf(await bareOrm({ entities: [Bare] }), Bare));
});
