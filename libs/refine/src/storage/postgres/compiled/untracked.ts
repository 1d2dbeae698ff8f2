// The ORM gives each instance a helper and an accessor for each property, to see it change. That takes several times as
// long as the rest of a row, and an instance that is only read from needs neither.
import { EntityFactory, type EntityManager, type EntityMetadata } from '@mikro-orm/core';
import { remember } from '../../../contract/values.js';
import type { Entity } from '../../orm/entities.js';
import { isIndirect } from './entity-fields.js';

const prototypes = new WeakMap<EntityMetadata, object>();

/** An empty instance of an entity's class, whose mapped properties are plain ones. */
export function untrackedEntity(metadata: EntityMetadata): Entity {
  return Object.create(remember(prototypes, metadata, () => prototypeFor(metadata))) as Entity;
}

function prototypeFor({ props, class: type }: EntityMetadata): object {
  const prototype = Object.create(type.prototype as object) as object;
  for (const property of props) {
    const descriptor = Object.getOwnPropertyDescriptor(type.prototype, property.name);
    const isTracked = descriptor?.set && !descriptor.get && property.persist !== false && !isIndirect(property);
    if (isTracked) Object.defineProperty(prototype, property.name, { value: undefined, writable: true });
  }
  return prototype;
}

/** For the hydrator. It makes embeddables as the ORM does for a loaded entity, without their helpers. */
export class UntrackedFactory extends EntityFactory {
  constructor(private readonly manager: EntityManager) {
    super(manager);
  }

  override createEmbeddable: EntityFactory['createEmbeddable'] = (name, data, options) => {
    const { forceConstructor, root, class: type } = this.manager.getMetadata().get(name);
    return forceConstructor || root.discriminatorColumn
      ? super.createEmbeddable(name, data, options)
      : (Object.create(type.prototype as object) as never);
  };
}
