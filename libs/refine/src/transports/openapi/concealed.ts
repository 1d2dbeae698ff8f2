import type { OpenAPIObject } from '@nestjs/swagger';
import type { Resource } from '../../contract/resource.js';
import { type Class, isObject } from '../../contract/values.js';
import type { Visibility } from '../../core/operations/visibility/visibility.js';
import { documentedProperties } from '../../resource/class-metadata.js';
import { classOf } from '../../resource/declarations.js';
import type { ResourceRegistry } from '../../resource/registry.js';

/** The names that one reader must not learn from the parts of the document that the app describes itself. */
export class Concealed {
  /** The properties to leave out of each entity's schema, by its name. `all` leaves out the schema. */
  readonly entities = new Map<string, ReadonlySet<string> | 'all'>();
  /** Guarded properties that Swagger knows of, and that `PartialType` and its like copy into other classes. */
  readonly copied = new Set<string>();
  readonly #resources: ReadonlySet<string>;

  constructor(registry: ResourceRegistry, visibility: Visibility) {
    this.#resources = new Set(registry.all().flatMap((resource) => (visibility.lists(resource) ? [] : resource.name)));
    for (const resource of registry.compiled()) {
      const type = classOf(resource.entity);
      const unseen = [...resource.fields, ...resource.relations].filter(
        ({ name }) => !visibility.shows({ resource }, name, 'any'),
      );
      const documented = propertiesKnownToSwagger(type);
      const guarded = unseen.filter(({ read, groups }) => read ?? groups);
      for (const { name, property } of guarded) if (documented.includes(property)) this.copied.add(name).add(property);
      // An entity that is no resource has no rules but those of its fields.
      const names = (resource.declared ? unseen : guarded).flatMap(({ name, property }) => [name, property]);
      const isUnknown = resource.declared && !visibility.lists(resource) && !visibility.reaches({ resource }, 'output');
      this.entities.set(schemaNameOf(resource), isUnknown ? 'all' : new Set(names));
    }
  }

  /** Whether a segment of the path is the name of a resource that the reader does not see. */
  isInPath(path: string): boolean {
    return path.split('/').some((segment) => this.#resources.has(segment));
  }
}

/** By `@ApiProperty`, or by the plugin of Nest's compiler. */
function propertiesKnownToSwagger(type: Class | null): string[] {
  if (!type?.prototype) return [];
  const byPlugin = (type as { _OPENAPI_METADATA_FACTORY?: () => object })._OPENAPI_METADATA_FACTORY?.() ?? {};
  const inherited = propertiesKnownToSwagger(Object.getPrototypeOf(type) as Class | null);
  return [...documentedProperties(type), ...Object.keys(byPlugin), ...inherited];
}

function schemaNameOf({ entity, className }: Resource): string {
  const given = Reflect.getOwnMetadata('swagger/apiSchema', classOf(entity)) as { name?: string }[] | undefined;
  return given?.at(-1)?.name ?? className;
}

/** Takes them out of the schemas that Swagger made from the app's classes, and out of its routes' query parameters. */
export function concealEntities({ paths, components }: OpenAPIObject, { entities, copied }: Concealed): void {
  const schemas = components?.schemas ?? {};
  for (const [name, schema] of Object.entries(schemas)) {
    if ('$ref' in schema) continue;
    const unseen = entities.get(name) ?? copied;
    if (unseen === 'all') delete schemas[name];
    else if (schema.properties) {
      for (const property of unseen) delete schema.properties[property];
      const required = schema.required?.filter((property) => !unseen.has(property));
      schema.required = required?.length ? required : undefined;
    }
  }
  for (const operation of Object.values(paths).flatMap((item): unknown[] => Object.values(item))) {
    if (!isObject(operation) || 'x-refine' in operation) continue;
    const parameters = operation.parameters as { name: string; in: string }[] | undefined;
    operation.parameters = parameters?.filter(({ name, in: location }) => location !== 'query' || !copied.has(name));
  }
}
