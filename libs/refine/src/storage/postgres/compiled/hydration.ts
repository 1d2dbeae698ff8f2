import type { EntityManager, EntityMetadata, MikroORM, Platform } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import type { MappedResource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import { nativeClientOf } from '../../connections/connections.js';
import type { Entity } from '../../orm/entities.js';
import { SqlWriter } from '../../sql/sql-writer.js';
import { propertiesFor } from './entity-fields.js';
import { untrackedEntity, UntrackedFactory } from './untracked.js';

/** From a value's text to what the driver makes of it. */
export type Parser = (text: string) => unknown;

/** The pool of `pg`, or PGlite. */
interface NativeClient {
  options?: { types?: { getTypeParser(type: number, format: 'text'): Parser } };
  parsers?: Record<number, ((text: string, type: number) => unknown) | undefined>;
}

const hydrations = new WeakMap<Platform, Hydration>();

/** Absent until the store has started, and for an app that brought a Kysely dialect of its own. */
export function hydrationOf(platform: Platform): Hydration | undefined {
  return hydrations.get(platform);
}

export async function openHydration({ em }: MikroORM, resources: readonly MappedResource[]): Promise<void> {
  const parserOf = parsersOf(((await nativeClientOf(em.getConnection())) ?? {}) as NativeClient);
  if (!parserOf) return;
  const own = em.fork({ disableContextResolution: true });
  const incomplete = new Set<EntityMetadata>();
  for (const resource of resources)
    if (resource.metadata.virtual && !(await selectsEachColumn(own, resource))) incomplete.add(resource.metadata);
  hydrations.set(em.getPlatform(), new Hydration(own, parserOf, incomplete));
}

function parsersOf({ options, parsers }: NativeClient): ((type: number) => Parser) | undefined {
  if (parsers) return (type) => (text) => (parsers[type] ? parsers[type](text, type) : text);
  const types = options?.types;
  return types && ((type) => types.getTypeParser(type, 'text'));
}

/** The ORM takes whatever columns the expression of a virtual entity has, while compiled SQL names them. */
async function selectsEachColumn(em: EntityManager, resource: MappedResource): Promise<boolean> {
  if (typeof resource.metadata.expression !== 'string') return false;
  const sql = new SqlWriter(em);
  const text = `select nulls.* from (select) one left join ${sql.table(resource.metadata)} nulls on false`;
  // An expression that fails here tells its fault to the first request.
  const [row = {}] = await (em as SqlEntityManager).execute<Row[]>(text).catch(() => []);
  return propertiesFor(resource, []).every(
    ({ fieldNames, formula }) => formula || fieldNames.every((name) => name in row),
  );
}

/** Makes entities of rows with the driver's parsers and the ORM's own mapper and hydrator, and with no unit of work. */
export class Hydration {
  /** `em` belongs to no request, and runs no statement. `incomplete` are the virtual entities that lack a column. */
  constructor(
    readonly em: EntityManager,
    readonly parserOf: (type: number) => Parser,
    readonly incomplete: ReadonlySet<EntityMetadata>,
  ) {}

  /** The function from a row as the driver gives it to its entity. */
  entityMaker(metadata: EntityMetadata): (row: Row) => Entity {
    const { em } = this;
    const [factory, hydrator, work] = [new UntrackedFactory(em), em.getHydrator(), em.getUnitOfWork(false)];
    const map = em.getComparator().getResultMapper(metadata);
    const { discriminatorColumn, discriminatorMap, relations } = metadata.root;
    return (row) => {
      // No row may meet the references that another has left.
      if (relations.length > 0) work.clear();
      const data = map(row) as Entity;
      const type = discriminatorMap?.[data[discriminatorColumn!] as string];
      const own = type ? em.getMetadata().get(type) : metadata;
      if (metadata.forceConstructor || metadata.virtual)
        return factory.create<Entity>(metadata.class, data as never, { convertCustomTypes: true });
      const entity = untrackedEntity(own);
      hydrator.hydrate(entity, own, data, factory, 'full', false, true);
      return entity;
    };
  }
}
