import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { pathOf } from 'nestjs-refine/client';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { createReachableDatabase } from '../apps/cli/schemas.js';
import type { Answer, HttpClient } from '../support/http-client.js';
import { DATABASE } from '../support/index.js';
import { randomSchema, type Table } from './random-schemas/schema.js';
import { serve } from './random-schemas/serve.js';

// The package maps this name to its build.
vi.mock('#internals', () => import('../../libs/refine/src/internals.js'));

type Query = (sql: string) => Promise<object[]>;

const SEED = Number(process.env.TEST_SEED ?? 1);
const RUNS = Number(process.env.TEST_RUNS ?? 2);

/** Four seeds in a row cover both kinds of entity on both of PostgreSQL's stores. */
const runs = Array.from({ length: RUNS }, (_, run) => SEED + run).map((seed) => ({
  seed,
  byHand: seed % 4 >= 2,
  compiled: (process.env.TEST_STORE ?? (seed % 2 ? 'compiled' : 'orm')) === 'compiled',
}));

// MongoDB has no schema to read.
if (DATABASE === 'mongodb') it('has no columns to try', () => expect(() => randomSchema(SEED)).not.toThrow());
else
  describe('a value that was read from any column', () => {
    it.each(runs)('can be sent back, filtered by and used as a key (seed $seed)', { timeout: 240_000 }, async (run) => {
      const folder = mkdtempSync(join(tmpdir(), 'refine-values-'));
      const database = await createReachableDatabase(join(folder, 'values.db'));
      onTestFinished(() => database.dispose().finally(() => rmSync(folder, { recursive: true })));
      const { tables, sql } = randomSchema(run.seed);
      await database.run(sql);
      const api = await serve(database.url, run);
      onTestFinished(() => api.close());

      const faults: string[] = [];
      for (const table of tables) {
        await checkTable(api, table, database.query).catch((error: Error) =>
          faults.push(`${error.message}${table.sql}`),
        );
      }
      expect(faults.join('\n\n')).toBe('');
    });
  });

/** The stored values of each row, with all their digits. */
async function dumpOf(query: Query, table: string): Promise<string> {
  const select = DATABASE === 'postgres' ? `(to_jsonb(t) - 'mark')::text as cells` : '*';
  const rows = await query(`select ${select} from ${table} t order by mark`);
  const spelled = (_key: string, value: unknown) => (typeof value === 'number' ? `#${value}` : value);
  return JSON.stringify(
    rows.map((row) => ({ ...row, mark: undefined })),
    (key, value) => spelled(key, value instanceof ArrayBuffer ? Buffer.from(value) : value),
  );
}

