import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';

const SOURCE = new URL('../../libs/refine/src/', import.meta.url);
const read = (file: string): string => readFileSync(new URL(file, SOURCE), 'utf8');
const tests = readdirSync(new URL('.', import.meta.url));

it.each(readdirSync(new URL('patches/', SOURCE)))('%s names its versions, and has a test', (file) => {
  expect(read(`patches/${file}`)).toMatch(/Tried on: .*\d+\.\d+/);
  expect(tests.map((test) => test.replace(/(\.server|\.services)?\.spec/, ''))).toContain(file);
});

/** A method that is kept bound to its object and then assigned, a write to a prototype, and the ORM's snapshots. */
const OVERWRITE =
  /\b(\w+)\.(\w+)\.bind\(\1\)[\s\S]*\b\1\.\2 = |\.prototype\.\w+ = |__originalEntityData|\.(hydrate|takeSnapshot)\(/;

it('finds no overwritten method outside the folder of patches', () => {
  const files = readdirSync(SOURCE, { recursive: true, encoding: 'utf8' });
  const others = files.filter((file) => file.endsWith('.ts') && !file.startsWith('patches'));
  // This one hydrates only instances of its own making, of which the ORM knows nothing.
  expect(others.filter((file) => OVERWRITE.test(read(file)))).toEqual(['storage/postgres/compiled/hydration.ts']);
});
