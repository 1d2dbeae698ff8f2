import type { EntityManager, EntityMetadata } from '@mikro-orm/core';
import type { Condition } from '../../../contract/query.js';
import type { Field, MappedResource, Relation } from '../../../contract/resource.js';
import { remember } from '../../../contract/values.js';
import { relationsIn } from '../../../query/conditions.js';
import { countedIn } from '../../../query/counts.js';
import type { MappedQuery } from '../../mapped-query.js';
import { filteredWith } from '../../orm/filtered-relations.js';
import { hasDefaultFilter } from '../../orm/filters.js';
import { isComputed } from './entity-fields.js';
import { fieldsObstacle, loadObstacle, relationObstacle, tableObstacle } from './obstacles.js';

/** What a read goes through. */
export interface Reach {
  resources: MappedResource[];
  /** Those of them whose getters it calls. */
  withGetters: MappedResource[];
  /** The entities whose ORM filters would bear on it. */
  filtered: EntityMetadata[];
  /** Whether the mapping itself has a filter or a discriminator for one of them. A request may still add a filter. */
  scoped: boolean;
  /** The relations by whose counts it filters or sorts. */
  counted: Relation[];
}

interface TableSupport extends Pick<Reach, 'filtered' | 'scoped'> {
  /** The fields that only the ORM can give. Absent when the whole table is the ORM's. */
  refused?: ReadonlySet<Field>;
  hasGetters: boolean;
}

const supports = new WeakMap<MappedResource, TableSupport>();

function supportOf(em: EntityManager, resource: MappedResource): TableSupport {
  return remember(supports, resource, () => {
    if (tableObstacle(em, resource)) return { filtered: [], scoped: false, hasGetters: false };
    const fields = [...resource.fields, ...resource.relations.flatMap(({ foreignKey }) => foreignKey ?? [])];
    const filtered = filteredWith(resource.metadata);
    return {
      refused: new Set(fields.filter((field) => fieldsObstacle(resource, [field]))),
      filtered,
      scoped: resource.metadata.root.inheritanceType === 'sti' || filtered.some((one) => hasDefaultFilter(em, one)),
      hasGetters: fields.some(isComputed),
    };
  });
}

/** Nothing if the read is the ORM's, whatever its filters say. */
export function reachOf(em: EntityManager, query: MappedQuery): Reach | undefined {
  const reach: Reach = { resources: [], withGetters: [], filtered: [], scoped: false, counted: [] };
  const visit = (resource: MappedResource): TableSupport => {
    const support = supportOf(em, resource);
    addTo(reach.resources, resource);
    for (const metadata of support.filtered) addTo(reach.filtered, metadata);
    reach.scoped ||= support.scoped;
    return support;
  };
  const follows = (relation: Relation): boolean =>
    visit(relation.target).refused !== undefined && !relationObstacle(relation);
  const tests = (where: Condition): boolean => relationsIn(where).every(follows);
  const loads = ({ resource, fields, where, sort, includes }: MappedQuery): boolean => {
    const { refused, hasGetters } = visit(resource);
    if (!refused || loadObstacle(em, resource)) return false;
    if (refused.size > 0 && fields.some((field) => refused.has(field))) return false;
    if (hasGetters && fields.some(isComputed)) addTo(reach.withGetters, resource);
    countedIn(where, sort, reach.counted);
    return (
      tests(where) &&
      sort.every(({ via }) => via.every((hop) => follows(hop.relation) && tests(hop.where))) &&
      includes.every((include) => follows(include.relation) && loads(include.query))
    );
  };
  return loads(query) ? reach : undefined;
}

function addTo<T>(list: T[], item: T): void {
  if (!list.includes(item)) list.push(item);
}
