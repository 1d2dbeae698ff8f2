import { ConfigurationError, needsAuth } from '../contract/errors.js';
import type { ModuleOptions } from '../contract/options.js';
import type { Field, Resource } from '../contract/resource.js';
import { suggest } from '../contract/suggest.js';

/** The mistakes that show only once a resource is whole. */
export function checkResource(resource: Resource, module: Pick<ModuleOptions, 'auth'>): void {
  const { className, options, limits } = resource;
  if (!module.auth) refuseRules(resource);
  if (options.pageSize && resource.pageSize > limits.pageSize) {
    throw new ConfigurationError(
      `${className}.pageSize`,
      `it must be a whole number from 1 to ${limits.pageSize}`,
      'Lower it, or raise `limits.pageSize`',
    );
  }
  if (!resource.metadata && !resource.id) {
    throw new ConfigurationError(
      `${className}.id`,
      'a resource with its own store needs this property',
      'Declare `id`, with a decorator such as @IsInt() or @IsString()',
    );
  }
  for (const field of resource.fields) refuseInnerRules(className, field, new Set());
  checkDtos(resource);
}

function refuseRules(resource: Resource): void {
  const ruled = [...resource.fields, ...resource.relations].find(
    (member) => member.read ?? member.write ?? member.options.stamp,
  );
  const action = resource.actions.find(({ access }) => access);
  const path = resource.access ? 'access' : resource.owners.length > 0 ? 'owner' : (ruled?.property ?? action?.name);
  if (path === undefined) return;
  throw needsAuth(`${resource.className}.${path}`);
}

/** Rules are applied to whole fields, so one on a nested value would be ignored. */
function refuseInnerRules(path: string, field: Field, seen: Set<Field>): void {
  if (seen.has(field)) return;
  seen.add(field);
  for (const inner of field.shape?.fields ?? []) {
    if (inner.read ?? inner.write ?? inner.groups) {
      throw new ConfigurationError(
        `${path}.${field.property}.${inner.property}`,
        'rules and groups apply to a whole field',
        `Put them on ${field.property}`,
      );
    }
    refuseInnerRules(`${path}.${field.property}`, inner, seen);
  }
}

function checkDtos({ dto, className, byProperty }: Resource): void {
  for (const [use, { shape, map } = { shape: undefined, map: undefined }] of Object.entries(dto)) {
    const stray = map
      ? undefined
      : shape?.fields.find((field) => field.source === 'stored' && !byProperty.has(field.property));
    if (!stray) continue;
    const mapper = use === 'create' || use === 'update' ? 'toEntity' : 'fromEntity';
    throw new ConfigurationError(
      `${shape!.type!.name}.${stray.property}`,
      `${className} has no such property.${suggest(stray.property, byProperty.keys())}`,
      `Rename it, or give \`dto.${use}\` as { type, ${mapper} }`,
    );
  }
}
