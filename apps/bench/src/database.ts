import { readdirSync, readFileSync } from 'node:fs';
import pg from 'pg';

export const POSTS = 100_000;
export const AUTHORS = 1_000;
export const SITES = 200;
export const MAX_VIEWS = 10_000;
export const SPARE_POSTS = 10_000;
export const SPARE_SITE = 1;

/** The data is in memory, commits do not wait for the disk, and no vacuum runs: what is counted belongs to a request. */
const SETTINGS = {
  synchronous_commit: 'off',
  autovacuum: 'off',
  shared_buffers: '1GB',
  max_wal_size: '8GB',
  random_page_cost: 1.1,
};

/**
 * A vacuum passes over rows whose commit is not yet on the disk. A count would then visit the table besides the index,
 * and a list cost several times more in one run than in another.
 */
const VACUUM = ['checkpoint', 'vacuum (freeze)'];

interface PostgresServer {
  url: string;
  dataDir: string;
  stop(): void;
}

/** The benchmark's own PostgreSQL, in a temporary folder. */
export class Postgres {
  private constructor(private readonly server: PostgresServer) {}

  static async start(): Promise<Postgres> {
    const support = new URL('../../../test/support/postgres-server.mjs', import.meta.url);
    const { startPostgres } = (await import(support.href)) as {
      startPostgres: (settings: object) => Promise<PostgresServer>;
    };
    return new Postgres(await startPostgres(SETTINGS));
  }

  /** Creates a database with the blog's tables, and gives its URL. Every value follows from the row's id. */
  async createBlog(name: string, { posts = POSTS, related = true } = {}): Promise<string> {
    await execute(this.server.url, `create database ${name}`);
    const url = this.server.url.replace(/\/postgres$/, `/${name}`);
    await execute(url, blog(posts, related ? posts : 0), ...VACUUM, 'analyze', 'checkpoint');
    const [unsettled] = await execute(
      url,
      "select relname from pg_class where relnamespace = 'public'::regnamespace and relkind = 'r' and relallvisible < relpages",
    );
    if (unsettled) throw new Error(`The table ${String(unsettled.relname)} is not wholly vacuumed`);
    return url;
  }

  async version(): Promise<string> {
    const [row] = await execute(this.server.url, 'show server_version');
    return String(row?.server_version).split(' ')[0]!;
  }

  /** The CPU time of all its processes so far, in microseconds. */
  cpu(): number {
    const stat = readProc(this.postmaster(), 'stat').split(' ');
    const ended = (Number(stat[15]) + Number(stat[16])) * 10_000;
    return this.children().reduce((sum, pid) => sum + Number(readProc(pid, 'schedstat').split(' ')[0]) / 1000, ended);
  }

  /** The private memory of all its processes, in bytes. */
  memory(): number {
    const kilobytes = (pid: string): number => Number(/RssAnon:\s*(\d+)/.exec(readProc(pid, 'status'))?.[1] ?? 0);
    return this.children().reduce((sum, pid) => sum + kilobytes(pid) * 1024, 0);
  }

  stop(): void {
    this.server.stop();
  }

  private postmaster(): string {
    return readFileSync(`${this.server.dataDir}/postmaster.pid`, 'utf8').split('\n')[0]!;
  }

  private children(): string[] {
    const parent = this.postmaster();
    return readdirSync('/proc').filter((pid) => /^\d+$/.test(pid) && readProc(pid, 'stat').split(' ')[3] === parent);
  }
}

/** Empty for a process that has just ended. */
function readProc(pid: string, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

/** Runs the statements in turn, and gives the rows of the last. */
export async function execute(url: string, ...statements: string[]): Promise<Record<string, unknown>[]> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    let rows: Record<string, unknown>[] = [];
    for (const statement of statements) ({ rows } = await client.query(statement));
    return rows;
  } finally {
    await client.end();
  }
}

/** Takes away what the write scenarios added. */
export async function removeNewPosts(url: string): Promise<void> {
  await execute(
    url,
    // New posts have no tags or comments, so the foreign keys need no checking.
    'set session_replication_role = replica',
    `delete from posts where id > ${POSTS}`,
    'truncate refine_audit',
    ...VACUUM,
  );
}

/** Makes the posts that updates and deletes work on, in place of any earlier ones. */
export async function addSparePosts(url: string, count = SPARE_POSTS): Promise<void> {
  await execute(
    url,
    'set session_replication_role = replica',
    `delete from posts where id > ${POSTS}`,
    'vacuum posts',
    `insert into posts select id + ${POSTS}, title, body, ${SPARE_SITE}, views, published, created_at, author_id
      from posts where id <= ${count} order by id`,
  );
}

const blog = (posts: number, related: number): string => `
  create table authors (id serial primary key, name varchar(255) not null, email varchar(255) not null);
  create table tags (id serial primary key, name varchar(255) not null);
  create table posts (
    id serial primary key, title varchar(255) not null, body text not null, site int not null, views int not null,
    published boolean not null, created_at timestamptz not null default now(), author_id int not null
  );
  create table posts_tags (post_id int not null, tag_id int not null);
  create table comments (id serial primary key, body text not null, post_id int not null);
  create table orders (
    id serial primary key, site int not null, address_street varchar(255) not null, address_city varchar(255) not null,
    total int not null, created_at timestamptz not null
  );
  create table refine_audit (
    id bigserial primary key, format_version smallint not null default 1, created_at timestamptz(3) not null,
    resource varchar(255) not null, record_id text not null,
    operation text not null check (operation in ('create', 'update', 'delete', 'restore', 'purge')),
    action text, user_id text, user_name text, before jsonb, after jsonb, method text, url text, ip text,
    request_id text, owners jsonb, superseded boolean not null default false
  );

  insert into authors (name, email)
    select 'Author ' || n, 'author' || n || '@example.com' from generate_series(1, ${AUTHORS}) n;
  insert into tags (name) select 'tag-' || n from generate_series(1, 50) n;
  insert into posts (title, body, site, views, published, created_at, author_id)
    select 'Post ' || n, repeat(md5(n::text) || ' ', 6), 1 + abs(hashint4(n) % ${SITES}),
      abs(hashint4(n + 1000000) % ${MAX_VIEWS}), n % 4 > 0, timestamptz '2020-01-01Z' + n * interval '61.007 seconds',
      1 + abs(hashint4(n + 2000000) % ${AUTHORS})
    from generate_series(1, ${posts}) n;
  insert into posts_tags
    select n, 1 + (abs(hashint4(n) % 47) + k * 7) % 50 from generate_series(1, ${related}) n, generate_series(1, 3) k;
  insert into comments (body, post_id)
    select md5(n || '-' || k), n from generate_series(1, ${related}) n, generate_series(1, 2) k;
  insert into orders
    select id, site, views || ' High Street', 'City ' || author_id, views, created_at from posts where id <= ${related};

  alter table posts add foreign key (author_id) references authors;
  alter table posts_tags add primary key (post_id, tag_id),
    add foreign key (post_id) references posts on delete cascade,
    add foreign key (tag_id) references tags on delete cascade;
  alter table comments add foreign key (post_id) references posts;
  create index on posts (site, created_at, id) include (views);
  create index on posts (created_at, id);
  create index on posts (author_id);
  create index on comments (post_id);
  create index on orders (site, created_at, id);
  create index on refine_audit (created_at);
  create index on refine_audit (resource, record_id);`;