async function checkTable(api: HttpClient, { name, rows, child, linkable }: Table, query: Query): Promise<void> {
  const dump = () => dumpOf(query, name);
  const send = async (method: string, path: string, body?: unknown): Promise<Answer> => {
    const raw = typeof body === 'string' ? body : JSON.stringify(body);
    const answer = await api.request(method, `/${path}`, { raw });
    if (answer.status >= 300) throw new Error(`${method} ${path} ${raw ?? ''}: ${answer.text}`);
    return answer;
  };
  const read = async (path: string) => (await send('GET', path)).body.data;
  const same = (what: string, actual: unknown, expected: unknown) => {
    if (!isDeepStrictEqual(actual, expected))
      throw new Error(`${what}: ${JSON.stringify(actual)} is not ${JSON.stringify(expected)}`);
  };
  const marksOf = (records: { mark: number }[]) => records.map(({ mark }) => mark);

  const { fields, relations } = (await send('GET', `_meta/${name}`)).body;
  const [children, labels] = [child, 'label'].map(
    (target) => relations.find(({ resource }) => resource === target).name,
  );
  const parent = (await send('GET', `_meta/${child}`)).body.relations[0].name;
  const stored = await dump();
  const records = await read(`${name}?sort=mark`);
  const marks = marksOf(records);
  same('the rows', records.length, rows);
  same('the export', (await send('GET', `${name}/export?format=json&sort=mark`)).body, records);
  for (const format of ['csv', 'xlsx']) await send('GET', `${name}/export?format=${format}`);

  const families = await read(`${name}?sort=mark&include=${children}`);
  same(
    'the children',
    families.map((record) => record[children].map(({ id }) => id)),
    marks.map((mark) => [mark]),
  );
  const counted = await read(
    `${name}?fields=mark,${children}._count&sort=${children}._count,mark&${children}._count=1`,
  );
  same(
    'the counts',
    counted.map(({ mark, _count }) => [mark, _count[children]]),
    marks.map((mark) => [mark, 1]),
  );
  same(
    'the parents',
    (await read(`${child}?sort=id&include=${parent}`)).map((record) => record[parent]?.mark),
    marks,
  );

  for (const field of fields.filter(({ sortable }) => sortable)) {
    const paged: number[] = [];
    for (let cursor = ''; typeof cursor === 'string' && paged.length <= rows;) {
      const { body } = await send('GET', `${name}?sort=${field.name}&pageSize=1&cursor=${cursor}`);
      paged.push(...marksOf(body.data));
      cursor = body.meta.cursor.next;
    }
    same(`the pages by ${field.name}`, paged, marksOf(await read(`${name}?sort=${field.name}`)));
  }

  for (const record of records) {
    const path = pathOf(name, record.id);
    same(
      `${path}/${children}`,
      (await read(`${path}/${children}`)).map(({ id }) => id),
      [record.mark],
    );
    same(`the parent of ${record.mark}`, (await read(`${child}/${record.mark}/${parent}`)).mark, record.mark);

    for (const { name: field, type } of fields.filter((each) => each.type !== 'json' && each.name !== 'mark')) {
      const found = async (operator: string, value: unknown) => {
        const filters = JSON.stringify([{ field, operator, value }]);
        // An empty value is a cleared control, except in an expression.
        if (value === '') return marksOf(await read(`${name}?sort=mark&where=${field} == ''`));
        return marksOf(await read(`${name}?sort=mark&filters=${encodeURIComponent(filters)}`));
      };
      for (const value of [record[field]].flat().filter((each) => each !== null)) {
        const holders = records.filter((other) => [other[field]].flat().includes(value));
        same(`${field} equal to ${value}`, await found('eq', value), marksOf(holders));
        if (type === 'timestamp' && !Array.isArray(record[field]))
          same(`${field} after ${value}`, (await found('gt', value)).includes(record.mark), false);
      }
    }
  }

  for (const record of records) {
    const path = pathOf(name, record.id);
    const { body, text } = await send('GET', path);
    same(path, body.data, record);
    // As text, since `JSON.parse` has rounded the long numbers.
    const shown = text.slice('{"data":'.length, -1);
    same(`PUT ${path}`, (await send('PUT', path, shown)).body.data, record);
    const changed = await send('PATCH', path, shown.replace(/"mark":\d/, `"mark":${record.mark + 10}`));
    same(`PATCH ${path}`, changed.body.data, { ...record, mark: record.mark + 10 });
  }
  same(
    'a batch',
    (
      await send(
        'PATCH',
        `${name}/batch`,
        records.map(({ id, mark }) => ({ id, mark })),
      )
    ).body.data,
    records,
  );
  same('the table', await dump(), stored);

  for (const record of linkable ? records : []) {
    await send('PATCH', `${child}/0`, { [parent]: { id: record.id } });
    same('a link', (await read(`${child}/0?include=${parent}`))[parent].mark, record.mark);
  }
  const labelsOf = async (ids?: number[]) => {
    if (ids)
      await send(
        'PATCH',
        `${name}/batch`,
        records.map(({ id }) => ({ id, [labels]: ids })),
      );
    return (await read(`${name}?sort=mark&include=${labels}`)).map((record) => record[labels].map(({ id }) => id));
  };
  same(
    'the labels',
    await labelsOf(),
    marks.map((mark) => [mark]),
  );
  if (linkable)
    same(
      'the new labels',
      await labelsOf([9]),
      marks.map(() => [9]),
    );
  if (linkable) await labelsOf([]);
  else await query(`delete from ${name}l`);
  for (const mark of marks) await send('DELETE', `${child}/${mark}`);
  await send('DELETE', pathOf(name, records[0].id));
  await send(
    'DELETE',
    `${name}/batch`,
    records.slice(1).map(({ id }) => id),
  );
  same('the rest', await dump(), '[]');

  for (const record of records) {
    const values = Object.fromEntries(
      Object.entries(record).filter(([field, value]) => field !== 'id' && isWritable(field, value)),
    );
    if (Object.keys(record).some((field) => /^k\d/.test(field) && !(field in values))) continue;
    const { body, headers } = await send('POST', name, values);
    const given = Object.keys(values).filter((field) => !fields.find((each) => each.name === field).readOnly);
    for (const field of given) same(`the new ${field}`, body.data[field], record[field]);
    same('a new record', await read(headers.location!.slice(headers.location!.indexOf(`${name}/`))), body.data);
    await send('DELETE', pathOf(name, body.data.id));
  }
}

/** Some values can be kept, but a write cannot make them. An empty string stands for null where it is not text. */
function isWritable(field: string, value: unknown): boolean {
  const refused = /^"\.{0,2}"$|NaN|Infinity|[[,]null|^"(0000-|\d{4}-00|\d{4}-\d\d-00)|^"1\.005"/;
  // On SQLite, MikroORM writes a `Date` as whole milliseconds.
  if (DATABASE === 'sqlite' && /\.\d{6}Z$/.test(String(value))) return false;
  return field === 'mark' || !refused.test(JSON.stringify(value));
}
