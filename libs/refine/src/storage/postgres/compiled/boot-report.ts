import type { EntityManager } from '@mikro-orm/core';
import type { MappedResource } from '../../../contract/resource.js';
import { groupBy } from '../../../contract/values.js';
import { wholeRowOf } from '../../../query/selection.js';
import {
  deleteObstacle,
  fieldsObstacle,
  insertObstacle,
  loadObstacle,
  relationObstacle,
  tableObstacle,
  updateObstacle,
  writeListenerObstacle,
} from './obstacles.js';

const WRITES = [
  { operation: 'create', kind: 'insert', obstacleOf: insertObstacle },
  { operation: 'update', kind: 'update', obstacleOf: updateObstacle },
  { operation: 'delete', kind: 'delete', obstacleOf: deleteObstacle },
] as const;

const LIST = new Intl.ListFormat('en-GB');

/** For the boot log: what of a resource goes through the ORM's entities, and why. */
export function describeObstacles(em: EntityManager, resource: MappedResource): string | undefined {
  const { name, relations, options } = resource;
  if (options.store) return undefined;
  const reads =
    tableObstacle(em, resource) ?? loadObstacle(em, resource) ?? fieldsObstacle(resource, wholeRowOf(resource));
  const writes = WRITES.filter(({ operation }) => resource.operations.has(operation)).map(({ kind, obstacleOf }) => ({
    what: `${kind}s`,
    reason: obstacleOf(em, resource) ?? writeListenerObstacle(em, resource, kind),
  }));
  const paths = reads ? undefined : relations.map(relationObstacle).find(Boolean);
  const all = [{ what: 'reads', reason: reads }, { what: 'some reads', reason: paths }, ...writes];
  const reasons = [...groupBy(all, ({ reason }) => reason)].flatMap(([reason, group]) =>
    reason ? `${LIST.format(group.map(({ what }) => what))}, as ${reason}` : [],
  );
  return reasons.length > 0
    ? `${name} uses the ORM in place of compiled SQL for ${reasons.join('; and for ')}`
    : undefined;
}
