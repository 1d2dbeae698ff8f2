import { Collection, type Opt, type Ref } from '@mikro-orm/core';
import { Entity, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { decode, encode } from '@msgpack/msgpack';
import { RefineHooks, RefineResource, Relation } from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import {
  type Answer,
  dataOf,
  describeOnAdapters,
  expectRefusal,
  idsOf,
  MYSQL_FAMILY,
  useApp,
} from '../support/index.js';

@Entity()
@RefineResource({ filterable: 'all', sortable: 'all' })
class Post {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) title!: string;
  @Property({ type: 'text', columnType: MYSQL_FAMILY ? 'mediumtext' : 'text', nullable: true }) body?: string & Opt;
  @Property({ type: 'json', nullable: true }) meta?: unknown;
  @OneToMany(() => Comment, (comment) => comment.post, { orphanRemoval: true })
  @Relation({ nested: true })
  comments = new Collection<Comment>(this);
}

@Entity()
@RefineResource()
class Comment {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string', unique: true }) text!: string;
  @ManyToOne(() => Post, { ref: true }) @Relation() post!: Ref<Post>;
}

@Entity()
@RefineResource()
class Review {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @ManyToOne(() => Post, { ref: true }) @Relation() post!: Ref<Post>;
}

@RefineHooks(Review)
class ReviewHooks {
  afterRead() {}
}

/** Large enough that what fits is read, written and encoded in several chunks. */
const limits = { answerBytes: 1_500_000, bodyRecords: 1_200, cascadeRows: 1_100, bodyValues: 4_000, objectKeys: 100 };
const LARGE = 60_000;
const FITTING = 24;

const times = <T>(count: number, item: (index: number) => T): T[] => Array.from({ length: count }, (_, at) => item(at));
const numbers = (count: number) => times(count, (index) => index + 1);
const bodyOf = (id: number) => `${id} <é😀> " ' \\ ? $1 $$`.padEnd(LARGE, 'x');
const comments = (count: number) => times(count, (index) => ({ text: `Comment ${index}` }));

