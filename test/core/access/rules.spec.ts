import { Collection } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { UseGuards } from '@nestjs/common';
import {
  Action,
  type ActionContext,
  allOf,
  anyOf,
  anyone,
  anyoneWhere,
  getResourceToken,
  hasAllRoles,
  hasAnyRole,
  hasRole,
  isOwner,
  nobody,
  RefineHooks,
  RefineResource,
  Relation,
  type ResourceService,
  signedIn,
  where,
} from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { describeOnAdapters, startApp, useApp } from '../../support/index.js';
import { ada, admin, as, auth, bob, editor, idsOf } from '../../fixtures/callers.js';

@Entity()
class Country {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @Property() taxRate!: number;
}

@Entity()
@RefineResource({ decorators: [UseGuards({ canActivate: () => false })] })
class Vault {
  @PrimaryKey() id!: number;
  @Property() code!: string;
}

@Entity()
@RefineResource({ access: { read: anyone, write: signedIn }, relations: { posts: true } })
class Author {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @OneToMany(() => Post, 'author') posts = new Collection<Post>(this);
  @ManyToOne(() => Country, { nullable: true }) @Relation({ fields: ['name'] }) country?: Country;
  @ManyToOne(() => Country, { nullable: true }) @Relation({ link: where({ taxRate: 0 }) }) haven?: Country;
  @ManyToOne(() => Vault, { nullable: true }) vault?: Vault;
}

@Entity()
@RefineResource({ access: { read: anyone }, cacheControl: 'public, max-age=60' })
class Tag {
  @PrimaryKey() id!: number;
  @ManyToMany(() => Post, 'tags') @Relation() posts = new Collection<Post>(this);
}

@Entity()
@RefineResource({
  softDelete: true,
  access: {
    read: anyOf(anyoneWhere({ published: true }), isOwner('author'), hasAnyRole('editor', 'admin')),
    list: anyoneWhere({ title: { ne: 'unlisted' } }),
    write: anyOf(isOwner('author'), hasRole('editor')),
    delete: ({ user, record }) => record.author.id === user.sub && !record.locked,
    deleteMany: hasAllRoles('editor', 'admin'),
    purge: anyOf(hasRole('admin'), isOwner('author')),
  },
})
class Post {
  @PrimaryKey() id!: number;
  @Property() title!: string;
  @Property({ default: false }) published!: boolean;
  @Property({ default: false }) locked!: boolean;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @ManyToOne(() => Author) @Relation() author!: Author;
  @ManyToMany(() => Tag) @Relation() tags = new Collection<Tag>(this);
  @OneToMany(() => Comment, 'post') @Relation({ nested: true }) comments = new Collection<Comment>(this);
}

@Entity()
@RefineResource({ operations: { delete: false }, access: { read: anyone, write: isOwner('writer') } })
class Comment {
  @PrimaryKey() id!: number;
  @Property() writer!: number;
  @Property({ default: '' }) text!: string;
  @ManyToOne(() => Post, { nullable: true }) @Relation({ link: where({ locked: false }) }) post?: Post;
}

@Entity()
@RefineResource({
  access: {
    read: ({ user }) => {
      if (user.broken) throw new Error('A fault in the rule');
      return user.misspelt ? ({ desck: 1 } as never) : { desk: user.desk as string };
    },
    create: anyone,
    update: { before: where({ state: 'open' }), after: allOf(signedIn, where({ state: ['open', 'closed'] })) },
    delete: nobody,
  },
})
class Ticket {
  @PrimaryKey() id!: number;
  @Property({ type: 'string', nullable: true }) desk?: string;
  @Property({ default: 'open' }) state!: string;
}

@Entity()
@RefineResource()
class Plain {
  @PrimaryKey() id!: number;
}

@RefineHooks(Post)
class PostActions {
  @Action()
  lock({ record }: ActionContext<Post>) {
    record.locked = true;
  }

  @Action<Post>({ access: allOf(hasRole('editor'), where({ published: false })) })
  publish({ record }: ActionContext<Post>) {
    record.published = true;
  }
}

