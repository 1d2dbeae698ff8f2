import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { describe, expect, it } from 'vitest';
import { DATABASE, startApp } from '../../support/index.js';
import { testHierarchy } from './hierarchy.js';

describe('a hierarchy with a table for each type', () => {
  if (DATABASE !== 'mongodb') return testHierarchy({ inheritance: 'tpt' });

  it('is refused by MikroORM itself on MongoDB', async () => {
    @Entity({ inheritance: 'tpt' })
    class Vehicle {
      @PrimaryKey({ type: 'integer' }) id!: number;
    }

    await expect(startApp({ resources: [Vehicle] })).rejects.toThrow(/Vehicle.*TPT/is);
  });
});
