import { expect } from 'vitest';
import { dataOf, idsOf, type RequestOptions, type TestApp } from '../../support/index.js';

interface Described {
  permissions: { list: unknown };
  relations: { name: string; countable: boolean }[];
}

/**
 * Shows, sorts and filters by every count that `/_meta` offers, and compares each with the length of the include.
 * Gives the relations in which it found records, as `resource.relation`.
 */
export async function checkCounts(app: TestApp, caller?: RequestOptions): Promise<string[]> {
  const resources: Record<string, Described> = (await app.get('/_meta', caller)).body.resources;
  const filled: string[] = [];
  for (const [resource, { permissions, relations }] of Object.entries(resources)) {
    const list = (query: string) => dataOf(app.get(`/${resource}?pagination=false&${query}`, caller));
    for (const { name } of relations.filter(({ countable }) => countable && permissions.list)) {
      const about = `${resource}.${name}`;
      const records = await list(`include=${name},${name}._count&sort=${name}._count`);
      const lengths: number[] = records.map((record: Record<string, unknown[]>) => record[name]?.length ?? 0);
      const counts = records.map(({ _count }: { _count: Record<string, number> }) => _count[name]);
      expect(counts, about).toEqual(lengths);
      expect(counts, about).toEqual(lengths.toSorted((one, other) => one - other));
      const most = lengths.at(-1) ?? 0;
      const fullest = await list(`${name}._count=${most}&sort=${name}._count`);
      expect(idsOf(fullest), about).toEqual(idsOf(records.slice(lengths.indexOf(most))));
      if (most > 0) filled.push(about);
    }
  }
  return filled;
}
