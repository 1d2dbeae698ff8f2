import { EntitySchema, MikroORM } from '@mikro-orm/core';
import { defineResource } from 'nestjs-refine';
import { describe, expect, it } from 'vitest';
import { DATABASE, useApp } from '../support/index.js';

/** A column's type, and two values as the database writes them. */
type Kind = [type: string, first: unknown, second: unknown];

const POSTGRES: Kind[] = [
  ['point', '(1.5,-2)', '(1e-07,1e+15)'],
  ['circle', '<(0,0),2>', '<(1,1),2>'],
  ['box', '(1,1),(0,0)', '(2,2),(1,1)'],
  ['line', '{1,-1,0}', '{2,-1,0}'],
  ['lseg', '[(0,0),(1,1)]', '[(0,0),(2,2)]'],
  ['path', '[(0,0),(1,1)]', '[(0,0),(2,2)]'],
  ['polygon', '((0,0),(1,1),(1,0))', '((0,0),(2,2),(1,0))'],
  ['xml', '<a b="1">x</a>', '<b/>'],
  ['jsonpath', '$."a"', '$."b"'],
  ['oid', '9', '4294967295'],
  ['money', '$9.50', '$1,000.00'],
  ['int4range', '[1,5)', 'empty'],
  ['daterange', '[2020-01-01,2020-02-01)', '[2021-01-01,)'],
  ['inet', '10.0.0.1', '10.0.0.0/8'],
  ['pair', '(1,"a b")', '(2,)'],
  ['point[]', ['(1,2)', '(3,4)'], ['(5,6)']],
  ['box[]', ['(1,1),(0,0)'], ['(5,5),(4,4)']],
  ['xml[]', ['<a/>'], ['<b/>']],
  ['oid[]', ['1', '2'], ['3']],
  ['money[]', ['$1,000.00'], ['$2.00']],
  ['int4range[]', ['[1,5)'], ['[2,3)', 'empty']],
  ['interval[]', ['1 day', '02:00:00'], ['3 mons']],
  ['json', { a: 1 }, { a: 2 }],
  ['jsonb[]', [{ a: 1 }, 'x', 3], [{ a: 2 }]],
];

const MYSQL: Kind[] = [
  ['point', 'POINT(1.5 -2)', 'SRID=4326;POINT(10 20)'],
  ['geometry', 'LINESTRING(0 0,1 1)', 'GEOMETRYCOLLECTION(POINT(1 1))'],
  ['polygon', 'POLYGON((0 0,1 1,1 0,0 0))', 'POLYGON((0 0,2 2,1 0,0 0))'],
  ["set('z','a','m')", 'z,m', 'a'],
];

const kinds = DATABASE === 'postgres' ? POSTGRES : MYSQL;
const names = kinds.map((_kind, index) => `c${index}`);
const rowAt = (place: 1 | 2) => Object.fromEntries(kinds.map((kind, index) => [names[index], kind[place]]));

/** An entity that `says` nothing of a column's type has it as a string. */
function entityOf(says: boolean): EntitySchema {
  const properties = kinds.map(([columnType], index) => {
    const type = columnType.endsWith('[]') ? 'array' : columnType === 'json' ? 'json' : 'string';
    return [
      names[index],
      { type, nullable: true, ...((says || columnType === 'jsonb[]') && columnType !== 'pair' && { columnType }) },
    ];
  });
  const entity = new EntitySchema({
    name: 'Sample',
    properties: {
      id: { type: 'integer', primary: true },
      label: { type: 'string', nullable: true },
      ...Object.fromEntries(properties),
    },
  });
  defineResource(entity, { filterable: 'all', sortable: 'all' });
  return entity;
}

describe.each([true, false])('columns of unusual types (the entity names them: %s)', (says) => {
  const app = useApp({
    resources: [entityOf(says)],
    async setup(nest) {
      const columns = kinds.map(([type], index) => `${names[index]} ${type}`).join(', ');
      const statements = [
        'drop table sample',
        ...(DATABASE === 'postgres' ? ['create type pair as (a int, b text)'] : []),
        `create table sample (id ${DATABASE === 'postgres' ? 'serial' : 'int auto_increment'} primary key, label text, ${columns})`,
      ];
      for (const statement of statements) await nest.get(MikroORM).em.getConnection().execute(statement);
    },
  });
  const [first, second] = [rowAt(1), rowAt(2)];
  const idsOf = async (query: string): Promise<unknown> => {
    const { body } = await app.get(`/samples?${query}`);
    return body.data?.map(({ id }: { id: number }) => id) ?? body;
  };

  it('are read as they were written', async () => {
    expect((await app.post('/samples', second)).body).toMatchObject({ data: second });
    expect((await app.post('/samples/batch', { items: [first, {}] })).status).toBe(201);
    expect((await app.patch('/samples/1', first)).body).toMatchObject({ data: first });
    const items = [
      { id: 1, ...first },
      { id: 2, ...second },
    ];
    expect((await app.patch('/samples/batch', { items })).body).toMatchObject({ data: items });
    expect((await app.patch('/samples/2', { label: 'x' })).body).toMatchObject({ data: second });
    expect((await app.get('/samples?sort=id&pageSize=2')).body).toMatchObject({ data: items });
  });

  it('are filtered by what was read, sorted, paged and grouped', async () => {
    for (const [index, [type, , value]] of kinds.entries()) {
      const name = names[index]!;
      const shown = encodeURIComponent([value].flat()[0] as string);
      const filter = /^jsonb?\b/.test(type) ? `filter[${name}.a][eq]=2` : `filter[${name}][eq]=${shown}`;
      expect.soft(await idsOf(filter), type).toEqual([2]);
      if (typeof value !== 'string') continue;
      expect.soft(await idsOf(`filter[${name}][in][]=${shown}`), type).toEqual([2]);
      const sorted = await idsOf(`sort=${name}`);
      expect.soft(sorted, type).toEqual([expect.any(Number), expect.any(Number), 3]);
      const { body } = await app.get(`/samples?sort=${name}&pageSize=1&cursor=`);
      const rest = await idsOf(`sort=${name}&cursor=${body.meta?.cursor.next}`);
      expect.soft([body.data?.[0].id, rest].flat(), type).toEqual(sorted);
      const groups = await app.get(`/samples/aggregate?groupBy=${name}&metrics=max:${name}`);
      expect.soft(groups.text, type).toContain(JSON.stringify(value));
    }
  });

  it('refuse a value that is not of the type, and are deleted', async () => {
    for (const [index, [type, value]] of kinds.entries()) {
      if (typeof value !== 'string') continue;
      expect.soft((await app.patch('/samples/1', { [names[index]!]: '<<nonsense' })).status, type).toBe(422);
      expect.soft((await app.get(`/samples?filter[${names[index]}][eq]=nonsense`)).status, type).toBeLessThan(500);
    }
    if (DATABASE === 'postgres')
      expect((await app.patch('/samples/1', { c0: 'x' })).body.errors).toEqual({ c0: ['does not fit its column'] });
    expect((await app.delete('/samples/1')).status).toBe(204);
  });
});
