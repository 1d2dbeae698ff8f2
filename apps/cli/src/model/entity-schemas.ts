import { EntitySchema } from '@mikro-orm/core';
import { defineResource } from 'nestjs-refine';
import type { Model } from '../user-files.js';
import type { EntityModel, PropertyModel } from './entity-model.js';

/** Declares the entities and their resources, as the generated classes would. */
export function declareEntities(models: readonly EntityModel[]): Model {
  const schemas = new Map<EntityModel, EntitySchema>();
  const optionsOf = (property: PropertyModel): object => {
    const mapping = withoutUndefined(property.mapping);
    if (property.kind === 'scalar') return mapping.items ? { enum: true, ...mapping } : mapping;
    const { kind, target, pivot } = property;
    return {
      kind,
      entity: () => schemas.get(target),
      ...(pivot && { pivotEntity: () => schemas.get(pivot) }),
      ...mapping,
    };
  };

  for (const model of models) {
    const { className, mapping, resource, properties, uniques } = model;
    const schema = new EntitySchema({
      name: className,
      ...withoutUndefined(mapping),
      properties: Object.fromEntries(properties.map((property) => [property.name, optionsOf(property)])),
      uniques: uniques.map((names) => ({ properties: names })),
    } as ConstructorParameters<typeof EntitySchema>[0]);
    const fields = Object.fromEntries(properties.flatMap(({ name, field }) => (field ? [[name, field]] : [])));
    schemas.set(model, defineResource(schema, { ...withoutUndefined(resource), fields }));
  }
  return { resources: [...schemas.values()], entities: [...schemas.values()], providers: [] };
}

function withoutUndefined(options: object): Record<string, unknown> {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}
