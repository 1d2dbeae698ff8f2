create table "invoice" ("id" serial primary key, "title" text not null, "total" numeric(20,2) not null, "sent_at" timestamptz(3) not null, "terms" jsonb null, "scan" text null);

create table "refine_audit" ("id" bigserial primary key, "format_version" smallint not null default 1, "created_at" timestamptz(3) not null, "resource" varchar(255) not null, "record_id" text not null, "operation" text not null, "action" text null, "user_id" text null, "user_name" text null, "before" jsonb null, "after" jsonb null, "method" text null, "url" text null, "ip" text null, "request_id" text null, "owners" jsonb null, "superseded" boolean not null default false);
create index "refine_audit_created_at_index" on "refine_audit" ("created_at");
create index "refine_audit_resource_record_id_index" on "refine_audit" ("resource", "record_id");
alter table "refine_audit" add constraint "refine_audit_operation_check" check ("operation" in ('create', 'update', 'delete', 'restore', 'purge'));

create table "refine_cache_outages" ("id" varchar(16) not null, "token" varchar(36) not null, "posted_at" timestamptz(3) not null, "format_version" smallint not null default 1, primary key ("id"));

create table "refine_documents" ("id" varchar(36) not null, "format_version" smallint not null default 1, "resource" varchar(255) not null, "data" jsonb not null, "created_at" timestamptz(3) not null, "updated_at" timestamptz(3) not null, primary key ("id"));
create index "refine_documents_resource_format_version_id_index" on "refine_documents" ("resource", "format_version", "id");

create table "refine_files" ("id" varchar(36) not null, "format_version" smallint not null default 1, "name" varchar(255) not null, "type" varchar(255) not null, "size" double precision not null, "state" varchar(16) not null, "uploader" text null, "resource" varchar(255) null, "record_id" text null, "property" varchar(255) null, "created_at" timestamptz(3) not null, "due_at" timestamptz(3) not null, primary key ("id"));
create index "refine_files_due_at_index" on "refine_files" ("due_at");

create table "refine_idempotency_keys" ("id" varchar(64) not null, "fingerprint" varchar(64) not null, "answer" text not null, "expires_at" timestamptz(3) not null, "format_version" smallint not null default 1, primary key ("id"));
create index "refine_idempotency_keys_expires_at_index" on "refine_idempotency_keys" ("expires_at");

create table "refine_sessions" ("id" varchar(64) not null, "format_version" smallint not null default 1, "token_hash" varchar(64) not null, "subject" varchar(255) not null, "claims" jsonb not null, "signed_in_at" timestamptz(3) not null, "expires_at" timestamptz not null, primary key ("id"));
create index "refine_sessions_subject_index" on "refine_sessions" ("subject");
create index "refine_sessions_expires_at_index" on "refine_sessions" ("expires_at");

create table "refine_used_challenges" ("id" varchar(64) not null, "format_version" smallint not null default 1, "expires_at" timestamptz not null, primary key ("id"));
create index "refine_used_challenges_expires_at_index" on "refine_used_challenges" ("expires_at");
