import type { Relation } from '../../contract/resource.js';
import { arrayOf, BOOLEAN, INTEGER, objectOf, type Schema, TEXT } from '../../contract/schema.js';
import { ruleFor } from '../../core/access/policy.js';
import { anyone, signedIn, traitsOf } from '../../core/access/rules.js';
import { type RouteContext, json, type ResponseDoc } from './types.js';

/** A route's context, moved to the target of a relation for a nested route. */
export type TargetContext = RouteContext & { via?: Relation };

const WRITES = ['create', 'update', 'delete', 'restore'] as const;

export function enveloped({ mount }: Pick<RouteContext, 'mount'>, data: Schema): Schema {
  return mount.dialect === 'native' ? objectOf({ data }) : data;
}

/** A caller may be allowed a write whose result they cannot read, and then gets only its id. */
export function writtenRecord(context: TargetContext): Schema {
  const { schemas, resource, via } = context;
  return readsAllThatIsWritten(context)
    ? schemas.record(resource, 'read', via)
    : schemas.partial(resource, 'read', via);
}

function readsAllThatIsWritten({ resource, route, guarded }: TargetContext): boolean {
  if (resource.options.where || resource.owners.length > 0) return false;
  if (!guarded) return true;
  if (!resource.declared) return false;
  const readers = ruleFor(resource, 'read', guarded);
  const writers = (route.action ? [route.action] : WRITES).map((permission) => ruleFor(resource, permission, guarded));
  return readers === anyone || (readers === signedIn && !writers.some((rule) => traitsOf(rule).admitsAnonymous));
}

export function writtenResponse(context: TargetContext, description: string): ResponseDoc {
  return { description, content: json(enveloped(context, writtenRecord(context))) };
}

/** The answer to a write that leaves a record behind. */
export function savedResponse(context: TargetContext, description: string): ResponseDoc {
  return { ...writtenResponse(context, description), headers: tagHeaders(context) };
}

export function createdResponse(context: TargetContext): ResponseDoc {
  return {
    ...writtenResponse(context, 'The new record'),
    headers: { Location: { description: 'Its path', schema: TEXT }, ...tagHeaders(context) },
  };
}

export function tagHeaders({ resource }: TargetContext): ResponseDoc['headers'] {
  if (resource.options.etag === false) return undefined;
  return { ETag: { description: "The record's tag, for the next `If-Match`", schema: TEXT } };
}

export function listResponse({ schemas, resource, via, mount }: TargetContext): ResponseDoc {
  const data = arrayOf(schemas.record(resource, 'list', via));
  const token = { ...TEXT, nullable: true };
  const meta = (): Schema =>
    objectOf(
      { page: INTEGER, pageSize: INTEGER, cursor: objectOf({ next: token, prev: token }), estimated: BOOLEAN },
      [],
    );
  const schema =
    mount.dialect === 'native'
      ? objectOf({ data, total: INTEGER, meta: schemas.named('RefineListMeta', meta) }, ['data', 'meta'])
      : mount.dialect === 'simple-rest'
        ? data
        : { oneOf: [objectOf({ data, count: INTEGER, total: INTEGER, page: INTEGER, pageCount: INTEGER }), data] };
  return {
    description: 'The matching records',
    content: json(schema),
    headers: { 'X-Total-Count': { description: 'How many match', schema: INTEGER } },
  };
}

export function batchResponses(
  { schemas, mount }: RouteContext,
  status: number,
  record: Schema,
): Record<number, ResponseDoc> {
  const data = arrayOf(record);
  const summary = schemas.named('RefineSummary', () =>
    objectOf({ total: INTEGER, succeeded: INTEGER, failed: INTEGER }),
  );
  const errors = { type: 'object', description: 'By the index of the item.', additionalProperties: schemas.error() };
  return {
    [status]: {
      description: 'Every item was written',
      content: json(mount.dialect === 'native' ? objectOf({ data, summary }) : data),
    },
    207: { description: 'With `atomic: false`, some items failed', content: json(objectOf({ data, summary, errors })) },
  };
}
