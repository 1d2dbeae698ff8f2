import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { RefineResource } from 'nestjs-refine';
import { describe, expect, it } from 'vitest';
import { startApp } from '../../support/index.js';
import { testHierarchy } from './hierarchy.js';

describe('a hierarchy in a single table', () => {
  testHierarchy({ discriminatorColumn: 'kind' });
});

it('stops the boot for a subclass that hides what its parent shows', async () => {
  @Entity({ discriminatorColumn: 'kind' })
  @RefineResource()
  class Person {
    @PrimaryKey({ type: 'integer' }) id!: number;
    @Property({ type: 'string' }) name!: string;
  }

  @Entity()
  @RefineResource({ fields: { name: { hidden: true } } })
  class Spy extends Person {}

  await expect(startApp({ resources: [Person, Spy] })).rejects.toThrow(/Spy\.name.*hidden.*Person/s);
});
