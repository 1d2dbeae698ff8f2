const IS_USER_SCHEMA = `nspname !~ '^pg_' and nspname <> 'information_schema'`;

export const EMPTY_ALL_TABLES = `do $$
  declare tables text := (
    select string_agg(c.oid::regclass::text, ', ') from pg_class c join pg_namespace n on n.oid = c.relnamespace
    where c.relkind in ('r', 'p') and ${IS_USER_SCHEMA}
  );
  begin
    if tables is not null then execute 'truncate ' || tables || ' restart identity cascade'; end if;
  end $$`;

/** The same for PGlite, where `truncate` is several times slower. The role skips foreign keys and triggers. */
export const DELETE_ALL_ROWS = `do $$
  declare target record;
  begin
    set local session_replication_role = replica;
    for target in
      select c.oid::regclass as name, c.relkind from pg_class c join pg_namespace n on n.oid = c.relnamespace
      where c.relkind in ('r', 'S') and ${IS_USER_SCHEMA}
    loop
      if target.relkind = 'r' then execute format('delete from %s', target.name);
      else perform setval(target.name, 1, false);
      end if;
    end loop;
  end $$`;

export const skipKeysOf = (table: string, last: number): string => `select setval('${table}_id_seq', ${last})`;

export const DROP_ALL_SCHEMAS = `do $$
  declare name text;
  begin
    for name in select nspname from pg_namespace where ${IS_USER_SCHEMA} loop
      execute format('drop schema %I cascade', name);
    end loop;
    create schema public;
  end $$`;
