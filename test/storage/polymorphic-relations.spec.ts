import { Collection, type Opt } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { anyone, anyoneWhere, type UpdateContext, RefineHooks, RefineResource } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { auth } from '../fixtures/callers.js';
import { checkCounts } from '../query/reading/counts.js';
import { DATABASE, dataOf, expectRefusal, idsOf, useApp } from '../support/index.js';

const open = { relations: 'all', filterable: 'all', sortable: 'all', access: anyone } as const;
const tagged = { pivotTable: 'taggable', discriminator: 'taggable', owner: true };

@Entity()
@RefineResource(open)
class Tag {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @ManyToMany(() => Post, 'tags') posts = new Collection<object>(this);
}

@Entity()
@RefineResource({ ...open, relations: { remarks: { nested: true }, tags: true } })
class Post {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) title!: string;
  @OneToMany(() => Remark, 'subject', { orphanRemoval: true }) remarks = new Collection<object>(this);
  @ManyToMany(() => Tag, 'posts', tagged) tags = new Collection<object>(this);
}

@Entity()
@RefineResource({ ...open, access: { read: anyoneWhere({ secret: false }), write: anyone } })
class Video {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) url!: string;
  @Property({ type: 'boolean', default: false }) secret!: Opt<boolean>;
  @OneToMany(() => Remark, 'subject') remarks = new Collection<object>(this);
  @ManyToMany(() => Tag, undefined, tagged) tags = new Collection<object>(this);
}

@Entity()
@RefineResource(open)
class Remark {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string', nullable: true }) text?: string;
  @ManyToOne(() => [Post, Video]) subject!: Post | Video;
}

@Entity()
@RefineResource(open)
class Album {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @ManyToOne(() => [Post, Video], { nullable: true, discriminatorMap: { p: 'Post', v: 'Video' } }) cover?: Post | Video;
  @ManyToMany({ entity: () => [Post, Video], pivotTable: 'album_item', discriminator: 'item', owner: true })
  items = new Collection<object>(this);
}

@RefineHooks(Remark)
class RemarkHooks {
  beforeUpdate({ input }: UpdateContext<Remark>) {
    if (input.text === 'pinned') Object.assign(input, { subject: { resource: 'posts', id: 1 } });
  }
}

const post = (id: number) => ({ resource: 'posts', id });
const video = (id: number) => ({ resource: 'videos', id });

