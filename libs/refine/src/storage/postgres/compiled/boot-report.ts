import type { EntityManager } from '@mikro-orm/core';
import type { MappedResource } from '../../../contract/resource.js';
import { wholeRowOf } from '../../../query/selection.js';
import {
  createListenerObstacle,
  declaredFilterObstacle,
  fieldsObstacle,
  insertObstacle,
  loadListenerObstacle,
  relationObstacle,
  tableObstacle,
} from './obstacles.js';

/** For the boot log: what of a resource goes through the ORM's entities, and why. */
export function describeObstacles(em: EntityManager, resource: MappedResource): string | undefined {
  const { metadata, name, relations } = resource;
  if (!metadata || resource.options.store) return undefined;
  const reads =
    tableObstacle(em, resource) ??
    loadListenerObstacle(em, metadata) ??
    declaredFilterObstacle(em, metadata) ??
    fieldsObstacle(resource, wholeRowOf(resource));
  const inserts = resource.operations.has('create')
    ? (insertObstacle(em, resource) ?? createListenerObstacle(em, metadata))
    : undefined;
  const paths = reads ? undefined : relations.map(relationObstacle).find(Boolean);
  const reasons =
    reads && reads === inserts
      ? [`reads and inserts, as ${reads}`]
      : [reads && `reads, as ${reads}`, paths && `some reads, as ${paths}`, inserts && `inserts, as ${inserts}`].filter(
          Boolean,
        );
  return reasons.length > 0
    ? `${name} uses the ORM in place of compiled SQL for ${reasons.join('; and for ')}`
    : undefined;
}
