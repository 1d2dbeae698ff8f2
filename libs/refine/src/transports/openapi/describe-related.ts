import { camelCase } from 'change-case';
import type { HttpMethod } from '../../contract/hooks.js';
import type { Operation } from '../../contract/resource-options.js';
import type { Relation } from '../../contract/resource.js';
import { isOpenFrom } from '../../resource/operations.js';
import { count, list, read } from './describe-reads.js';
import { create, remove, update } from './describe-writes.js';
import { type TargetContext, savedResponse } from './envelopes.js';
import { arrayOf, objectOf } from '../../contract/schema.js';
import { type RouteContext, json, type OperationDoc } from './types.js';

/**
 * Spells out the first level of what a wildcard serves. Deeper paths repeat it. Unless all routes are asked for, it leaves
 * out those that do only what a route of the target, or an update of the parent, does.
 */
export function related(context: RouteContext): OperationDoc[] {
  const relations = context.resource.relations.filter(
    ({ name, includable, hidden, writeOnly }) =>
      includable && !hidden && !writeOnly && context.visibility.shows(context, name, 'output'),
  );
  return relations.flatMap((relation) => operationsOf(context, relation));
}

function operationsOf(context: RouteContext, relation: Relation): OperationDoc[] {
  const { resource, route, schemas, visibility, allRoutes } = context;
  const { name, target, toMany, type } = relation;
  const child: TargetContext = { ...context, resource: target, via: relation };
  const one = toMany ? `${name}/:relatedId` : name;
  const changeable =
    resource.operations.has('update') &&
    !relation.readOnly &&
    visibility.allows(resource, 'update') &&
    visibility.shows(context, name, 'update');
  const docs: OperationDoc[] = [];
  const add = (kind: string, method: HttpMethod, path: string, rule: OperationDoc['rule'], doc: OperationDoc): void => {
    if (method !== route.method) return;
    docs.push({
      ...doc,
      rule,
      at: { name: camelCase(`${kind} ${name}`), kind, method, path: `:id/${path}`, relation },
    });
  };
  const onChild = (
    kind: string,
    method: HttpMethod,
    path: string,
    permission: Operation,
    describe: () => OperationDoc,
  ): void => {
    const offered = target.declared
      ? isOpenFrom(resource, target, permission) && visibility.allows(target, permission)
      : method === 'GET' || (relation.nested && changeable);
    if (method !== route.method || !offered || !resource.operations.has('read')) return;
    const doc = describe();
    add(
      kind,
      method,
      path,
      target.declared
        ? { resource: target, permission }
        : { resource, permission: method === 'GET' ? 'read' : 'update' },
      { ...doc, summary: `${relation.label}: ${doc.summary.replace(/^\w/, (first) => first.toLowerCase())}` },
    );
  };

  onChild(toMany ? 'listRelated' : 'readRelated', 'GET', name, toMany ? 'list' : 'read', () =>
    (toMany ? list : read)(child),
  );
  const isOnlyWay = !target.declared;
  if ((changeable || !relation.owning) && (allRoutes || isOnlyWay || toMany))
    onChild('createRelated', 'POST', name, 'create', () => create(child));
  if (allRoutes || isOnlyWay) {
    if (toMany) onChild('readRelated', 'GET', one, 'read', () => read(child));
    onChild('updateRelated', 'PATCH', one, 'update', () => update(child, 'PATCH'));
    if (type !== 'many-to-many') onChild('deleteRelated', 'DELETE', one, 'delete', () => remove(child));
  }
  if (allRoutes) {
    if (toMany) onChild('countRelated', 'GET', `${name}/count`, 'count', () => count(child));
    onChild('listAction', 'GET', `actions/list-${name}`, toMany ? 'list' : 'read', () => (toMany ? list : read)(child));
    onChild('replaceRelated', 'PUT', one, 'update', () => update(child, 'PUT'));
  }
  if (!changeable) return docs;

  const rule = { resource, permission: 'update' } as const;
  if (type === 'many-to-many' && relation.reachable) {
    add('unlinkRelated', 'DELETE', one, rule, {
      ...remove(child),
      parameters: [],
      summary: `${relation.label}: unlink one, and keep the record`,
    });
  }
  for (const verb of allRoutes ? ['attach', 'detach'] : []) {
    add(verb, 'POST', `actions/${verb}-${name}`, rule, {
      summary: `${relation.label}: ${verb} by id`,
      body: { content: json(objectOf({ ids: arrayOf(schemas.id(target)) })) },
      responses: { 200: savedResponse(context, 'The parent') },
    });
  }
  return docs;
}