describeOnAdapters('rules', (adapter) => {
  const app = useApp({
    adapter,
    entities: [Country],
    resources: [Author, Tag, Post, Comment, Ticket, Plain, Vault],
    providers: [PostActions],
    refine: { auth, defaults: { filterable: 'all', sortable: 'all' }, swagger: { access: hasRole('admin') } },
  });
  const posts = () => app.db.rows(Post);
  const statusOf = async (answer: Promise<{ status: number }>) => (await answer).status;

  beforeEach(async () => {
    await app.reset();
    await app.db.insert(Country, { name: 'High', taxRate: 40 }, { name: 'Low', taxRate: 0 });
    await app.db.insert(Vault, { code: '1234' });
    await app.db.insert(Author, { name: 'Ada', country: 1, vault: 1 }, { name: 'Bob' });
    await app.db.insert(Tag, {});
    await app.db.insert(
      Post,
      { title: 'public', published: true, author: 1, tags: [1] },
      { title: 'private', published: false, author: 1, tags: [1] },
      { title: 'bobs', published: true, author: 2 },
      { title: 'unlisted', published: true, author: 1, tags: [1] },
    );
    await app.db.insert(Comment, { writer: 1, post: 1 }, { writer: 1, post: 2 }, { writer: 2, post: 3 });
    await app.db.insert(Ticket, { desk: 'a' }, { desk: null });
  });

  describe('by default', () => {
    it('need a signed-in caller for a resource without any', async () => {
      expect([await statusOf(app.get('/plains')), await statusOf(app.post('/plains', {}))]).toEqual([401, 401]);
      expect(await statusOf(app.post('/plains', {}, ada))).toBe(201);
    });

    it('refuse an operation with no rule and no fallback', async () => {
      expect([await statusOf(app.post('/tags', {}, admin)), await statusOf(app.delete('/tags/1'))]).toEqual([403, 401]);
    });

    it('refuse a bad token on a public route', async () => {
      expect([await statusOf(app.get('/tags')), await statusOf(app.get('/tags', { token: 'x' }))]).toEqual([200, 401]);
    });
  });

  describe('of reading', () => {
    it('give each caller their rows, and `list` narrows all but a read', async () => {
      expect(idsOf(await app.get('/posts'))).toEqual([1, 3]);
      expect(idsOf(await app.get('/posts', ada))).toEqual([1, 2, 3]);
      expect(idsOf(await app.get('/posts', editor))).toEqual([1, 2, 3]);
      expect((await app.get('/posts/count', bob)).body).toEqual({ count: 2 });
      expect((await app.get('/posts/aggregate', bob)).body.data[0].count).toBe(2);
      expect(idsOf(await app.get('/posts/batch?ids=2,3', bob))).toEqual([3]);
      expect(await statusOf(app.get('/posts/4'))).toBe(200);
    });

    it('answer for an unreadable row as for one that is not there', async () => {
      const [unreadable, missing] = [await app.get('/posts/2', bob), await app.get('/posts/9', bob)];
      expect([unreadable.status, unreadable.text]).toEqual([404, missing.text.replace('9', '2')]);
    });

    it('hold in includes, where an unreadable target stays its id', async () => {
      expect((await app.get('/authors/1?include=posts', bob)).body.data.posts).toMatchObject([{ id: 1 }]);
      expect((await app.get('/tags/1?include=posts', bob)).body.data.posts).toMatchObject([{ id: 1 }]);
      expect((await app.get('/comments/2?include=post', bob)).body.data.post).toEqual({ id: 2 });
      expect((await app.get('/comments/2?include=post', ada)).body.data.post.title).toBe('private');
    });

    it('hold in filters and sorts through relations', async () => {
      expect(idsOf(await app.get('/authors?posts.title=private', bob))).toEqual([]);
      expect(idsOf(await app.get('/authors?posts.title=private', ada))).toEqual([1]);
      expect(idsOf(await app.get('/comments?filter[post.title][ne]=private', bob))).toEqual([1, 2, 3]);
      expect(idsOf(await app.get('/comments?sort=post.title', bob))).toEqual([3, 1, 2]);
      expect(idsOf(await app.get('/comments?sort=post.title', ada))).toEqual([3, 2, 1]);
    });

    it('hold on nested routes, for the parent and the child', async () => {
      expect(idsOf(await app.get('/authors/1/posts', bob))).toEqual([1]);
      for (const path of ['/authors/1/posts/2', '/authors/1/posts/3', '/posts/2/comments', '/comments/2/post'])
        expect([path, await statusOf(app.get(path, bob))]).toEqual([path, 404]);
    });

    it('leave the trash out of relation filters, and show it only to who may restore', async () => {
      await app.delete('/posts/1', ada);
      expect(idsOf(await app.get('/authors?posts.title=public', ada))).toEqual([]);
      expect(await statusOf(app.get('/posts?deleted=only'))).toBe(401);
    });

    it('give no rows for a claim that the token lacks, not even those with null', async () => {
      expect(idsOf(await app.get('/tickets', as({ desk: 'a' })))).toEqual([1]);
      expect((await app.get('/tickets', ada)).body).toMatchObject({ data: [], total: 0 });
    });

    it('refuse when they fail, and log why', async () => {
      for (const claims of [{ broken: true }, { misspelt: true }])
        expect(await statusOf(app.get('/tickets', as(claims)))).toBe(403);
      expect(app.logs.join('\n')).toMatch(/A fault in the rule[^]*desck/);
    });

    it('keep an answer that depends on the caller out of shared caches', async () => {
      for (const caller of [ada, {}])
        expect((await app.get('/tags/1?include=posts', caller)).headers['cache-control']).toBe('private, max-age=60');
    });
  });

  describe('of writing', () => {
    it.each([
      ['a private', 2, 404],
      ['a public', 1, 403],
    ])("let nothing change another's row, %s one", async (_name, id, status) => {
      const before = await posts();
      const mine = { title: 'taken', author: 2 };
      const answers = [
        await app.patch(`/posts/${id}`, mine, bob),
        await app.put(`/posts/${id}`, mine, bob),
        await app.patch('/posts', { id, ...mine }, bob),
        await app.patch('/posts/batch', { ids: [3, id], values: mine }, bob),
        await app.put('/posts/batch', [{ id, ...mine }], bob),
        await app.patch(`/authors/1/posts/${id}`, { title: 'taken' }, bob),
        await app.delete(`/posts/${id}`, bob),
        await app.delete(`/posts/${id}?purge=true`, bob),
        await app.post(`/posts/${id}/actions/lock`, undefined, bob),
        await app.post(`/posts/${id}/actions/detach-tags`, { ids: [1] }, bob),
      ];
      expect(answers.map((answer) => answer.status)).toEqual(answers.map(() => status));
      await app.post('/posts?onConflict=update', { id, ...mine }, bob);
      await app.post('/posts/batch?onConflict=update', [{ id, ...mine }], bob);
      expect((await posts()).slice(0, before.length)).toEqual(before);
    });

    it('hold after the write too', async () => {
      const before = await posts();
      expect(await statusOf(app.patch('/posts/3', { author: 1 }, bob))).toBe(403);
      expect(await statusOf(app.post('/posts', { title: 'forged', author: 1 }, bob))).toBe(403);
      expect(await statusOf(app.post('/authors/1/posts', { title: 'forged' }, bob))).toBe(403);
      expect(await posts()).toEqual(before);
      expect(await statusOf(app.patch('/posts/3', { author: 1 }, editor))).toBe(200);
    });

    it('can differ before and after', async () => {
      const clerk = as({ desk: 'a' });
      const statuses = [];
      for (const state of ['lost', 'closed', 'open'])
        statuses.push(await statusOf(app.patch('/tickets/1', { state }, clerk)));
      expect(statuses).toEqual([403, 200, 403]);
    });

    it('see the whole record, also for `_can`', async () => {
      await app.db.update(Post, { locked: true }, { id: 1 });
      const { data } = (await app.get('/posts?fields=id&can=true', ada)).body;
      expect(data.map(({ _can }: { _can: object }) => _can)).toMatchObject([
        { update: true, delete: false, publish: false },
        { update: true, delete: true },
        { update: false, delete: false },
      ]);
      expect([await statusOf(app.delete('/posts/1', ada)), await statusOf(app.delete('/posts/2', ada))]).toEqual([
        403, 204,
      ]);
    });

    it('let restore fall back to delete, and tell nobody else what is in the trash', async () => {
      await app.delete('/posts/1', ada);
      expect(await statusOf(app.post('/posts/1/restore', undefined, bob))).toBe(404);
      expect(await statusOf(app.delete('/posts/1?purge=true', bob))).toBe(404);
      expect(await statusOf(app.post('/posts/1/restore', undefined, ada))).toBe(200);
      expect(await statusOf(app.delete('/posts/4?purge=true', editor))).toBe(403);
      expect(await statusOf(app.delete('/posts/4?purge=true', admin))).toBe(204);
    });

    it('let a batch have a rule of its own', async () => {
      for (const caller of [ada, editor]) expect(await statusOf(app.delete('/posts/batch?ids=1', caller))).toBe(403);
      expect(await statusOf(app.delete('/posts/batch?ids=1', as({ roles: ['admin', 'editor'] })))).toBe(200);
    });

    it("check an action's condition before it runs", async () => {
      const publish = (caller: object) => statusOf(app.post('/posts/2/actions/publish', undefined, caller));
      expect([await publish(ada), await publish(editor), await publish(editor)]).toEqual([403, 200, 403]);
    });

    it('answer only the id of what the caller cannot read', async () => {
      expect((await app.post('/tickets', { desk: 'b' })).body).toEqual({ data: { id: 3 } });
    });

    it("apply the child's own to a nested write", async () => {
      await app.db.update(Comment, { post: 3 }, { id: 1 });
      expect(await statusOf(app.patch('/posts/3', { comments: [3, { id: 1, text: 'edited' }] }, bob))).toBe(403);
      expect(await statusOf(app.patch('/posts/3', { comments: [1, 3, { writer: 1 }] }, bob))).toBe(403);
      expect(await statusOf(app.patch('/posts/3', { comments: [1, 3, { writer: 2 }] }, bob))).toBe(200);
    });

    it('bind code that acts for a user, and not the system', async () => {
      const service = app.app.get<ResourceService<Post>>(getResourceToken(Post));
      await expect(service.as({ sub: 2 }).update(2, { title: 'x' })).rejects.toMatchObject({ code: 'not_found' });
      expect(await service.asSystem().update(2, { title: 'x' })).toMatchObject({ title: 'x' });
    });
  });

  describe('of links', () => {
    it('treat an unreadable target as missing, and check only what changes', async () => {
      for (const post of [2, 9])
        expect((await app.patch('/comments/3', { post }, bob)).body.errors).toEqual({ post: ['does not exist'] });
      await app.db.update(Comment, { writer: 2 }, { id: 2 });
      expect(await statusOf(app.put('/comments/2', { writer: 2, text: 'kept', post: { id: 2 } }, bob))).toBe(200);
    });

    it('need `update` on the row that holds the key', async () => {
      expect(await statusOf(app.post('/posts/3/actions/attach-comments', { ids: [1] }, bob))).toBe(403);
      expect(await statusOf(app.post('/posts/3/comments', { id: 1 }, bob))).toBe(403);
      expect(await statusOf(app.patch('/posts/3', { comments: [1, 3] }, bob))).toBe(403);
      expect(await statusOf(app.post('/authors/2/actions/attach-posts', { ids: [1] }, bob))).toBe(403);
      expect(await statusOf(app.delete('/tags/1/posts/1', bob))).toBe(403);
      expect(await statusOf(app.patch('/posts/3', { tags: [1] }, bob))).toBe(200);
    });

    it("hold a relation's `link` rule from either side", async () => {
      await app.db.update(Post, { locked: true }, { id: 2 });
      expect(await statusOf(app.post('/comments', { writer: 1, post: 2 }, ada))).toBe(422);
      expect(await statusOf(app.post('/posts/2/comments', { writer: 1 }, ada))).toBe(422);
      expect(await statusOf(app.post('/posts/2/actions/attach-comments', { ids: [1] }, ada))).toBe(422);
      expect(await statusOf(app.patch('/posts/2', { comments: [2, { writer: 1 }] }, ada))).toBe(422);
      expect(await statusOf(app.post('/posts/1/comments', { writer: 1 }, ada))).toBe(201);
      const post = { title: 'new', author: 1, comments: [{ writer: 1 }] };
      expect(await statusOf(app.post('/posts', post, ada))).toBe(201);
      expect(await statusOf(app.post('/posts', { ...post, locked: true }, ada))).toBe(422);
    });

    it('show of an entity with no resource only what is listed, and link it only by a rule', async () => {
      expect((await app.get('/authors/1?include=country')).body.data.country).toEqual({ id: 1, name: 'High' });
      expect(await statusOf(app.get('/authors?country.taxRate=40'))).toBe(400);
      expect(await statusOf(app.patch('/authors/1', { country: 2 }, ada))).toBe(403);
      expect(await statusOf(app.patch('/authors/1', { haven: 1 }, ada))).toBe(422);
      expect(await statusOf(app.patch('/authors/1', { haven: 2 }, ada))).toBe(200);
    });
  });

  describe('leave no side door', () => {
    it('to an operation that is off', async () => {
      for (const path of ['/comments/1', '/comments/batch?ids=1', '/comments?id=1', '/posts/1/comments/1'])
        expect([path, await statusOf(app.delete(path, ada))]).toEqual([path, 405]);
    });

    it('to a resource that only a guard protects', async () => {
      expect((await app.get('/authors/1?include=all', ada)).body.data.vault).toEqual({ id: 1 });
      for (const query of ['vault.code=1234', 'sort=vault.code', 'include=vault', 'fields=vault.code'])
        expect([query, await statusOf(app.get(`/authors?${query}`, ada))]).toEqual([query, 400]);
      expect(await statusOf(app.get('/authors/1/vault', ada))).toBe(404);
      expect(await statusOf(app.patch('/authors/2', { vault: 1 }, ada))).toBe(403);
    });
  });

  it('show in OpenAPI, which has a rule of its own', async () => {
    expect([await statusOf(app.get('/swagger.json')), await statusOf(app.get('/swagger.json', ada))]).toEqual([
      401, 403,
    ]);
    const { paths, components } = (await app.get('/swagger.json', admin)).body;
    expect(components.securitySchemes.bearer).toMatchObject({ type: 'http', scheme: 'bearer' });
    expect(paths['/posts'].get.security).toContainEqual({});
    expect(paths['/posts'].post).toMatchObject({ security: [{ bearer: [] }], responses: { 401: {}, 403: {} } });
    expect([paths['/comments'].post['x-owner-only'], paths['/posts'].post['x-owner-only']]).toEqual([true, undefined]);
  });
});

describe('the boot', () => {
  it('leaves the API open with `auth: false`', async () => {
    const app = await startApp({ entities: [Plain], refine: { auth: false } });
    const { status } = await app.post('/plains', {});
    await app.close();
    expect(status).toBe(201);
  });

  it.each([
    [{ defaults: { access: anyone } }, /Plain\.access.*Add `auth`/],
    [{ defaults: { owner: 'id' } }, /Plain\.owner.*Add `auth`/],
    [{ auth, defaults: { access: isOwner('writer') } }, /Plain\.access.*writer/],
  ])('stops at rules that cannot work (%#)', async (refine, message) => {
    await expect(startApp({ entities: [Plain], refine })).rejects.toThrow(message);
  });
});
