// Never run: `npm run typecheck` fails if a line under @ts-expect-error compiles, or if any other does not.
/* oxlint-disable typescript/ban-ts-comment -- each line shows its own mistake */
import { defineResource, type ResourceService, type Where } from 'nestjs-refine';
import { expectTypeOf } from 'vitest';
import { Post } from './entities.js';

export const operators: Where<Post>[] = [
  { title: { contains: 'a', gt: 'a', match: '^a' }, status: { startswith: 'd' }, published: { ne: true } },
  { views: { between: [1, 2] }, size: { gt: '1' }, createdAt: { lt: '2020-01-01', null: false } },
  { scores: { ina: [1], gt: 1 }, tags: { ina: [1, 2] }, links: { url: { ina: ['a'] } }, author: { in: [1, '2'] } },
  { tags: { ina: [1], nin: [2] }, reviewer: { name: 'a' } },
  // @ts-expect-error
  { views: { contains: '1' } },
  // @ts-expect-error
  { size: { startswith: '1' } },
  // @ts-expect-error
  { createdAt: { contains: '2020' } },
  // @ts-expect-error
  { views: { match: '1' } },
  // @ts-expect-error
  { published: { gt: false } },
  // @ts-expect-error
  { title: { ina: ['a'] } },
  // @ts-expect-error
  { scores: { contains: '1' } },
  // @ts-expect-error
  { author: { contains: '1' } },
  // @ts-expect-error
  { author: { posts: { some: { views: { endswith: '0' } } } } },
];

export async function includes(posts: ResourceService<Post>): Promise<void> {
  const post = await posts.get(1, {
    include: [
      'editor',
      { path: 'tags', where: { label: { contains: 'a' } }, sort: '-label' },
      { path: 'author.posts', where: { tags: { label: 'a' } }, sort: ['views', '-author.name'] },
    ],
  });
  expectTypeOf(post.tags[0]!.label).toEqualTypeOf<string>();
  expectTypeOf(post.author.posts[0]!.title).toEqualTypeOf<string>();
  // @ts-expect-error
  await posts.list({ include: [{ path: 'tags', where: { lable: 'a' } }] });
  // @ts-expect-error
  await posts.list({ include: [{ path: 'tags', sort: '-lable' }] });
  // @ts-expect-error
  await posts.get(1, { include: [{ path: 'author.posts.tags', sort: ['label', 'lable'] }] });
  // @ts-expect-error The name belongs to the other include.
  await posts.get(1, { include: [{ path: 'author.posts' }, { path: 'tags', where: { label: 'a', title: 'a' } }] });
  // @ts-expect-error
  await posts.listRelated(1, 'author', { include: [{ path: 'posts', where: { titel: 'a' } }] });
}

defineResource(Post, {
  scopes: { tagged: { include: ['author', { path: 'tags', where: { label: 'a' }, sort: 'label' }] } },
  preloads: { tags: { include: (label) => [{ path: 'tags', where: { label: String(label) }, sort: '-id' }] } },
});
// @ts-expect-error
defineResource(Post, { scopes: { tagged: { include: [{ path: 'tags', where: { lable: 'a' } }] } } });
// @ts-expect-error
defineResource(Post, { preloads: { others: { include: [{ path: 'author.posts', sort: 'titel' }] } } });
// @ts-expect-error
defineResource(Post, { preloads: { tags: { include: () => [{ path: 'tags', where: { label: 'a', lable: 'a' } }] } } });

export async function counts(posts: ResourceService<Post>): Promise<void> {
  const { data } = await posts.list({
    where: { tags: { _count: { gte: 2 } }, author: { posts: { _count: 1 } } },
    sort: ['-tags._count', 'author.posts._count'],
    fields: ['title', 'tags._count'],
  });
  expectTypeOf(data[0]!._count).toEqualTypeOf<{ tags: number }>();
  const post = await posts.get(1, { include: ['tags._count', 'author.posts._count'] });
  expectTypeOf(post._count.tags).toEqualTypeOf<number>();
  expectTypeOf(post.author._count.posts).toEqualTypeOf<number>();
  expectTypeOf(post).not.toHaveProperty('tags');
  expectTypeOf(post.author).not.toHaveProperty('posts');
  expectTypeOf(await posts.get(1)).not.toHaveProperty('_count');
  // @ts-expect-error
  await posts.list({ sort: 'author._count' });
  // @ts-expect-error
  await posts.list({ fields: ['title._count'] });
  // @ts-expect-error
  await posts.list({ where: { tags: { _count: { contains: '1' } } } });
}
