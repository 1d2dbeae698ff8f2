import type { OpenAPIObject } from '@nestjs/swagger';
import { logFailure } from '../../contract/log.js';
import type { SwaggerOptions } from '../../contract/options.js';
import { isOverdue, nextTurn } from '../../contract/pacing.js';
import { isObject } from '../../contract/values.js';
import type { Concealed } from './concealed.js';
import { copyOf } from './paced-json.js';

type Extend = NonNullable<SwaggerOptions['extend']>;

/** Applies `swagger.extend` to a copy. Operations share objects, and it must be able to change one of them alone. */
export async function extended(document: OpenAPIObject, extend: Extend): Promise<OpenAPIObject> {
  const copy = await copyOf(document);
  const result = extend(copy) ?? copy;
  // Shared components are added next, and these may be objects that `extend` keeps.
  const { parameters, requestBodies, responses, ...others } = result.components ?? {};
  return { ...result, components: { ...others, ...structuredClone({ parameters, requestBodies, responses }) } };
}

/** Applies it to one reader's document, and leaves out the paths that it adds for resources that they do not see. */
export async function extendedFor(
  concealed: Concealed,
  document: OpenAPIObject,
  extend: Extend,
): Promise<OpenAPIObject> {
  const result = await extended(document, extend).catch((error: unknown) => {
    logFailure("swagger.extend failed, and was skipped. A caller's document lacks what they may not see", error);
    return document;
  });
  const shown = Object.entries(result.paths).filter(([path, item]) => {
    // It may have moved a generated route, which the reader is known to see.
    const isGenerated = Object.values(item).some((operation) => isObject(operation) && 'x-refine' in operation);
    return path in document.paths || isGenerated || !concealed.isInPath(path);
  });
  return { ...result, paths: Object.fromEntries(shown) };
}

/** Drops the components and tags that no operation uses. A reference to a schema that is left out becomes any object. */
export async function withoutLeftovers(document: OpenAPIObject): Promise<OpenAPIObject> {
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
  for (let count = 0; pending.length > 0; count++) {
    if (count % 256 === 0 && isOverdue()) await nextTurn();
    const node = pending.pop();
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
