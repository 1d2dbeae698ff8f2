import type { AuditEntry } from 'nestjs-refine/client';
import { beforeAll, describe, expect, it } from 'vitest';
import { useApp } from '../../support/index.js';
import { admin, entry, helpdesk, memberOf, Ticket } from './helpdesk.js';

const SIZE = 3_600;
const ids = Array.from({ length: SIZE }, (_, index) => index + 1);
/** `busy` is found through the log, and `rare` through its records. */
const orgOf = (id: number): string => (id % 90 === 0 ? 'rare' : id % 5 === 0 ? 'other' : 'busy');
const isGone = (id: number): boolean => id % 7 === 0;

function valuesOf(id: number) {
  const common = { userName: `user ${id % 3}`, requestId: `request ${Math.floor(id / 200)}` };
  if (id % 101 === 0) return { ...common, resource: 'notices' };
  if (id % 14 === 0) return { ...common, operation: 'delete', owners: { org: orgOf(id) } };
  return { ...common, superseded: id % 11 === 0, formatVersion: id % 13 === 0 ? 2 : 1 };
}

function seenBy(org: string): number[] {
  const sees = (id: number): boolean => {
    if (id % 101 === 0) return true;
    if (id % 14 === 0) return org === 'staff' || orgOf(id) === org;
    return id % 13 !== 0 && (org === 'staff' || (orgOf(id) === org && !isGone(id) && id % 11 !== 0));
  };
  return ids.filter(sees).reverse();
}

describe('a long audit log', () => {
  const app = useApp(helpdesk());
  beforeAll(async () => {
    await app.db.load(
      Ticket,
      ids.filter((id) => !isGone(id)).map((id) => ({ id, org: orgOf(id) })),
    );
    await app.db.load(
      'RefineAuditEntry',
      ids.map((id) => entry(id, valuesOf(id))),
    );
  });

  async function list(org: string, query: string) {
    const { status, text, body } = await app.get(`/_audit?${query}`, org === 'staff' ? admin : memberOf(org));
    expect(status, text).toBe(200);
    return { ids: (body.data as AuditEntry[]).map(({ id }) => Number(id)), total: body.total, meta: body.meta };
  }

  describe.each(['staff', 'busy', 'rare'])('as %s sees it', (org) => {
    const seen = seenBy(org);

    it('has pages, whose total counts 1,000 entries ahead', async () => {
      const meta = { page: 2, pageSize: 10, ...(org !== 'rare' && { estimated: true }) };
      expect(await list(org, 'page=2&pageSize=10')).toEqual({
        ids: seen.slice(10, 20),
        total: Math.min(seen.length, 1_020),
        meta,
      });
    });

    it('has an exact total on request, near its end and past it', async () => {
      const total = seen.length;
      expect(await list(org, 'total=exact&pageSize=1')).toEqual({
        ids: [seen[0]],
        total,
        meta: { page: 1, pageSize: 1 },
      });
      expect(await list(org, `offset=${total - 3}`)).toMatchObject({ ids: seen.slice(-3), total });
      expect(await list(org, 'page=1000000')).toMatchObject({ ids: [], total });
    });

    it('follows cursors both ways', async () => {
      const first = await list(org, 'pageSize=5&cursor=');
      const second = await list(org, `pageSize=5&cursor=${first.meta.cursor.next}`);
      const back = await list(org, `pageSize=5&cursor=${second.meta.cursor.prev}`);
      expect([...back.ids, ...second.ids]).toEqual(seen.slice(0, 10));
    });

    it('is sorted and filtered', async () => {
      const byName = seen.toSorted((a, b) => (a % 3) - (b % 3) || a - b);
      expect((await list(org, 'sort=userName,id&pageSize=20&total=none')).ids).toEqual(byName.slice(0, 20));
      const ofRequest = seen.filter((id) => Math.floor(id / 200) === 3);
      expect(await list(org, 'requestId=request 3&pagination=false')).toMatchObject({
        ids: ofRequest,
        total: ofRequest.length,
      });
    });
  });
});