describe('a polymorphic relation', () => {
  const app = useApp({
    resources: [Tag, Post, Video, Remark, Album],
    providers: [RemarkHooks],
    refine: { auth, swagger: {} },
  });
  const read = (path: string) => dataOf(app.get(path));
  const ids = async (path: string) => idsOf(await read(path));
  const create = (path: string, body: object) => dataOf(app.post(path, body));
  const update = (path: string, body: object) => dataOf(app.patch(path, body));

  beforeEach(async () => {
    await app.reset();
    await create('/tags/batch', { items: [{}, {}] });
    await create('/posts/batch', { items: [{ title: 'One', tags: [1] }, { title: 'Two' }] });
    await create('/videos/batch', { items: [{ url: 'a', tags: [2] }, { url: 'b' }] });
    await create('/remarks/batch', { items: [{ subject: post(1) }, { subject: video(1) }, { subjectVideo: 2 }] });
    await app.db.update(Video, { secret: true }, { id: 2 });
  });

  it('counts the records that an include shows', async () => {
    expect(await checkCounts(app)).toContain('posts.tags');
  });

  it('names the resource and the id, and has a relation for each target', async () => {
    expect(await read('/remarks/2')).toEqual({
      id: 2,
      text: null,
      subject: video(1),
      subjectPost: null,
      subjectVideo: { id: 1 },
    });
    expect(await read('/remarks/2?fields=subjectPost,subjectVideo')).toEqual({
      id: 2,
      subjectPost: null,
      subjectVideo: { id: 1 },
    });
    expect(await read('/remarks/1?fields=subject')).toEqual({ id: 1, subject: post(1) });
  });

  it("includes and follows each target under that target's rules", async () => {
    expect(await read('/remarks?include=subject')).toMatchObject([
      { subjectPost: { title: 'One' }, subjectVideo: null },
      { subjectPost: null, subjectVideo: { url: 'a' } },
      { subject: video(2) },
    ]);
    expect((await read('/remarks/3?include=subject')).subjectVideo).toEqual({ id: 2 });
    expect((await read('/remarks/2/subjectVideo')).url).toBe('a');
    for (const path of ['/remarks/2/subjectPost', '/remarks/3/subjectVideo', '/videos/2/remarks'])
      expect((await app.get(path)).status).toBe(404);
    expect(await ids('/posts/1/remarks')).toEqual([1]);
    expect((await read('/posts?include=remarks')).map(({ remarks }) => idsOf(remarks))).toEqual([[1], []]);
  });

  it('is filtered and sorted without mixing up the ids of its targets', async () => {
    expect(await ids('/remarks?subjectPost=1')).toEqual([1]);
    expect(await ids('/remarks?filter[subjectPost][ne]=1')).toEqual([2, 3]);
    expect(await ids('/remarks?filter[subjectVideo][null]=false')).toEqual([2, 3]);
    expect(await ids('/remarks?filter[subjectPost.title]=One')).toEqual([1]);
    expect(await ids('/remarks?filter[subjectVideo.url]=b')).toEqual([]);
    expect(await ids('/remarks?filter[subject.resource]=videos&filter[subject.id]=1')).toEqual([2]);
    expect(await ids('/remarks?filter[subject.id][ne]=1')).toEqual([3]);
    expect(await ids('/posts?filter[remarks][null]=true')).toEqual([2]);
    expect(await ids('/remarks?sort=-subjectVideo')).toEqual([1, 3, 2]);
    expect(await ids('/remarks?sort=subjectVideo.url,id')).toEqual([2, 1, 3]);
  });

  it('takes a record back with either form of the link changed', async () => {
    const remark = await read('/remarks/1');
    expect(await dataOf(app.put('/remarks/1', remark))).toEqual(remark);
    const moved = await update('/remarks/1', { ...remark, subject: video(1) });
    expect(moved).toMatchObject({ subjectPost: null, subjectVideo: { id: 1 } });
    expect((await update('/remarks/1', { ...moved, subjectPost: 2 })).subject).toEqual(post(2));
    expect((await dataOf(app.put('/remarks/1', { subject: post(2), text: 'x' }))).subject).toEqual(post(2));
    expect((await update('/remarks/1', { subjectVideo: 1, text: 'pinned' })).subject).toEqual(post(1));
    await update('/videos/1', { remarks: [1, 2] });
    expect((await read('/remarks/1')).subject).toEqual(video(1));
    await create('/albums', { cover: video(1) });
    expect((await update('/albums/1', { cover: null })).cover).toBeNull();
  });

  it('refuses a link that is missing, double or not readable', async () => {
    const errors = async (body: object) => (await expectRefusal(app, 422, () => app.post('/remarks', body))).errors;
    expect(await errors({})).toEqual({ subject: ['is required'] });
    expect(await errors({ subject: null })).toEqual({ subject: ['is required'] });
    expect(await errors({ subject: video(2) })).toEqual(await errors({ subject: video(9) }));
    expect((await errors({ subject: 1 })).subject[0]).toContain('`resource` and `id`');
    expect((await errors({ subject: { resource: 'tags', id: 1 } })).subject[0]).toContain('posts, videos');
    expect((await errors({ subjectPost: 1, subjectVideo: 1 })).subject[0]).toContain('takes one record');
    expect((await errors({ subject: post(1), subjectPost: 2 })).subject[0]).toContain('another record');
    await expectRefusal(app, 422, () => app.patch('/videos/1', { remarks: [] }));
  });

  it('is written and deleted through a parent', async () => {
    expect((await create('/videos/1/remarks', {})).subject).toEqual(video(1));
    await create('/posts', { title: 'Three', remarks: [{ text: 'new' }] });
    expect((await read('/remarks/5')).subject).toEqual(post(3));
    await dataOf(app.delete('/posts/1'));
    expect(await ids('/remarks')).toEqual([2, 3, 4, 5]);
  });

  it('is exported and imported', async () => {
    const { text } = await app.get(
      '/remarks/export?format=csv&filter[id][lt]=3&fields=subject,subjectPost,subjectVideo',
    );
    const csv = text.replace(/^.*?,/gm, '');
    await dataOf(app.request('POST', '/remarks/import', { raw: csv, headers: { 'content-type': 'text/csv' } }));
    expect((await read('/remarks?filter[id][gt]=3')).map(({ subject }: Remark) => subject)).toEqual([
      post(1),
      video(1),
    ]);
  });

  it('is described to front ends', async () => {
    const remarks = (await app.get('/_meta/remarks')).body;
    expect(remarks.lists.form).toEqual(['text', 'subjectPost', 'subjectVideo']);
    expect(remarks.relations).toMatchObject([{ resource: 'posts', inverse: 'remarks' }, { resource: 'videos' }]);
    const [nested] = (await app.get('/_meta/posts')).body.relations;
    expect([...nested.fields, ...nested.relations].map(({ name }) => name)).toEqual(['id', 'text']);
    const { schemas } = (await app.get('/swagger.json')).body.components;
    expect(schemas.Remark.properties.subject.properties.resource.enum).toEqual(['posts', 'videos']);
    expect(Object.keys(schemas.RemarkCreateUnderSubjectPost.properties)).toEqual(['text']);
  });

  it('keeps apart the owners of a many-to-many that share a table', async () => {
    expect(await ids('/posts/1/tags')).toEqual([1]);
    expect(await ids('/videos/1/tags')).toEqual([2]);
    expect(await ids('/tags/2/posts')).toEqual([]);
    await update('/videos/1', { tags: [1] });
    await update('/tags/1', { posts: [2] });
    expect(await ids('/videos?tags=1')).toEqual([1]);
    expect(await ids('/posts?tags=1')).toEqual([2]);
    await dataOf(app.delete('/posts/2'));
    await app.db.insert(Post, { id: 2, title: 'Again' });
    expect(await ids('/posts/2/tags')).toEqual([]);
    await dataOf(app.delete('/tags/1'));
    expect(await ids('/videos/1/tags')).toEqual([]);
  });

  if (DATABASE !== 'mongodb') {
    it('has a many-to-many for each of several targets', async () => {
      await create('/albums', { itemsPost: [1, 2], itemsVideo: [1] });
      await update('/albums/1', { itemsPost: [2] });
      expect(await read('/albums/1?include=items')).toMatchObject({ itemsPost: [{ id: 2 }], itemsVideo: [{ id: 1 }] });
      expect(await ids('/albums/1/itemsPost')).toEqual([2]);
      expect(await ids('/albums?itemsPost=1')).toEqual([]);
      await dataOf(app.delete('/videos/1'));
      await app.db.insert(Video, { id: 1, url: 'again' });
      expect(await ids('/albums/1/itemsVideo')).toEqual([]);
    });
  }
});
