import type { OperationObject } from '@nestjs/swagger';
import type { HttpMethod } from '../../contract/hooks.js';
import type { ServedRoute } from '../http/route-binder.js';
import type { CompleteDoc } from './complete.js';

/** One generated operation, before the app's prefixes, versions and Swagger decorators apply. */
export interface DescribedOperation {
  readonly served: ServedRoute;
  /** The end of its `operationId`. */
  readonly name: string;
  readonly method: HttpMethod;
  /** Below its controller, with `:parameters`. */
  readonly path: string;
  readonly operation: OperationObject;
}

export function operationOf(
  served: ServedRoute,
  { doc, description, token, ownerOnly, parameters, responses }: CompleteDoc,
  tags: string[] | undefined,
  schemes: readonly string[],
): DescribedOperation {
  const { route, resource } = served;
  const { at, summary, body } = doc;
  const { name, method, path } = at ?? route;
  const security = [...schemes.map((scheme) => ({ [scheme]: [] })), ...(token === 'optional' ? [{}] : [])];
  const operation = {
    summary,
    ...(description && { description }),
    ...(tags && { tags }),
    parameters,
    ...(body && { requestBody: { required: true, ...body } }),
    responses,
    ...(token !== 'none' && schemes.length > 0 && { security }),
    'x-refine': {
      route: at?.kind ?? (route.action ? 'action' : route.name),
      ...(resource && { resource: resource.name }),
      ...(at && { relation: at.relation.name }),
      ...(route.action && { action: route.action.name }),
    },
    ...(ownerOnly && { 'x-owner-only': true }),
  };
  return { served, name, method, path, operation: operation as OperationObject };
}
