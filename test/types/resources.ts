// Never run: `npm run typecheck` fails if a line under @ts-expect-error compiles, or if any other does not.
/* oxlint-disable typescript/ban-ts-comment -- each line shows its own mistake */
import { Collection, type Opt, type Ref } from '@mikro-orm/core';
import { expectTypeOf } from 'vitest';
import {
  Action,
  type ActionContext,
  allOf,
  anyOf,
  anyoneWhere,
  type CreateContext,
  defineResource,
  hasRole,
  isOwner,
  RefineResource,
  type ResourceHooks,
  type ResourceService,
  type Rule,
  type RuleContext,
  where,
  withReason,
} from 'nestjs-refine';

class Author {
  id!: number;
  name!: string;
  posts = new Collection<Post>(this);
}

class Tag {
  id!: number;
  label!: string;
}

@RefineResource({
  defaultSort: '-author.name',
  filterable: ['title'],
  owner: 'author',
  access: {
    read: anyOf(anyoneWhere({ views: { gt: 1 } }), isOwner('author')),
    write: allOf(hasRole('editor'), ({ record }) => record.views < 5),
  },
})
class Post {
  id!: number;
  title!: string;
  views!: Opt<number>;
  publishedAt?: Date | null;
  config!: { mail: { port: number } };
  free!: Record<string, unknown>;
  author!: Ref<Author>;
  editor?: Ref<Author> | null;
  tags = new Collection<Tag>(this);
}

// @ts-expect-error
@RefineResource({ filterable: ['titel'] })
export class WrongList {
  title!: string;
}

// @ts-expect-error
@RefineResource({ access: { read: anyOf(hasRole('admin'), isOwner('ownr')) } })
export class WrongRule {
  owner!: string;
}

export function options(): void {
  defineResource(Post, { defaultSort: ['config.mail.port', '-free.any.thing'], owner: { field: 'author.name' } });
  // @ts-expect-error
  defineResource(Post, { defaultSort: '-titel' });
  // @ts-expect-error
  defineResource(Post, { defaultSort: 'author.nme' });
  // @ts-expect-error
  defineResource(Post, { fields: { titel: { readOnly: true } } });
  // @ts-expect-error
  defineResource(Post, { relations: { title: true } });
  // @ts-expect-error
  defineResource(Post, { operations: ['lst'] });
  // @ts-expect-error
  defineResource(Post, { owner: 'author.organisation' });
  // @ts-expect-error
  defineResource(Post, { softDelete: 'deletedAt' });
  // @ts-expect-error
  defineResource(Post, { scopes: { hot: { where: { viewz: 1 } } } });
  // @ts-expect-error
  defineResource(Post, { access: { read: anyoneWhere({ titel: 'x' }) } });
  // @ts-expect-error
  defineResource(Post, { access: { read: anyoneWhere({ title: 'x', viewz: 1 }) } });
  // @ts-expect-error
  defineResource(Post, { access: { read: where({ author: { nme: 'x' } }) } });
  // @ts-expect-error
  defineResource(Post, { access: { read: () => ({ titel: 'x' }) } });
  // @ts-expect-error
  defineResource(Post, { access: { update: ({ record }) => record.titel === 'x' } });
  // @ts-expect-error
  defineResource(Post, { access: { udpate: hasRole('editor') } });
}

export async function results(posts: ResourceService<Post>): Promise<void> {
  const plain = await posts.get(1);
  expectTypeOf(plain.title).toEqualTypeOf<string>();
  expectTypeOf(plain.publishedAt).toEqualTypeOf<Date | null | undefined>();
  expectTypeOf(plain.author).toEqualTypeOf<{ id: number }>();
  expectTypeOf(plain).not.toHaveProperty('tags');

  const { data } = await posts.list({
    fields: ['title'],
    include: ['author.posts', { path: 'tags', limit: 3 }, 'editor'],
  });
  const picked = data[0]!;
  expectTypeOf<keyof typeof picked>().toEqualTypeOf<'id' | 'title' | 'author' | 'tags' | 'editor'>();
  expectTypeOf(picked.author.posts[0]!.title).toEqualTypeOf<string>();
  expectTypeOf(picked.tags[0]!.label).toEqualTypeOf<string>();
  expectTypeOf(picked.editor?.name).toEqualTypeOf<string | undefined>();

  const related = await posts.listRelated(1, 'tags', { fields: ['label'], where: { label: { contains: 'a' } } });
  expectTypeOf(related.data[0]!.label).toEqualTypeOf<string>();
  expectTypeOf((await posts.createRelated(1, 'tags', { label: 'a' })).label).toEqualTypeOf<string>();
}

export async function wrongNames(posts: ResourceService<Post>): Promise<void> {
  await posts.list({
    where: { views: { gt: 1 }, or: [{ tags: { some: { label: 'a' } } }, { author: 1 }] },
    sort: '-author.name',
  });
  await posts.create({ title: 'a', views: 1, author: 1, tags: [1, { label: 'new' }], publishedAt: null });
  await posts.update(1, { config: { mail: { port: 25 } } });
  // @ts-expect-error
  await posts.list({ where: { titel: 'a' } });
  // @ts-expect-error
  await posts.list({ where: { views: 'many' } });
  // @ts-expect-error
  await posts.list({ where: { views: { greater: 1 } } });
  // @ts-expect-error
  await posts.count({ where: { author: { nme: 'a' } } });
  // @ts-expect-error
  await posts.list({ sort: 'author.nme' });
  // @ts-expect-error
  await posts.list({ fields: ['titel'] });
  // @ts-expect-error
  await posts.get(1, { include: ['title'] });
  // @ts-expect-error
  await posts.get(1, { include: ['author.psts'] });
  // @ts-expect-error
  await posts.getOne({ titel: 'a' });
  // @ts-expect-error
  await posts.create({ titel: 'a' });
  // @ts-expect-error
  await posts.createIfAbsent({ title: 'a' }, ['titel']);
  // @ts-expect-error
  await posts.update(1, { tags: [{ lable: 'a' }] });
  // @ts-expect-error
  await posts.updateField(1, 'views', 'many');
  // @ts-expect-error
  await posts.attach(1, 'title', [1]);
  // @ts-expect-error
  await posts.listRelated(1, 'tags', { where: { title: 'a' } });
}

export class PostHooks implements ResourceHooks<Post> {
  beforeCreate({ input }: CreateContext<Post>): void {
    input.views = 0;
    // @ts-expect-error
    input.viewz = 0;
  }

  // @ts-expect-error
  @Action<Post>({ access: isOwner('autor') })
  publish({ record }: ActionContext<Post>): void {
    record.publishedAt = new Date();
  }
}

// A rule in a constant knows no entity, and suits any. The boot checks its names.
const staff = anyOf(hasRole('admin'), hasRole('editor'));
const mine = withReason(allOf(isOwner('author'), where({ views: 0 })), 'Not yours');
const byHand: Rule = ({ user }) => ({ author: user.sub });
const ofTags: Rule<Tag> = where({ label: 'open' });
defineResource(Post, { access: { read: anyOf(staff, mine), write: mine, delete: byHand, purge: staff } });
// @ts-expect-error It is a rule of another entity.
defineResource(Post, { access: { read: ofTags } });

class Ledger {
  id!: bigint;
}
const annotated: Rule = ({ record }: RuleContext) => record.id !== 0;
defineResource(Ledger, { access: { read: staff, write: annotated } });

// An app may write helpers for any entity.
export function inOffice<T>(rule: Rule<T>): Rule<T> {
  return (context) => context.user.office === true && rule(context);
}
