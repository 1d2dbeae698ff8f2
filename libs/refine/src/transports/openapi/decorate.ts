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
  type OperationObject,
  type ParameterObject,
} from '@nestjs/swagger';
import type { Schema } from '../../contract/schema.js';
import { applyToMethod, decoratorsOf } from '../http/route-binder.js';
import type { DescribedOperation } from './operations.js';

/** Gives a stand-in for a controller's prototype the method of one operation, with the user's own decorators last. */
export function addMethod(
  prototype: object,
  { served, name, method, path }: DescribedOperation,
  decorators: readonly MethodDecorator[],
): void {
  Object.assign(prototype, { [name](): void {} });
  applyToMethod(prototype, name, [
    RequestMapping({ method: RequestMethod[method], path }),
    ...decorators,
    ...decoratorsOf(served),
  ]);
}

/** Says an operation in Swagger's own decorators, so that a document that the app makes itself has it. */
export function decoratorsFor(operation: OperationObject): MethodDecorator[] {
  const { summary, description, tags, requestBody, parameters, responses, security = [], ...extensions } = operation;
  return [
    ApiOperation({ summary, description, tags, requestBody }),
    ...Object.entries(extensions).map(([name, value]) => ApiExtension(name, value)),
    ...security.map((requirement) => ApiSecurity(requirement)),
    ...(parameters as ParameterObject[]).map(({ in: location, ...parameter }) =>
      ({ query: ApiQuery, path: ApiParam, header: ApiHeader })[location as 'query']({
        required: false,
        ...parameter,
      } as never),
    ),
    ...Object.entries(responses).map(([status, response]) => ApiResponse({ status, ...response } as never)),
  ];
}

/** Swagger takes named schemas only as classes. */
export function modelsOf(schemas: Iterable<[name: string, schema: Schema]>): MethodDecorator {
  return ApiExtraModels(
    ...[...schemas].map(([name, schema]): Type => {
      class Model {}
      ApiSchema({ ...schema, name })(Model);
      return Model;
    }),
  );
}
