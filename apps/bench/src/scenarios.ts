import { createHash, createHmac } from 'node:crypto';
import { AUTHORS, MAX_VIEWS, POSTS, SITES, SPARE_POSTS, SPARE_SITE } from './database.js';
import type { Connection } from './load.js';
import { JWT_SECRET } from './servers/serve.js';

export const SCENARIOS = {
  get: 'get one',
  list: 'list 25, filtered and sorted, with total',
  include: 'the same with author and tags',
  owner: 'the same under JWT and an owner rule',
  orders: 'list with an embeddable, a custom type, a getter and an ORM filter',
  create: 'create one',
  batch: 'create 100',
  update: 'update one',
  audited: 'update one under an owner rule and If-Match, with audit and live',
  'update-batch': 'update 100',
  delete: 'delete one',
} as const;

export type Scenario = keyof typeof SCENARIOS;

export const isCreate = (scenario: Scenario): boolean => scenario === 'create' || scenario === 'batch';

/** These work on spare posts, which are made afresh for each turn so that every request changes something. */
export const changesPosts = (scenario: Scenario): boolean =>
  ['update', 'audited', 'update-batch', 'delete'].includes(scenario);

export interface NewPost {
  title: string;
  body: string;
  site: number;
  views: number;
  published: boolean;
  author: { id: number };
}

export interface PostEdit {
  id: number;
  title: string;
}

/** What one request asks for. Every contender gets the same sequence. */
export interface Values {
  id: number;
  site: number;
  minViews: number;
  /** Signed for `site`. */
  token: string;
  post: () => NewPost;
  posts: () => NewPost[];
  /** Of a spare post that no other request under way has. */
  edit: () => PostEdit;
  edits: () => PostEdit[];
  /** A spare post that only this connection changes, and the tag that it last got for it. */
  held: { id: number; token: string; etag?: string };
}

export const tokenOf = (site: number): string => sign({ sub: String(site) });

const tokens = Array.from({ length: SITES }, (_, index) => tokenOf(index + 1));

export function valuesOf(index: number, { number, etag }: Connection = { number: 0 }): Values {
  const random = createHash('md5').update(String(index)).digest();
  const site = 1 + (random.readUInt32LE(4) % SITES);
  return {
    id: 1 + (random.readUInt32LE(0) % POSTS),
    site,
    minViews: random.readUInt32LE(8) % (MAX_VIEWS * 0.8),
    token: tokens[site - 1]!,
    post: () => newPost(index),
    posts: () => newPosts(index, 100),
    edit: () => editOf(index),
    edits: () => Array.from({ length: 100 }, (_, offset) => editOf(index * 100 + offset)),
    held: { id: POSTS + 1 + number, token: tokens[SPARE_SITE - 1]!, etag },
  };
}

export function newPosts(batch: number, count: number): NewPost[] {
  return Array.from({ length: count }, (_, index) => newPost(batch * count + index));
}

function newPost(index: number): NewPost {
  return {
    title: `New post ${index}`,
    body: `The text of post ${index}. `.repeat(8),
    site: 1 + ((index * 31) % SITES),
    views: (index * 7919) % MAX_VIEWS,
    published: index % 4 > 0,
    author: { id: 1 + ((index * 613) % AUTHORS) },
  };
}

function editOf(index: number): PostEdit {
  return { id: POSTS + 1 + (index % SPARE_POSTS), title: `Edited post ${index}` };
}

function sign(claims: object): string {
  const encode = (part: object): string => Buffer.from(JSON.stringify(part)).toString('base64url');
  const exp = Math.floor(Date.now() / 1000) + 86_400;
  const signed = `${encode({ alg: 'HS256', typ: 'JWT' })}.${encode({ ...claims, exp })}`;
  return `${signed}.${createHmac('sha256', JWT_SECRET).update(signed).digest('base64url')}`;
}
