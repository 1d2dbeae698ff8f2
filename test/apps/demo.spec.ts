import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { DEMO_PASSWORD } from '../../apps/demo/src/database/seed-accounts.js';
import { formOf, pngOf } from '../features/files/support.js';
import { type Demo, startDemo, useDemoStorage } from '../support/demo.js';
import { snapshotText } from '../support/openapi-snapshot.js';
import { statementsOf, useOrmNotices } from './compiled-sql.js';

describe('the demo', () => {
  let demo: Demo;
  useDemoStorage();
  const notices = useOrmNotices();
  beforeAll(async () => void (demo = await startDemo()));
  afterAll(() => demo?.close());

  const countRows = async () => {
    const tables = ['post', 'author', 'profile', 'category', 'tag', 'comment'];
    return (
      await demo.sql(`select ${tables.map((table) => `(select count(*)::int from ${table}) as ${table}`).join()}`)
    )[0];
  };
  const SEEDED = { post: 1000, author: 40, profile: 40, category: 20, tag: 30, comment: 3000 };

  it('seeds an empty database', async () => {
    expect(await countRows()).toEqual(SEEDED);
  });

  it('has every resource on compiled SQL', async () => {
    expect(notices).toEqual([]);
    const path = '/api/posts?include=author.profile,category.parent,tags,comments';
    const { compiled, others } = await statementsOf(demo.orm, () => demo.get(path));
    expect(compiled).not.toEqual([]);
    expect(others).toEqual([]);
  });

  it('keeps its OpenAPI document, which `npm run api` rewrites', async () => {
    const { body } = await demo.get('/swagger.json');
    await expect(snapshotText(body)).toMatchFileSnapshot('../api/demo.openapi.json');
  });

  it('gives an author an avatar of up to 2 MiB', async () => {
    const editor = await demo.signIn('editor');
    const picture = pngOf(2 * 1024 * 1024);
    expect((await demo.post('/api/_files', formOf(pngOf(picture.length + 1)), editor)).status).toBe(413);
    const avatar = (await demo.post('/api/_files', formOf(picture), editor)).body.data.id;
    expect((await demo.get(`/api/_files/${avatar}`)).status).toBe(404);
    expect((await demo.patch('/api/authors/1', { avatar }, editor)).body.data.avatar).toBe(avatar);
    expect((await demo.get(`/api/_files/${avatar}`)).bytes.equals(picture)).toBe(true);
  });

  it('serves a post with its relations', async () => {
    const { body } = await demo.get('/api/posts/1?include=author.profile,category.parent,tags,comments');
    expect(body.data).toMatchObject({
      title: 'A guide to design, no. 1',
      published: true,
      createdAt: '2025-01-01T08:00:00.000Z',
      author: { name: 'Author 8', profile: { website: 'https://example.com/authors/8' } },
      category: { name: 'Design: In practice', parent: { name: 'Design' } },
      tags: [{ name: 'tag-9' }],
    });
    expect(body.data.comments).toHaveLength(2);
  });

  it('serves the same rows in each dialect', async () => {
    expect((await demo.get('/api/posts?slug=post-7')).body).toMatchObject({ data: [{ id: 7 }], total: 1 });
    expect((await demo.get('/simple-rest/posts?slug=post-7')).body).toMatchObject([{ id: 7 }]);
    expect((await demo.get('/nestjsx-crud/posts/7')).body).toMatchObject({ slug: 'post-7' });
  });

  it('shows published posts to anyone, and lets only the staff see drafts and write', async () => {
    const [editor, reader] = [await demo.signIn('editor'), await demo.signIn('reader')];
    expect((await demo.get('/api/posts?published=false')).body.total).toBe(0);
    expect((await demo.get('/api/comments?post=2', reader)).body.total).toBe(0);
    expect((await demo.get('/api/posts', editor)).body.total).toBe(SEEDED.post);
    expect((await demo.patch('/api/tags/1', { name: 'first' })).status).toBe(401);
    expect((await demo.patch('/api/tags/1', { name: 'first' }, reader)).status).toBe(403);
    expect((await demo.patch('/api/tags/1', { name: 'first' }, editor)).status).toBe(200);
  });

  it('gives a new post a slug, and publishes it with an action', async () => {
    const editor = await demo.signIn('editor');
    const { data } = (await demo.post('/api/posts', { title: 'Crème brûlée!', author: 1 }, editor)).body;
    const publish = () => demo.post(`/api/posts/${data.id}/actions/publish`, undefined, editor);
    expect((await publish()).body.errors).toHaveProperty('content');
    await demo.patch(`/api/posts/${data.id}`, { content: 'Sugar.' }, editor);
    await publish();
    expect((await demo.get(`/api/posts/${data.id}`)).body.data).toMatchObject({
      slug: 'creme-brulee',
      status: 'approved',
    });
    await demo.delete(`/api/posts/${data.id}?purge=true`, await demo.signIn('admin'));
  });

  it('asks for no slug, and makes one that is free for any title', async () => {
    const admin = await demo.signIn('admin');
    expect((await demo.get('/api/_meta/posts', admin)).body.lists.required).toEqual(['title', 'author']);
    const posts: { id: number; slug: string }[] = [];
    for (const title of ['Same title', 'Same title', '日本語の記事']) {
      posts.push((await demo.post('/api/posts', { title, author: 1 }, admin)).body.data);
      await demo.delete(`/api/posts/${posts.at(-1)!.id}`, admin);
    }
    expect(posts.map(({ slug }) => slug)).toEqual(['same-title', 'same-title-2', 'post']);
    for (const { id } of posts) await demo.delete(`/api/posts/${id}?purge=true`, admin);
  });

  it('lets no category come below itself, by any route', async () => {
    const editor = await demo.signIn('editor');
    const create = async (parent?: number): Promise<number> =>
      (await demo.post('/api/categories', { name: 'New', parent }, editor)).body.data.id;
    const move = (id: number, parent: number | null) => demo.patch(`/api/categories/${id}`, { parent }, editor);
    const [top, other] = [await create(), await create()];
    const leaf = await create(await create(top));
    const errors = { parent: ['must not be the category itself, or one below it'] };
    expect((await move(top, top)).body.errors).toEqual(errors);
    expect((await move(top, leaf)).body.errors).toEqual(errors);
    const circle = [
      { id: top, parent: other },
      { id: other, parent: leaf },
    ];
    expect((await demo.patch('/api/categories/batch', circle, editor)).status).toBe(422);
    expect((await demo.patch(`/api/categories/${leaf}`, { children: [top] }, editor)).status).toBe(422);
    expect((await demo.post('/api/categories', { name: 'New', parent: leaf, children: [top] }, editor)).status).toBe(
      422,
    );
    const atOnce = await Promise.all(circle.map(({ id, parent }) => move(id, parent)));
    expect(atOnce.filter(({ status }) => status === 200)).toHaveLength(1);
    await demo.sql(`delete from category where name = 'New'`);
  });

  it.each(['admin', 'editor', 'reader'])('shows the %s only their own note', async (role) => {
    const { body } = await demo.get('/api/notes', await demo.signIn(role));
    expect(body).toMatchObject({ total: 1, data: [{ text: `Only the ${role} sees this note.` }] });
  });

  it('lets the admin add an account and change its password', async () => {
    const admin = await demo.signIn('admin');
    const account = { name: 'New', email: 'new@example.com' };
    const { body } = await demo.post('/api/accounts', { ...account, password: 'first-password' }, admin);
    expect(body.data).toEqual({ id: 4, role: 'reader', ...account });
    await demo.patch('/api/accounts/4', { password: 'second-password' }, admin);
    expect((await demo.signIn('new', 'first-password')).token).toBeUndefined();
    expect((await demo.get('/api/accounts', await demo.signIn('new', 'second-password'))).body.data).toEqual([
      body.data,
    ]);
  });

  it('signs in whatever the capitals and spaces, also to accounts that were stored with capitals', async () => {
    const admin = await demo.signIn('admin');
    const nameOf = async (email: string) =>
      (await demo.post('/api/auth/login', { email, password: DEMO_PASSWORD })).body.user?.name;
    await demo.sql(`insert into account (name, email, password_hash)
      select email, email, (select password_hash from account where id = 1)
      from unnest(array['Old@Example.com', 'twin@example.com', 'Twin@example.com']) as email`);
    expect(await nameOf(' Editor@Example.com ')).toBe('Editor');
    for (const email of ['Old@Example.com', 'old@example.com ']) expect(await nameOf(email)).toBe('Old@Example.com');
    for (const email of ['twin@example.com', 'Twin@example.com']) expect(await nameOf(email)).toBe(email);
    const twin = { name: 'Twin', email: 'Editor@example.com ', password: DEMO_PASSWORD };
    expect((await demo.post('/api/accounts', twin, admin)).body.errors).toEqual({ email: ['is already taken'] });
  });

  it('keeps changes across a restart, and what else is in the database', async () => {
    const others = [
      `update post set title = 'Changed' where id = 1`,
      'delete from comment',
      'alter table tag add column colour text',
      `update tag set colour = 'red' where id = 1`,
      `create type mood as enum ('good')`,
      'create schema other',
      `create table other.diary as select 'good'::mood as mood`,
      'create table unrelated as select 1 as id',
      'create view summary as select id, mood, (select colour from tag where id = 1) from unrelated, other.diary',
    ];
    for (const statement of others) await demo.sql(statement);

    const editor = await demo.signIn('editor');

    await demo.close();
    demo = await startDemo();

    expect((await demo.get('/api/auth/me', editor)).body.data.roles).toEqual(['editor']);
    expect((await demo.get('/api/posts/1')).body.data.title).toBe('Changed');
    expect(await countRows()).toEqual({ ...SEEDED, comment: 0 });
    expect(await demo.sql('select * from summary')).toEqual([{ id: 1, mood: 'good', colour: 'red' }]);
  });
});
