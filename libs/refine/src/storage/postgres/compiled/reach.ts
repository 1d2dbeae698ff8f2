import type { EntityManager, EntityMetadata } from '@mikro-orm/core';
import type { Condition } from '../../../contract/query.js';
import type { Field, MappedResource, Relation } from '../../../contract/resource.js';
import { remember } from '../../../contract/values.js';
import { relationsIn } from '../../../query/conditions.js';
import type { MappedQuery } from '../../mapped-query.js';
import { filteredWith } from '../../orm/filtered-relations.js';
import { fieldsObstacle, loadListenerObstacle, relationObstacle, tableObstacle } from './obstacles.js';

interface TableSupport {
  /** The fields that only an entity can give. Absent when the whole table is the ORM's. */
  refused?: ReadonlySet<Field>;
  filtered: readonly EntityMetadata[];
}

const supports = new WeakMap<MappedResource, TableSupport>();

function supportOf(em: EntityManager, resource: MappedResource): TableSupport {
  return remember(supports, resource, () => {
    if (tableObstacle(em, resource)) return { filtered: [] };
    const fields = [...resource.fields, ...resource.relations.flatMap(({ foreignKey }) => foreignKey ?? [])];
    return {
      refused: new Set(fields.filter((field) => fieldsObstacle(resource, [field]))),
      filtered: filteredWith(resource.metadata),
    };
  });
}

/** The entities whose ORM filters would bear on a read, or nothing if the read is the ORM's in any case. */
export function entitiesReachedBy(em: EntityManager, query: MappedQuery): EntityMetadata[] | undefined {
  const entities: EntityMetadata[] = [];
  const note = (metadata: EntityMetadata): unknown => entities.includes(metadata) || entities.push(metadata);

  const follows = (relation: Relation): boolean => {
    const { refused, filtered } = supportOf(em, relation.target);
    filtered.forEach(note);
    return !relationObstacle(relation) && refused !== undefined;
  };
  const tests = (where: Condition): boolean => relationsIn(where).every(follows);
  const loads = ({ resource, fields, where, sort, includes }: MappedQuery): boolean => {
    const { refused, filtered } = supportOf(em, resource);
    if (!refused || loadListenerObstacle(em, resource.metadata)) return false;
    if (refused.size > 0 && fields.some((field) => refused.has(field))) return false;
    filtered.forEach(note);
    return (
      tests(where) &&
      sort.every(({ via }) => via.every((hop) => follows(hop.relation) && tests(hop.where))) &&
      includes.every((include) => follows(include.relation) && loads(include.query))
    );
  };
  return loads(query) && !(query.lock && readsOtherRows(query)) ? entities : undefined;
}

/** After a wait for a lock, one statement still sees the other rows as they were. The ORM store reads again. */
function readsOtherRows({ where, fields }: MappedQuery): boolean {
  return relationsIn(where).length > 0 || fields.some(({ mapping }) => mapping?.formula);
}
