import { ConfigurationError } from '../contract/errors.js';
import type { ResourceOptions } from '../contract/resource-options.js';
import type { Dto, Field, Resource } from '../contract/resource.js';
import type { Class } from '../contract/values.js';
import { RefineBaseEntity } from './base-entity.js';
import type { Mutable } from './field.js';
import type { EntitySource } from './members.js';
import { shapeOfClass, shapeOfParameters } from './shapes.js';

type DtoOption = Class | { type: Class; toEntity?: Dto['map']; fromEntity?: Dto['map'] };

export function dtosOf(className: string, { dto = {}, naming }: ResourceOptions): Resource['dto'] {
  const compile = (use: keyof Resource['dto']): Dto | undefined => {
    const option = dto[use] as DtoOption | undefined;
    if (!option) return undefined;
    const { type, toEntity, fromEntity } = typeof option === 'function' ? { type: option } : option;
    const shape = shapeOfClass(type, { naming });
    if (shape.open) {
      throw new ConfigurationError(
        `${className}.dto.${use}`,
        `no property of ${type.name} has a decorator, so none can be seen`,
        'Give each @ApiProperty(), @Expose() or a class-validator decorator',
      );
    }
    return { shape, map: toEntity ?? fromEntity };
  };
  const [create, read] = [compile('create'), compile('read')];
  return { create, read, update: compile('update') ?? create, list: compile('list') ?? read };
}

export function parametersOf({ scopes, preloads }: ResourceOptions): Resource['parameters'] {
  return {
    scopes: new Map(Object.entries(scopes || {}).map(([name, { params = {} }]) => [name, shapeOfParameters(params)])),
    preloads: new Map(
      Object.entries(preloads || {}).map(([name, { param }]) => [
        name,
        shapeOfParameters(param ? { value: param } : {}),
      ]),
    ),
  };
}

export function softDeleteOf(resource: Resource, { options, type, className }: EntitySource): Field | undefined {
  const setting = options.softDelete ?? type.prototype instanceof RefineBaseEntity;
  if (setting === false) return undefined;
  const property = setting === true ? 'deletedAt' : setting;
  const field = resource.byProperty.get(property) as Mutable<Field> | undefined;
  if (field?.type !== 'timestamp' || !field.nullable) {
    throw new ConfigurationError(
      `${className}.${property}`,
      '`softDelete` needs a nullable timestamp here',
      'Add the property, name another in `softDelete`, or set `softDelete: false`',
    );
  }
  // Writing it would be a way round the rules of delete and restore.
  field.readOnly = true;
  return field;
}
