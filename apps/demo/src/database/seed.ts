import type { EntityManager } from '@mikro-orm/core';
import { Author } from '../entities/author.entity.js';
import { Category } from '../entities/category.entity.js';
import { Comment } from '../entities/comment.entity.js';
import { Newsletter } from '../entities/newsletter.entity.js';
import { Post, PostStatus } from '../entities/post.entity.js';
import { Profile } from '../entities/profile.entity.js';
import { Tag } from '../entities/tag.entity.js';

const TOPICS = ['Databases', 'Design', 'Security', 'Testing', 'Operations'];
const LEVELS = ['Basics', 'In practice', 'In depth'];
const FORMS = ['Notes on', 'A guide to', 'Questions about', 'A checklist for', 'Lessons in', 'Trends in', 'Tools for'];
const STATUSES = [
  PostStatus.Approved,
  PostStatus.Approved,
  PostStatus.Review,
  PostStatus.Approved,
  PostStatus.Approved,
  PostStatus.Draft,
];

const FIRST_DAY = Date.UTC(2025, 0, 1);
const HOUR = 60 * 60 * 1000;

/** Generates the same rows every time: 40 authors, 20 categories, 30 tags, 1,000 posts and 3,000 comments. */
export async function seed(em: EntityManager): Promise<void> {
  const authors = times(40, (n) => em.create(Author, { name: `Author ${n}`, email: `author${n}@example.com` }));
  const tags = times(30, (n) => em.create(Tag, { name: `tag-${n}` }));
  const topics = TOPICS.map((name) => em.create(Category, { name }));
  await em.flush();

  for (const author of authors) {
    const website = author.id % 3 === 0 ? null : `https://example.com/authors/${author.id}`;
    em.create(Profile, { author, bio: `The generated profile of ${author.name}.`, website });
  }
  const sections = topics.flatMap((parent) =>
    LEVELS.map((level) => ({
      topic: parent.name.toLowerCase(),
      category: em.create(Category, { name: `${parent.name}: ${level}`, parent }),
    })),
  );

  for (const category of topics.slice(0, 3)) {
    em.create(Newsletter, {
      name: `${category.name} weekly`,
      sender: `${category.name.toLowerCase()}@example.com`,
      category,
      region: 'Europe',
      timeZone: 'Europe/London',
      settings: {
        smtp: { host: 'smtp.example.com', port: 587, secure: true },
        digest: { frequency: 'weekly', maxPosts: 5 },
      },
    });
  }

  times(1000, (n) => {
    const { topic, category } = pick(sections, n * 4);
    const status = pick(STATUSES, n);
    const published = status === PostStatus.Approved && n % 11 !== 0;
    const createdAt = new Date(FIRST_DAY + n * 8 * HOUR);
    const post = em.create(Post, {
      title: `${pick(FORMS, n)} ${topic}, no. ${n}`,
      slug: `post-${n}`,
      content: `The generated text of post ${n}, about ${topic}.`,
      status,
      published,
      views: published ? (n * 7919) % 5000 : 0,
      author: pick(authors, n * 7),
      category,
      tags: times(n % 4, (position) => pick(tags, n + position * 7)),
      createdAt,
      updatedAt: createdAt,
    });
    times(1 + (n % 5), (position) =>
      em.create(Comment, {
        post,
        text: `Comment ${position} on post ${n}.`,
        createdAt: new Date(createdAt.getTime() + position * HOUR),
      }),
    );
  });
  await em.flush();
}

/** Calls `make` with 1, 2, … `count`. */
function times<T>(count: number, make: (n: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index + 1));
}

function pick<T>(items: readonly T[], n: number): T {
  return items[n % items.length]!;
}
