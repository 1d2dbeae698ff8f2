import { RequestMapping, RequestMethod, type Type } from '@nestjs/common';
import {
  ApiExtension,
  ApiExtraModels,
  ApiHeader,
  ApiOperation,
  ApiParam,
  ApiQuery,
  ApiResponse,
  ApiSchema,
  ApiSecurity,
} from '@nestjs/swagger';
import type { CompleteDoc } from './complete.js';
import type { Schema } from '../../contract/schema.js';
import type { RouteContext } from './types.js';

/** Says an operation in Swagger's own decorators, so that any document made from the app has it. */
export function decoratorsFor(
  context: RouteContext,
  doc: CompleteDoc,
  tags: string[] | undefined,
  schemes: readonly string[],
): MethodDecorator[] {
  const { route } = context;
  const { at, summary, description, body, token } = doc;
  const { method, path } = at ?? route;
  const requirements =
    token === 'none' || schemes.length === 0
      ? []
      : [...schemes.map((scheme) => ({ [scheme]: [] })), ...(token === 'optional' ? [{}] : [])];
  const identity = {
    route: at?.kind ?? (route.action ? 'action' : route.name),
    resource: (context.resource as RouteContext['resource'] | undefined)?.name,
    relation: at?.relation.name,
    action: route.action?.name,
  };
  return [
    RequestMapping({ method: RequestMethod[method], path }),
    ApiOperation({
      summary,
      ...(description && { description }),
      ...(tags && { tags }),
      ...(body && { requestBody: { required: true, ...body } }),
    }),
    ApiExtension('x-refine', JSON.parse(JSON.stringify(identity))),
    ...(doc.ownerOnly ? [ApiExtension('x-owner-only', true)] : []),
    ...requirements.map((requirement) => ApiSecurity(requirement)),
    ...doc.parameters.map(({ in: location = 'query', ...parameter }) =>
      ({ query: ApiQuery, path: ApiParam, header: ApiHeader })[location]({ required: false, ...parameter } as never),
    ),
    ...Object.entries(doc.responses).map(([status, response]) => ApiResponse({ status: Number(status), ...response })),
  ];
}

/** Swagger takes named schemas only as classes. */
export function modelsOf(schemas: readonly [name: string, schema: Schema][]): MethodDecorator {
  return ApiExtraModels(
    ...schemas.map(([name, schema]): Type => {
      class Model {}
      ApiSchema({ ...schema, name })(Model);
      return Model;
    }),
  );
}
