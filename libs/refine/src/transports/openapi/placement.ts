// Swagger's scanner takes far longer over an operation than describing it does. So it is shown one empty sample of each
// kind of route, and what it finds there (prefixes, versions and the user's decorators) is applied to the others.
import type { Type } from '@nestjs/common';
import {
  ApiExtension,
  ApiOperation,
  ApiResponse,
  type OperationObject,
  type ParameterObject,
  type PathsObject,
  type ResponseObject,
} from '@nestjs/swagger';
import { groupBy } from '../../contract/values.js';
import { patternOf } from '../http/route-addresses.js';
import { decoratorsOf } from '../http/route-binder.js';
import { addMethod } from './decorate.js';
import type { DescribedOperation } from './operations.js';

/** Swagger makes up an answer for a method that declares none, so a sample declares this one. */
const SAMPLE_STATUS = 100;

/** Puts the operations of one generated controller at their full paths. `scan` gives Swagger's paths for a prototype. */
export function placed(
  controller: Type,
  operations: readonly DescribedOperation[],
  scan: (prototype: object) => PathsObject,
): PathsObject {
  const kinds = [...groupBy(operations, kindOf).values()];
  const prototype = { constructor: controller };
  for (const [kind, [sample]] of kinds.entries())
    addMethod(prototype, sample!, [
      ApiOperation({ tags: sample!.operation.tags }),
      ApiResponse({ status: SAMPLE_STATUS }),
      ApiExtension('x-refine', kind),
    ]);

  const paths: PathsObject = {};
  for (const [samplePath, item] of Object.entries(scan(prototype)))
    for (const found of Object.values(item) as (OperationObject & { 'x-refine': number })[]) {
      const alike = kinds[found['x-refine']]!;
      const sample = alike[0]!;
      const base = samplePath.slice(0, samplePath.length - templateOf(sample.path).length);
      for (const { name, method, path, operation } of alike) {
        const operationId = found.operationId?.replace(
          `${controller.name}_${sample.name}`,
          `${controller.name}_${name}`,
        );
        const merged = withUsersParts(operation, { ...found, operationId });
        (paths[base + templateOf(path)] ??= {})[method.toLowerCase() as 'get'] = merged;
      }
    }
  return paths;
}

/** Equal for routes that have no decorators of their own, and that are served below the same prefixes. */
function kindOf({ served }: DescribedOperation): unknown {
  if (decoratorsOf(served).length > 0) return served;
  const own = patternOf(served.route.path);
  return served.addresses.map(({ pattern }) => (own ? pattern.slice(0, -own.length - 1) : pattern)).join();
}

function templateOf(path: string): string {
  return path && `/${path.replace(/:(\w+)/g, '{$1}')}`;
}

function withUsersParts(ours: OperationObject, users: OperationObject): OperationObject {
  const given = (users.parameters ?? []) as ParameterObject[];
  const left = (ours.parameters as ParameterObject[]).filter(
    (parameter) => !given.some(({ name, in: location }) => name === parameter.name && location === parameter.in),
  );
  let { responses } = ours;
  for (const [status, response] of Object.entries(users.responses as Record<string, ResponseObject>)) {
    if (Number(status) === SAMPLE_STATUS) continue;
    const own = responses[status] as ResponseObject | undefined;
    const description = response.description || (own?.description ?? '');
    responses = { ...responses, [status]: { ...own, ...response, description } };
  }
  return Object.assign({}, ours, users, {
    summary: users.summary || ours.summary,
    parameters: [...left, ...given],
    responses,
    security: users.security ? [...(ours.security ?? []), ...users.security] : ours.security,
    'x-refine': (ours as { 'x-refine'?: object })['x-refine'],
  });
}
