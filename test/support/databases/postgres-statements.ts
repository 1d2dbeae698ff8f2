const IS_USER_SCHEMA = `nspname !~ '^pg_' and nspname <> 'information_schema'`;

export const EMPTY_ALL_TABLES = `do $$
  declare tables text := (
    select string_agg(c.oid::regclass::text, ', ') from pg_class c join pg_namespace n on n.oid = c.relnamespace
    where c.relkind in ('r', 'p') and ${IS_USER_SCHEMA}
  );
  begin
    if tables is not null then execute 'truncate ' || tables || ' restart identity cascade'; end if;
  end $$`;

export const DROP_ALL_SCHEMAS = `do $$
  declare name text;
  begin
    for name in select nspname from pg_namespace where ${IS_USER_SCHEMA} loop
      execute format('drop schema %I cascade', name);
    end loop;
    create schema public;
  end $$`;
