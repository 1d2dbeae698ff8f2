// The least that these answers can cost: pg, fixed SQL in named statements, and no validation.
import { createHmac, timingSafeEqual } from 'node:crypto';
import pg from 'pg';
import type { NewPost, PostEdit } from '../scenarios.js';
import { demandTag, tagOf } from './etags.js';
import { JWT_SECRET, POOL, readSettings } from './serve.js';

type Row = unknown[];

export interface ListQuery {
  site: string;
  minViews: string;
}

export interface EditHeaders {
  authorization?: string;
  'if-match'?: string;
}

const CREATED_AT = `to_char(p.created_at at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`;
const COLUMNS = `p.id, p.title, p.body, p.site, p.views, p.published, ${CREATED_AT}, p.author_id`;
const MATCHING = 'from posts where site = $1 and views >= $2';
const PAGE = `(select * ${MATCHING} order by created_at desc limit 25) p`;
const INSERT = 'insert into posts as p (title, body, site, views, published, author_id)';

const STATEMENTS = {
  get: `select ${COLUMNS} from posts p where id = $1`,
  list: `select ${COLUMNS}, (select count(*)::int ${MATCHING}) from ${PAGE} order by p.created_at desc`,
  withAuthors: `select ${COLUMNS}, (select count(*)::int ${MATCHING}), a.name, a.email
    from ${PAGE}, lateral (select * from authors where id = p.author_id limit 1) a order by p.created_at desc`,
  // A second round trip, which costs less than having PostgreSQL build JSON for each post.
  tags: 'select pt.post_id, t.id, t.name from posts_tags pt join tags t on t.id = pt.tag_id where pt.post_id = any($1)',
  create: `${INSERT} values ($1, $2, $3, $4, $5, $6) returning ${COLUMNS}`,
  batch: `${INSERT} select * from unnest($1::text[], $2::text[], $3::int[], $4::int[], $5::boolean[], $6::int[])
    returning ${COLUMNS}`,
  update: `update posts p set title = $2 where id = $1 returning ${COLUMNS}`,
  updateBatch: `update posts p set title = e.title from unnest($1::int[], $2::text[]) e (id, title) where p.id = e.id
    returning ${COLUMNS}`,
  lock: `select ${COLUMNS} from posts p where id = $1 and site = $2 for no key update`,
  auditedUpdate: `with entry as (
      insert into refine_audit (created_at, resource, record_id, operation, user_id, before, after, method, url)
      values (now(), 'posts', $1::int::text, 'update', $3, $4, $5, 'PATCH', '/posts/mine/' || $1::int)
    ) update posts p set title = $2 where id = $1 returning ${COLUMNS}`,
  delete: 'delete from posts where id = $1 returning id',
  orders: `select id, site, address_street, address_city, total, ${CREATED_AT},
      (select count(*)::int from orders where site = $1)
    from (select * from orders where site = $1 order by created_at desc limit 25) p order by p.created_at desc`,
};

const pool = new pg.Pool({ connectionString: readSettings().url, ...POOL });

async function run(
  name: keyof typeof STATEMENTS,
  values: unknown[],
  on: pg.Pool | pg.PoolClient = pool,
): Promise<Row[]> {
  return (await on.query<Row>({ name, text: STATEMENTS[name], values, rowMode: 'array' })).rows;
}

function toPost(row: Row, author: object = { id: row[7] }, tags?: unknown): object {
  const [id, title, body, site, views, published, createdAt] = row;
  return { id, title, body, site, views, published, createdAt, author, tags };
}

export async function getPost(id: string): Promise<object> {
  return { data: toPost((await run('get', [id]))[0]!) };
}

export async function listPosts({ site, minViews }: ListQuery): Promise<object> {
  const rows = await run('list', [site, minViews]);
  return { data: rows.map((row) => toPost(row)), total: rows[0]?.[8] ?? 0 };
}

export async function listFullPosts({ site, minViews }: ListQuery): Promise<object> {
  const rows = await run('withAuthors', [site, minViews]);
  const tags = new Map<unknown, object[]>(rows.map(([id]) => [id, []]));
  for (const [post, id, name] of await run('tags', [[...tags.keys()]])) tags.get(post)!.push({ id, name });
  const data = rows.map((row) => toPost(row, { id: row[7], name: row[9], email: row[10] }, tags.get(row[0])));
  return { data, total: rows[0]?.[8] ?? 0 };
}

export function listOwnPosts({ minViews }: ListQuery, authorization: string | undefined): Promise<object> {
  return listFullPosts({ site: verify(authorization), minViews });
}

export async function createPost(post: NewPost): Promise<object> {
  return { data: toPost((await run('create', toValues(post)))[0]!) };
}

export async function createPosts(posts: NewPost[]): Promise<object> {
  const rows = posts.map(toValues);
  const columns = rows[0]!.map((_, column) => rows.map((row) => row[column]));
  return { data: (await run('batch', columns)).map((row) => toPost(row)) };
}

export async function updatePost(id: string, title: string): Promise<object> {
  return { data: toPost((await run('update', [id, title]))[0]!) };
}

export async function updatePosts(edits: PostEdit[]): Promise<object> {
  const rows = await run('updateBatch', [edits.map(({ id }) => id), edits.map(({ title }) => title)]);
  return { data: rows.map((row) => toPost(row)) };
}

/** Locks the caller's post, checks its tag, and writes the change with its audit entry. Nobody follows live events. */
export async function updateOwnPost(
  id: string,
  title: string,
  headers: EditHeaders,
): Promise<{ body: object; etag: string }> {
  const site = verify(headers.authorization);
  const client = await pool.connect();
  try {
    await client.query('begin');
    const [old] = await run('lock', [id, site], client);
    demandTag(headers['if-match'], toPost(old!));
    const [row] = await run('auditedUpdate', [id, title, site, { title: old![1] }, { title }], client);
    await client.query('commit');
    const data = toPost(row!);
    return { body: { data }, etag: tagOf(data) };
  } catch (error) {
    await client.query('rollback');
    throw error;
  } finally {
    client.release();
  }
}

export async function deletePost(id: string): Promise<void> {
  if ((await run('delete', [id])).length === 0) throw new Error('There is no such post');
}

export async function listOrders(ofSite: string): Promise<object> {
  const rows = await run('orders', [ofSite]);
  const data = rows.map(([id, site, street, city, cents, createdAt]) => ({
    id,
    site,
    address: { street, city },
    total: ((cents as number) / 100).toFixed(2),
    createdAt,
    label: `Order ${id as number} to ${city as string}`,
  }));
  return { data, total: rows[0]?.[6] ?? 0 };
}

function verify(authorization = ''): string {
  const [header, payload = '', signature = ''] = authorization.slice('Bearer '.length).split('.');
  const expected = createHmac('sha256', JWT_SECRET).update(`${header}.${payload}`).digest();
  if (!timingSafeEqual(expected, Buffer.from(signature, 'base64url'))) throw new Error('Bad signature');
  const { sub, exp } = JSON.parse(Buffer.from(payload, 'base64url').toString()) as { sub: string; exp: number };
  if (exp * 1000 < Date.now()) throw new Error('Expired');
  return sub;
}

const toValues = (post: NewPost): Row => [post.title, post.body, post.site, post.views, post.published, post.author.id];
