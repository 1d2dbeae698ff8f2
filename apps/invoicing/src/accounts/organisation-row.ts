import type { Ref } from '@mikro-orm/core';
import { Entity, ManyToOne, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { RefineField } from 'nestjs-refine';
import { Organisation } from './organisation.entity.js';

@Entity({ abstract: true })
export abstract class OrganisationRow {
  @PrimaryKey()
  id!: number;

  /** Filled from the token. It is the same on every row that a caller sees, so the API leaves it out. */
  @ManyToOne(() => Organisation, { ref: true })
  @RefineField({ hidden: true })
  organisation!: Ref<Organisation>;
}
