// The least that these answers can cost: bare Fastify, pg, fixed SQL in named statements, and no validation.
import { createHmac, timingSafeEqual } from 'node:crypto';
import Fastify from 'fastify';
import pg from 'pg';
import type { NewPost } from '../scenarios.js';
import { announce, JWT_SECRET, POOL, readSettings } from './serve.js';

type Row = unknown[];
interface ListRequest {
  Querystring: { site: string; minViews: string };
}

const COLUMNS = `p.id, p.title, p.body, p.site, p.views, p.published,
  to_char(p.created_at at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"'), p.author_id`;
const MATCHING = 'from posts where site = $1 and views >= $2';
const PAGE = `(select * ${MATCHING} order by created_at desc limit 25) p`;
const INSERT = 'insert into posts as p (title, body, site, views, published, author_id)';

const STATEMENTS = {
  get: `select ${COLUMNS} from posts p where id = $1`,
  count: `select count(*)::int ${MATCHING}`,
  list: `select ${COLUMNS}, (select count(*)::int ${MATCHING}) from ${PAGE} order by p.created_at desc`,
  full: `select ${COLUMNS}, (select count(*)::int ${MATCHING}), a.name, a.email,
      (select json_agg(t) from posts_tags pt join tags t on t.id = pt.tag_id where pt.post_id = p.id)
    from ${PAGE} join authors a on a.id = p.author_id order by p.created_at desc`,
  create: `${INSERT} values ($1, $2, $3, $4, $5, $6) returning ${COLUMNS}`,
  batch: `${INSERT} select * from unnest($1::text[], $2::text[], $3::int[], $4::int[], $5::boolean[], $6::int[])
    returning ${COLUMNS}`,
};

const pool = new pg.Pool({ connectionString: readSettings().url, ...POOL });

async function run(name: keyof typeof STATEMENTS, values: unknown[]): Promise<Row[]> {
  return (await pool.query<Row>({ name, text: STATEMENTS[name], values, rowMode: 'array' })).rows;
}

function toPost(row: Row, author: object = { id: row[7] }, tags?: unknown): object {
  const [id, title, body, site, views, published, createdAt] = row;
  return { id, title, body, site, views, published, createdAt, author, tags };
}

async function list(name: 'list' | 'full', values: unknown[]): Promise<object> {
  const rows = await run(name, values);
  const data = rows.map((row) =>
    name === 'list' ? toPost(row) : toPost(row, { id: row[7], name: row[9], email: row[10] }, row[11] ?? []),
  );
  return { data, total: rows[0]?.[8] ?? (await run('count', values))[0]![0] };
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

const app = Fastify();
app.get<{ Params: { id: string } }>('/posts/:id', async ({ params }) => ({
  data: toPost((await run('get', [params.id]))[0]!),
}));
app.get<ListRequest>('/posts', ({ query }) => list('list', [query.site, query.minViews]));
app.get<ListRequest>('/posts/full', ({ query }) => list('full', [query.site, query.minViews]));
app.get<ListRequest>('/posts/mine', ({ query, headers }) =>
  list('full', [verify(headers.authorization), query.minViews]),
);
app.post<{ Body: NewPost }>('/posts', async ({ body }) => ({
  data: toPost((await run('create', toValues(body)))[0]!),
}));
app.post<{ Body: NewPost[] }>('/posts/batch', async ({ body }) => {
  const rows = body.map(toValues);
  const columns = rows[0]!.map((_, column) => rows.map((row) => row[column]));
  return { data: (await run('batch', columns)).map((row) => toPost(row)) };
});

await app.listen({ host: '127.0.0.1', port: 0 });
announce(app.server);
