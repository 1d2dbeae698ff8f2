import { EntitySchema, type Opt } from '@mikro-orm/core';
import { declareProperty } from './declarations.js';

/** Gives an entity a serial `id`, timestamps that filter and sort, and soft delete. */
export abstract class RefineBaseEntity {
  id!: number;
  createdAt!: Date & Opt;
  updatedAt!: Date & Opt;
  deletedAt?: Date | null;
}

// A schema rather than decorators, so that the module does not depend on the ORM's decorators package.
export const baseEntitySchema = new EntitySchema<RefineBaseEntity>({
  class: RefineBaseEntity as never,
  abstract: true,
  properties: {
    id: { type: 'number', primary: true },
    createdAt: { type: 'Date', onCreate: () => new Date() },
    updatedAt: { type: 'Date', onCreate: () => new Date(), onUpdate: () => new Date() },
    deletedAt: { type: 'Date', nullable: true },
  },
});

declareProperty(RefineBaseEntity, 'createdAt', { filterable: true, sortable: true });
declareProperty(RefineBaseEntity, 'updatedAt', { filterable: true, sortable: true });
declareProperty(RefineBaseEntity, 'deletedAt', { readOnly: true });
