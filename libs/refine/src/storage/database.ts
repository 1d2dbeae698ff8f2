import type { EntityManager, EntityMetadata, Platform } from '@mikro-orm/core';
import type { ErrorCode } from '../contract/errors.js';
import type { JsonNumber } from '../contract/json-number.js';
import type { Relation, Resource } from '../contract/resource.js';
import type { ConstraintViolation } from '../contract/store.js';
import type { ForeignKey, Referrers, Table } from './cascades/types.js';
import type { Entity } from './orm/entities.js';
import type { SqlDialect } from './sql/dialect.js';

/** What the shared code needs to know of one database. Each folder exports one, and `databases.ts` lists them. */
export interface Database {
  /** The MikroORM driver packages that it was tested with, without `@mikro-orm/`. */
  readonly drivers: readonly string[];
  /** Whether the ORM uses one of those drivers. It must not import them, as the app installs only its own. */
  matches(platform: Platform): boolean;
  /** Absent for a database without SQL, which brings a store of its own. */
  readonly dialect?: SqlDialect;

  /** The constraint that an error reports, with the fields of `resource` that broke it. */
  violationIn(error: Error, resource?: Resource): ConstraintViolation | undefined;
  failureIn(error: Error): Failure | undefined;
  /** What a trigger or a stored function has raised on purpose. Only for a database that has them. */
  refusalIn?(error: Error): Refusal | undefined;

  /** How many connections the driver's own client opens at most. Only for a server. */
  poolSize?(client: object): number | undefined;

  /** Only for an SQL database that cannot keep every number inside JSON. */
  readonly jsonNumbers?: JsonNumberLimit;
  /** Only for a database that has no foreign keys. */
  readonly emulatedKeys?: EmulatedForeignKeys;
  /** Wraps the work of a transaction, or of a savepoint in `outer`, where an error may roll back more than that. */
  readonly guardTransaction?: <T>(work: () => Promise<T>, outer?: object) => (em: EntityManager) => Promise<T>;
  /** Prepares an entity for `em.remove`. */
  beforeRemove?(entity: Entity): void;
  /** Prepares an entity for `em.populate` of these relations. */
  beforePopulate?(entity: Entity, relations: readonly string[]): void;
}

export interface JsonNumberLimit {
  readonly fits: (number: JsonNumber) => boolean;
  /** What is said of a number that does not. */
  readonly reason: string;
}

export interface Refusal {
  code: ErrorCode;
  /** In the words of its author. */
  message: string;
}

/** The kinds of database errors, other than a broken constraint, that have an answer of their own. */
export type Failure =
  /** Two transactions clashed, and a retry may succeed. */
  | 'conflict'
  | 'outage'
  | 'timeout'
  /** A regular expression is malformed. */
  | 'pattern'
  /** A value does not fit its type, or a trigger refused it. */
  | 'value'
  /** The query is too large. */
  | 'complexity'
  /** A rule replaces the statement, so the row was not written as asked. */
  | 'skipped'
  /** Row-level security, or the check option of a view, refused the row. */
  | 'policy'
  /** The database user lacks a grant. */
  | 'privilege'
  | 'missing-database';

/** The references that the module enforces itself, in place of foreign keys. */
export interface EmulatedForeignKeys {
  /** Those that delete or change rows when their parent is deleted. */
  list(em: EntityManager, tableOf: (metadata: EntityMetadata) => Table): ForeignKey[];
  /** Whether deleting a member of a many-to-many removes its links. */
  unlinksOnDelete(em: EntityManager, relation: Relation): boolean;
  referrers(em: EntityManager): Referrers;
}

/** Whether the ORM's driver is of the class with this name, or extends it. */
export function usesDriver(platform: Platform, className: string): boolean {
  for (
    let type: object | null = platform.getConfig().getDriver();
    type;
    type = Object.getPrototypeOf(type) as object | null
  )
    if (type.constructor.name === className) return true;
  return false;
}
