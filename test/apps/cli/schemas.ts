import { MikroORM, type Options } from '@mikro-orm/core';
import { LibSqlDriver } from '@mikro-orm/libsql';
import { createDatabase } from '../../support/database.js';
import { DATABASE } from '../../support/index.js';

const FAMILY = DATABASE === 'mariadb' ? 'mysql' : DATABASE;
const SERIAL = { postgres: 'serial', mysql: 'int auto_increment', sqlite: 'integer' }[FAMILY];

/** What old databases hold, in SQL that all of them take once the quotes and `serial` are their own. */
const SHARED = `
  create table author (
    author_id serial primary key, full_name varchar(50) not null, email varchar(50) not null unique,
    password_hash varchar(60) not null, reset_token varchar(60), token_type varchar(10), mentor_id int,
    foreign key (mentor_id) references author (author_id)
  );
  create table profile (author_id int primary key, bio text, foreign key (author_id) references author (author_id));
  create table books (
    id serial primary key, title varchar(50) not null, author_id int not null, editor_id int, contact varchar(50),
    price decimal(6, 2) default 9.99 not null, doubled decimal(7, 2) generated always as (price * 2) stored,
    foreign key (author_id) references author (author_id), foreign key (editor_id) references author (author_id),
    foreign key (contact) references author (email)
  );
  create table tag (code varchar(10) default '' not null primary key);
  create table books_tags (
    book_id int not null, tag_code varchar(10) not null, primary key (book_id, tag_code),
    foreign key (book_id) references books (id) on delete cascade, foreign key (tag_code) references tag (code)
  );
  create table loan (
    book_id int not null, author_id int not null, days int default 14 not null, primary key (book_id, author_id),
    foreign key (book_id) references books (id), foreign key (author_id) references author (author_id)
  );
  create table shop (id int primary key);
  create table shelf (shop_id int not null, id int not null, primary key (id, shop_id), foreign key (shop_id) references shop (id));
  create table slot (
    id serial primary key, shop_id int not null, shelf_id int,
    foreign key (shop_id) references shop (id), foreign key (shelf_id, shop_id) references shelf (id, shop_id)
  );
  create table "Order Details" ("Order ID" int primary key, "constructor" text, "or" int, a_b int, "aB" int, "a.b" int, "2fa" int);
  create table auth (id serial primary key, note text);
  create table visit (page varchar(20), book_id int, foreign key (book_id) references books (id));
  create table api_tokens ("key" varchar(40) primary key, note text);
  create table api_call (id serial primary key, made_with varchar(40), foreign key (made_with) references api_tokens ("key"));
  create table sessions (id int primary key, session_id varchar(40) not null unique, data text);
  create table laravel_sessions (id varchar(40) primary key, user_agent text, payload text not null, last_activity int);
  create table express_session (sid varchar(40) primary key, sess text not null, expire int not null);
  create table conference_sessions (session_id varchar(40) primary key, title text, data text);
  create table vote (
    id int primary key, session_id varchar(40), data text, foreign key (session_id) references conference_sessions (session_id)
  );
  create view cheap_books as select id, title, price from books where price < 10;

  insert into author (full_name, email, password_hash, reset_token) values ('Ada', 'ada@example.com', 'h4sh', 't0ken');
  insert into books (title, author_id) values ('Notes', 1);
  insert into tag values ('math');
  insert into shop values (1);
  insert into shelf values (1, 7);
  insert into visit values ('/home', 1);
  insert into sessions values (1, 's3cret', 's3cret');
  insert into laravel_sessions values ('s3cret', 'curl', 's3cret', 1);
  insert into express_session values ('s3cret', 's3cret', 1);
  insert into conference_sessions values ('keynote', 'Welcome', 'slides');
  insert into vote values (1, 'keynote', 'good');
  insert into api_tokens values ('s3cret', 'mine');
  insert into api_call (made_with) values ('s3cret');`;

const OWN = {
  postgres: `
    create schema sales;
    create type "Mood" as enum ('a,b', 'it''s');
    create domain flag as boolean not null default true;
    create table typed (id int generated always as identity primary key, mood "Mood", active flag, seen timestamptz);
    create table sales.tag (id uuid primary key default gen_random_uuid(), moods "Mood"[], counts int[], host inet);
    create table event (id serial, day date not null, book_id int, primary key (id, day)) partition by range (day);
    create table event_all partition of event default;
    alter table event_all add foreign key (book_id) references books;
    create materialized view prices as select price from books;
    create materialized view unfilled as select 1 as one with no data;`,
  mysql: `
    create table typed (id bigint unsigned auto_increment primary key, mood enum('a,b', 'it''s'), active tinyint(1) default 1, seen datetime);
    create table old (id int primary key) engine = MyISAM;
    create table stamped (id int primary key, at timestamp null);
    set @mode = @@sql_mode, sql_mode = '';
    create table wp_posts (id int auto_increment primary key, post_date datetime not null default '0000-00-00 00:00:00');
    set sql_mode = @mode;
    insert into stamped values (1, from_unixtime(86400));`,
  sqlite: `
    create table typed (id integer primary key, mood text check (mood in ('a,b', 'it''s')), active boolean default 1, seen datetime);
    create table loose (id integer primary key, anything, stamp datetime, big integer, state text check (state not in ('x')));
    create table timed (id integer primary key, day date);
    insert into timed values (1, '2009-01-01'), (2, '2009-01-01 10:30:00');
    insert into loose values (1, 1.5, 1600000000000, 1600000000000, 'y');`,
}[FAMILY];

export const LIBRARY = (FAMILY === 'mysql' ? SHARED.replaceAll('"', '`') : SHARED).replaceAll('serial', SERIAL!) + OWN;

/** A database that a command can reach by its URL. On SQLite, it is `file`. */
export async function createReachableDatabase(file: string) {
  const database = DATABASE === 'sqlite' ? undefined : await createDatabase();
  const options: Partial<Options> = database?.ormOptions ?? { driver: LibSqlDriver, dbName: file };
  const orm = await MikroORM.init({ ...options, discovery: { warnWhenNoEntities: false }, multipleStatements: true });
  await orm.connect();
  return {
    url: options.clientUrl ?? `sqlite:${file}`,
    run: (script: string) => orm.em.getConnection().executeDump(script),
    query: (sql: string) => orm.em.getConnection().execute(sql),
    /** Every table, view, key and trigger, as text. */
    dump: async () => JSON.stringify(await orm.em.getConnection().execute(CONTENTS!)),
    async dispose() {
      await orm.close();
      await database?.dispose();
    },
  };
}

const CONTENTS = {
  postgres: `
    select oid, relname as name from pg_class where oid > 16383 and relname !~ '^(refine_|pg_toast)'
    union all select oid, conname from pg_constraint where oid > 16383 and conname !~ '^refine_'
    union all select oid, typname from pg_type where typtype = 'e' order by 1`,
  mysql: `
    select table_name as name, column_name as part from information_schema.columns
      where table_schema = database() and table_name not like 'refine%'
    union all select table_name, constraint_name from information_schema.table_constraints
      where table_schema = database() and table_name not like 'refine%' order by 1, 2`,
  sqlite: "select sql from sqlite_master where tbl_name not like 'refine%' and tbl_name <> 'sqlite_sequence'",
}[FAMILY];
