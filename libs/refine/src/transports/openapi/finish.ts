import type { OpenAPIObject } from '@nestjs/swagger';
import { logFailure } from '../../contract/log.js';
import type { SwaggerOptions } from '../../contract/options.js';
import { isObject } from '../../contract/values.js';
import type { Concealed } from './concealed.js';

/** Applies `swagger.extend` to one reader's document. It gives a copy, as `extend` may add objects that it keeps. */
export function extended(
  document: OpenAPIObject,
  extend: SwaggerOptions['extend'],
  concealed: Concealed,
): OpenAPIObject {
  if (!extend) return document;
  const known = new Set(Object.keys(document.paths));
  let result = copyOf(document);
  try {
    result = copyOf(extend(result) ?? result);
  } catch (error) {
    logFailure("swagger.extend failed, and was skipped. A caller's document lacks what they may not see", error);
    return document;
  }
  for (const [path, item] of Object.entries(result.paths)) {
    // It may have moved a generated route, which the reader is known to see.
    const isGenerated = Object.values(item).some((operation) => isObject(operation) && 'x-refine' in operation);
    if (!known.has(path) && !isGenerated && concealed.isInPath(path)) delete result.paths[path];
  }
  return result;
}

function copyOf(document: OpenAPIObject): OpenAPIObject {
  return JSON.parse(JSON.stringify(document)) as OpenAPIObject;
}

/** Drops the components and tags that no operation uses. A reference to a schema that is left out becomes any object. */
export function withoutLeftovers(document: OpenAPIObject): OpenAPIObject {
  const { components = {}, ...rest } = document;
  const { securitySchemes, ...sections } = components;
  const all = sections as Record<string, Record<string, unknown> | undefined>;
  const used: Record<string, Record<string, unknown>> = { schemas: {} };
  const pending: unknown[] = [rest];
  const follow = (reference: unknown): boolean => {
    if (typeof reference !== 'string' || !reference.startsWith('#/components/')) return true;
    const [section = '', name = ''] = reference.split('/').slice(2);
    const target = all[section]?.[name];
    if (target !== undefined && !used[section]?.[name]) pending.push(((used[section] ??= {})[name] = target));
    return target !== undefined || section !== 'schemas';
  };
  for (const node of pending) {
    if (typeof node !== 'object' || node === null) continue;
    const holder = node as { $ref?: unknown; discriminator?: { mapping?: Record<string, unknown> } };
    if (!follow(holder.$ref)) Object.assign(holder, { $ref: undefined, type: 'object' });
    const mapping = holder.discriminator?.mapping ?? {};
    for (const [value, reference] of Object.entries(mapping)) if (!follow(reference)) delete mapping[value];
    for (const value of Object.values(holder)) if (typeof value === 'object') pending.push(value);
  }

  const operations = Object.values(document.paths).flatMap((item): unknown[] => Object.values(item));
  const tags = new Set(operations.flatMap((operation) => (isObject(operation) ? operation.tags : [])));
  // Redoc's and Scalar's menu.
  const groups = (document as { 'x-tagGroups'?: { tags: string[] }[] })['x-tagGroups']
    ?.map((group) => ({ ...group, tags: group.tags.filter((tag) => tags.has(tag)) }))
    .filter((group) => group.tags.length > 0);
  return {
    ...rest,
    ...(groups && { 'x-tagGroups': groups }),
    tags: document.tags?.filter(({ name }) => tags.has(name)),
    components: { securitySchemes, ...used },
  };
}
