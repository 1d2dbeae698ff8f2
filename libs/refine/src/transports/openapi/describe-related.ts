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

/** Spells out the first level of what a wildcard serves. Deeper paths repeat it. */
export function related(context: RouteContext): OperationDoc[] {
  const relations = context.resource.relations.filter(
    ({ name, includable, hidden, writeOnly }) =>
      includable && !hidden && !writeOnly && context.visibility.shows(context, name, 'output'),
  );
  return relations
    .flatMap((relation) => operationsOf(context, relation))
    .filter(({ at }) => at!.method === context.route.method);
}

function operationsOf(context: RouteContext, relation: Relation): OperationDoc[] {
  const { resource, schemas, visibility } = context;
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
    if (!offered || !resource.operations.has('read')) return;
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

  if (toMany) onChild('listRelated', 'GET', name, 'list', () => list(child));
  if (toMany) onChild('countRelated', 'GET', `${name}/count`, 'count', () => count(child));
  onChild('readRelated', 'GET', one, 'read', () => read(child));
  onChild('listAction', 'GET', `actions/list-${name}`, toMany ? 'list' : 'read', () => (toMany ? list : read)(child));
  if (changeable || !relation.owning) onChild('createRelated', 'POST', name, 'create', () => create(child));
  onChild('updateRelated', 'PATCH', one, 'update', () => update(child, 'PATCH'));
  onChild('replaceRelated', 'PUT', one, 'update', () => update(child, 'PUT'));
  if (type !== 'many-to-many') onChild('deleteRelated', 'DELETE', one, 'delete', () => remove(child));
  if (!changeable) return docs;

  const rule = { resource, permission: 'update' } as const;
  if (type === 'many-to-many' && relation.reachable) {
    add('unlinkRelated', 'DELETE', one, rule, {
      ...remove(child),
      parameters: [],
      summary: `${relation.label}: unlink one, and keep the record`,
    });
  }
  for (const verb of ['attach', 'detach']) {
    add(verb, 'POST', `actions/${verb}-${name}`, rule, {
      summary: `${relation.label}: ${verb} by id`,
      body: { content: json(objectOf({ ids: arrayOf(schemas.id(target)) })) },
      responses: { 200: savedResponse(context, 'The parent') },
    });
  }
  return docs;
}
