import type { HttpMethod } from '../../contract/hooks.js';
import type { Relation, Resource } from '../../contract/resource.js';
import type { Schema } from '../../contract/schema.js';
import type { Permission } from '../../core/access/policy.js';
import type { BoundRoute } from '../http/route.js';
import type { Visibility } from '../../core/operations/visibility/visibility.js';
import type { Schemas } from './schemas.js';

export interface ParameterDoc {
  name: string;
  /** `query` by default. */
  in?: 'query' | 'path' | 'header';
  description?: string;
  required?: boolean;
  schema: Schema;
  style?: 'form' | 'deepObject';
  explode?: boolean;
}

/** Schemas by media type. */
export type Content = Record<string, { schema?: Schema }>;

export interface ResponseDoc {
  description: string;
  content?: Content;
  headers?: Record<string, { description: string; schema: Schema }>;
}

/** One operation in the document. Path parameters, security, 304 and the common errors are added to it. */
export interface OperationDoc {
  summary: string;
  description?: string;
  parameters?: ParameterDoc[];
  body?: { content: Content; required?: boolean; description?: string };
  responses: Record<number, ResponseDoc>;
  /** More statuses that answer with the error body. */
  errors?: number[];
  /** What the body of the answer, and that of the request, holds. */
  holds?: 'record' | 'list';
  /** Whose rule tells who may call it. The route's own action or first operation by default. */
  rule?: { resource: Resource; permission: Permission };
  /** Needs a caller, though no resource's rule says so. */
  signedIn?: boolean;
  /** For one of several operations that a wildcard serves. */
  at?: { name: string; kind: string; method: HttpMethod; path: string; relation: Relation };
}

/** What a route is described from. `resource` is absent for the module's own routes. */
export interface RouteContext extends BoundRoute {
  readonly resource: Resource;
  readonly schemas: Schemas;
  /** What the reader of the document may see. */
  readonly visibility: Visibility;
  /** Whether to list the routes that do only what another route does. */
  readonly allRoutes: boolean;
  /** Whether the module has `auth`. */
  readonly guarded: boolean;
}

/** An empty list leaves the route out. */
export type Describer = (context: RouteContext) => OperationDoc | OperationDoc[];

export function json(schema: Schema): Content {
  return { 'application/json': { schema } };
}