describeOnAdapters('large requests', (adapter) => {
  const app = useApp({
    adapter,
    entities: [Post, Comment, Review],
    providers: [ReviewHooks],
    refine: { limits, transactions: true },
  });
  beforeEach(() => app.reset());

  async function addLargePosts(count: number): Promise<void> {
    for (const id of numbers(count)) await dataOf(app.post('/posts', { title: 'Post', body: bodyOf(id) }));
  }
  const refusalOf = async (send: () => Promise<Answer>) => (await expectRefusal(app, 400, send)).message;

  it('reads as many bytes as an answer may have, and refuses more', async () => {
    await addLargePosts(FITTING + 2);
    const page = await app.get(`/posts?sort=-id&offset=1&limit=${FITTING}`);
    const ids = times(FITTING, (index) => FITTING + 1 - index);
    expect(page.body.data).toEqual(ids.map((id) => ({ id, title: 'Post', body: bodyOf(id), meta: null })));
    expect(idsOf(await dataOf(app.get(`/posts?cursor=&pageSize=${FITTING - 1}`)))).toEqual(numbers(FITTING - 1));
    expect(await dataOf(app.get('/posts?pageSize=100&fields=title'))).toHaveLength(FITTING + 2);
    const groups = await dataOf(app.get('/posts/aggregate?groupBy=body&filter[id][lte]=2'));
    expect(groups).toEqual([1, 2].map((id) => ({ group: { body: bodyOf(id) }, count: 1 })));

    for (const query of ['?pageSize=100', '?pageSize=100&cursor=', '?pagination=false', '/aggregate?groupBy=body'])
      expect(await refusalOf(() => app.get(`/posts${query}`)), query).toContain('limits.answerBytes');
    const all = { ids: numbers(FITTING + 2), values: { title: 'New' } };
    expect(await refusalOf(() => app.patch('/posts/batch', all))).toContain('limits.answerBytes');
    expect(await refusalOf(() => app.delete('/posts/batch', { body: { ids: all.ids } }))).toMatch(
      /deletes.*Write fewer at a time.*limits\.answerBytes/,
    );
    const steps = times(FITTING + 2, () => ({ resource: 'posts', operation: 'update', id: 1, data: { title: 'New' } }));
    expect(await refusalOf(() => app.post('/_transaction', { steps }))).toContain('limits.answerBytes');

    const exported = await app.get('/posts/export?format=json');
    expect(idsOf(JSON.parse(exported.text))).toEqual(numbers(FITTING + 2));

    // Items that stand alone are stored until the answer is full, and the rest are refused.
    await addLargePosts(3 * FITTING);
    const { body } = await app.patch('/posts/batch', { ...all, ids: numbers(4 * FITTING), options: { atomic: false } });
    expect(body.errors[4 * FITTING - 1].message).toContain('limits.answerBytes');
    expect(idsOf(await dataOf(app.get('/posts?title=New&fields=id&pageSize=100')))).toEqual(idsOf(body.data));
  });

  it('counts a record each time that it is included', async () => {
    await addLargePosts(1);
    for (const [path, item] of [
      ['/comments', (index: number) => ({ text: String(index), post: 1 })],
      ['/reviews', () => ({ post: 1 })],
    ] as const) {
      const items = times<object>(FITTING + 2, item);
      expect(await refusalOf(() => app.post(`${path}/batch?include=post`, items))).toContain('limits.answerBytes');
      await dataOf(app.post(`${path}/batch`, items));
      expect(await refusalOf(() => app.get(`${path}?include=post&pageSize=100`))).toContain('limits.answerBytes');
      expect(await dataOf(app.get(`${path}?include=post&pageSize=${FITTING}`))).toHaveLength(FITTING);
    }
  });

  it('writes a large answer in each format as it does a small one', async () => {
    await addLargePosts(FITTING);
    const get = (path: string, accept: string) => app.get(path, { headers: { accept } });
    const inParts = (accept: string) => Promise.all(numbers(FITTING).map((id) => get(`/posts?id=${id}`, accept)));
    const whole = `/posts?pageSize=${FITTING}`;
    const json = await app.get(whole);
    expect(json.text).toBe(JSON.stringify(json.body));
    expect((await app.get(whole, { headers: { 'if-none-match': json.headers.etag } })).status).toBe(304);
    expect(decode((await get(whole, 'application/msgpack')).bytes)).toEqual(json.body);
    expect(JSON.parse((await get(whole, 'application/ld+json')).text)['hydra:member']).toMatchObject(json.body.data);
    for (const [type, records] of [
      ['application/xml', /<item>.*<\/item>/s],
      ['text/csv', /(?<=\r\n).*/s],
    ] as const) {
      const { text, headers } = await get(whole, type);
      expect(headers['content-type']).toBe(`${type}; charset=utf-8`);
      expect(records.exec(text)![0]).toBe((await inParts(type)).map((part) => records.exec(part.text)![0]).join(''));
    }
  });

  it('keeps every digit in a JSON value that is read in slices', async () => {
    const meta = `["${'x'.repeat(600_000)}",12345678901234567891,52.123456789012344]`;
    const created = await app.request('POST', '/posts', { raw: `{"title":"Post","body":"","meta":${meta}}` });
    const answers = [created, await app.patch('/posts/1', { title: 'New' }), await app.get('/posts')];
    expect(answers.map(({ text }) => text.includes(meta))).toEqual([true, true, true]);
  });

  it('reads a large body in each format as it does a small one, with a tag that If-Match takes', async () => {
    const post = { title: 'Post', body: '😀é'.repeat(100_000), meta: { list: [1.5, null, true, {}] } };
    const xml = `<item><title>Post</title><body>${post.body}</body></item>`;
    for (const [type, raw] of [
      ['application/json', JSON.stringify(post)],
      ['application/msgpack', encode(post)],
      ['application/xml', xml],
      ['text/csv', `title,body\nPost,${post.body}`],
    ] as const) {
      const { body, headers } = await app.request('POST', '/posts', { raw, headers: { 'content-type': type } });
      expect(body.data).toMatchObject({ ...post, meta: /json|msgpack/.test(type) ? post.meta : null });
      await dataOf(app.patch(`/posts/${body.data.id}`, { title: 'New' }, { headers: { 'if-match': headers.etag } }));
    }
    const withMeta = (meta: string) => ({ raw: `{"title": "Post", "body": "${post.body}", "meta": ${meta}}` });
    expect((await app.request('POST', '/posts', withMeta('[12345678901234567]'))).text).toContain(
      '[12345678901234567]',
    );
    for (const meta of ['[1,]', '{"__proto__": 1}', '1} {', '['.repeat(100) + ']'.repeat(100)])
      expect((await app.request('POST', '/posts', withMeta(meta))).status, meta).toBe(400);
  });

  it('refuses a body with too many values', async () => {
    const post = (count: number) => ({ title: 'Post', meta: times(count, () => 0) });
    await dataOf(app.post('/posts', post(limits.bodyValues - 3)));
    for (const [type, raw] of [
      ['application/json', JSON.stringify(post(limits.bodyValues - 2))],
      ['application/msgpack', encode(post(limits.bodyValues - 2))],
      ['application/xml', `<item><meta>${'<item/>'.repeat(limits.bodyValues)}</meta></item>`],
      ['text/csv', 'title\n'.repeat(limits.bodyValues + 1)],
    ] as const) {
      const send = () => app.request('POST', '/posts', { raw, headers: { 'content-type': type } });
      expect(await refusalOf(send), type).toContain('limits.bodyValues');
    }
  });

  it('refuses an object with too many keys', async () => {
    const post = (count: number) => ({ title: 'Post', meta: Object.fromEntries(times(count, (at) => [`k${at}`, 0])) });
    await dataOf(app.post('/posts', post(limits.objectKeys)));
    const wide = post(limits.objectKeys + 1);
    for (const send of [
      () => app.post('/posts', wide),
      () => app.post('/posts', { ...wide, body: bodyOf(1) }),
      () => app.request('POST', '/posts', { raw: encode(wide), headers: { 'content-type': 'application/msgpack' } }),
    ])
      expect(await refusalOf(send)).toContain('limits.objectKeys');
  });

  it("counts all of a body's records and links together", async () => {
    const half = { title: 'Post', comments: comments(limits.bodyRecords / 2) };
    const step = { resource: 'posts', operation: 'create', data: half };
    for (const send of [
      () => app.post('/posts', { title: 'Post', comments: comments(limits.bodyRecords) }),
      () => app.post('/posts/batch', [half, half]),
      () => app.patch('/posts/batch', { ids: [1, 2], values: { comments: numbers(limits.bodyRecords / 2) } }),
      () => app.post('/_transaction', { steps: [step, step] }),
    ])
      expect(await refusalOf(send)).toContain('limits.bodyRecords');
  });

  it('writes many rows as one, and bounds what a delete reaches', async () => {
    await dataOf(app.post('/posts', { title: 'Post' }));
    const items = comments(limits.cascadeRows + 1).map((comment) => ({ ...comment, post: 1 }));
    const { errors } = await expectRefusal(app, 409, () => app.post('/comments/batch', [...items, items[0]]));
    expect(Object.keys(errors).join()).toMatch(/^\d+\.text/);

    const created = await dataOf(app.post('/comments/batch', items));
    expect(created).toMatchObject(comments(items.length));
    expect((await dataOf(app.get('/posts/1?include=comments'))).comments).toMatchObject(comments(items.length));
    expect(idsOf(await dataOf(app.get('/comments?pagination=false')))).toEqual(idsOf(created));
    expect(await refusalOf(() => app.delete('/posts/1'))).toContain('limits.cascadeRows');
    await dataOf(app.delete(`/comments/${created[0].id}`));
    await dataOf(app.delete('/posts/1'));
    expect(await dataOf(app.get('/comments'))).toEqual([]);
  });
});
