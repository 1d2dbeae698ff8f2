import { createHash } from 'node:crypto';
import { expect, it } from 'vitest';
import { Comment } from '../fixtures/blog.js';
import { idsOf, insert, useBlog } from './reading/rows.js';
import { DATABASE, describeOnAdapters } from '../support/index.js';

describeOnAdapters('cursors', (adapter) => {
  const { app, body, ids, refusal } = useBlog(adapter);

  it.each([
    'price',
    '-big',
    'day',
    '-publishedAt',
    'published,-rating',
    '-author.profile.bio',
    'author',
    'config.email.port',
    'config',
  ])('walks sort=%s a row at a time, both ways', async (sort) => {
    const path = `/posts?fields=id&sort=${sort}&pageSize=1&cursor=`;
    const walk = async (first: { data: []; meta: { cursor: Record<string, string> } }, direction: string) => {
      const pages = [first];
      while (pages.at(-1)!.meta.cursor[direction] && pages.length < 9)
        pages.push(await body(path + pages.at(-1)!.meta.cursor[direction]));
      return pages;
    };
    const expected = await ids(`/posts?sort=${sort}`);
    const forwards = await walk(await body(path), 'next');
    expect(forwards.flatMap(({ data }) => idsOf(data))).toEqual(expected);
    const backwards = await walk(forwards.at(-1)!, 'prev');
    expect(backwards.flatMap(({ data }) => idsOf(data))).toEqual(expected.toReversed());
  });

  it('gives no total unless asked, and then that of the whole list', async () => {
    const first = await body('/comments?cursor=&pageSize=4');
    expect(first).not.toHaveProperty('total');
    expect(first.meta.cursor).toEqual({ next: expect.any(String), prev: null });
    expect((await body(`/comments?cursor=${first.meta.cursor.next}&total=exact`)).total).toBe(11);
  });

  it('has no cursors for an empty list', async () => {
    expect(await body('/comments?cursor=&id=99')).toMatchObject({
      data: [],
      meta: { cursor: { next: null, prev: null } },
    });
  });

  it('keeps its place when rows come and go', async () => {
    const path = '/comments?post=5&sort=likes&pageSize=2&cursor=';
    const comment = (id: number, likes: number) => ({ id, likes, text: 'New', spam: false, post: 5 });
    await insert(app, Comment, [comment(21, 1), comment(22, 2), comment(23, 3)]);
    const { next } = (await body(path)).meta.cursor;
    await app.em().nativeDelete(Comment, { id: 22 });
    await insert(app, Comment, [comment(24, 0)]);
    expect(await ids(path + next)).toEqual([23]);

    await app.em().nativeDelete(Comment, { id: 23 });
    const past = await body(path + next);
    expect(past.data).toEqual([]);
    expect(await ids(path + past.meta.cursor.prev)).toEqual([24, 21]);
    await app.em().nativeDelete(Comment, { post: 5 });
  });

  it('refuses a cursor that was altered, or belongs to another sort or resource', async () => {
    const { next } = (await body('/posts?sort=views&pageSize=1&cursor=')).meta.cursor;
    for (let index = 0; index < next.length; index++) {
      const altered = next.slice(0, index) + (next[index] === 'A' ? 'B' : 'A') + next.slice(index + 1);
      expect(await refusal(`/posts?sort=views&cursor=${altered}`)).toContain('cursor');
    }
    expect(await refusal(`/posts?sort=-views&cursor=${next}`)).toContain('another sort');
    expect(await refusal(`/posts?cursor=${next}`)).toContain('another sort');
    expect(await refusal(`/comments?sort=likes&cursor=${next}`)).toContain('cursor');
    expect(await refusal(`/posts?sort=views&page=2&cursor=${next}`)).toContain('page');
  });

  it('gives a 400 for a well-formed cursor whose values do not fit the columns', async () => {
    const forged = (value: string) => {
      const payload = Buffer.from(JSON.stringify([0, value])).toString('base64url');
      const checksum = createHash('sha256').update(JSON.stringify(['1', 'posts', [[false, 'id']], payload]));
      return `/posts?cursor=1.${payload}.${checksum.digest('base64url').slice(0, 16)}`;
    };
    expect(await ids(forged('3'))).toEqual([4, 5]);
    // An SQLite column holds any number.
    const tooLarge = DATABASE === 'sqlite' ? [] : ['99999999999'];
    for (const value of ["1' or '1'='1", ...tooLarge, '']) expect((await app.get(forged(value))).status).toBe(400);
  });
});
