import { type EntityManager, type EntityProperty, isRaw } from '@mikro-orm/core';
import { ConfigurationError } from '../../contract/errors.js';
import type { Field, MappedResource } from '../../contract/resource.js';
import { sampleOf } from '../../resource/class-metadata.js';
import { classOf } from '../../resource/declarations.js';
import { driverOf } from './driver.js';
import { DECIMAL_DIGITS } from './values.js';

type Refusal = [problem: string, fix: string];

export async function requireTransactions(em: EntityManager): Promise<void> {
  const hello = await driverOf(em).getConnection().getDb().command({ hello: 1 });
  if (hello.setName !== undefined || hello.msg === 'isdbgrid') return;
  throw new ConfigurationError(
    'MikroOrmModule',
    'its MongoDB is a standalone server, which has no transactions',
    'Start mongod with `--replSet rs0` and run `rs.initiate()` once. One node is enough',
  );
}

/** Refuses the parts of a mapping that only SQL can carry out, and that MikroORM passes over in silence on MongoDB. */
export function checkMapping(resource: MappedResource): void {
  const refuse = (path: string, refusal: Refusal | undefined): void => {
    if (refusal) throw new ConfigurationError(path, ...refusal);
  };
  const visit = (path: string, fields: readonly Field[], sample: Record<string, unknown>): void => {
    for (const field of fields) {
      const { property, mapping, shape } = field;
      if (mapping) refuse(`${path}.${property}`, refusalOfField(field, mapping, sample[property] !== undefined));
      if (field.type === 'embedded') visit(`${path}.${property}`, shape!.fields, sampleOf(shape!.type!));
    }
  };
  refuse(resource.className, refusalOfEntity(resource));
  visit(resource.className, resource.fields, sampleOf(classOf(resource.entity)));
  for (const { property, mapping } of resource.relations) {
    if (mapping.pivotEntity)
      refuse(`${resource.className}.${property}`, [
        'MongoDB keeps a many-to-many as an array of keys, and would leave its `pivotEntity` empty',
        'Remove `pivotEntity`, or relate to that entity with @OneToMany',
      ]);
  }
}

function refusalOfEntity({ metadata }: MappedResource): Refusal | undefined {
  if (metadata.virtual || metadata.view)
    return ['an entity with an `expression` cannot be queried on MongoDB', 'Map a MongoDB view as a read-only entity'];
  if (metadata.compositePK)
    return ['a key on MongoDB is the one field `_id`', 'Give it such a key, and make the others @Unique() together'];
  if (metadata.checks.length > 0)
    return ['MongoDB does not run the SQL of @Check()', 'Use a class-validator decorator or a hook instead'];
  return undefined;
}

function refusalOfField(field: Field, mapping: EntityProperty, initialized: boolean): Refusal | undefined {
  if (mapping.formula || mapping.generated)
    return ['MongoDB cannot compute a column from SQL', 'Use a getter, or store the value from a hook'];
  const hasConstant = mapping.default !== undefined && !isRaw(mapping.default);
  if (mapping.defaultRaw !== undefined && !hasConstant && !mapping.onCreate && !mapping.version && !initialized)
    return ['MongoDB has no column defaults to run SQL', 'Use `default`, `onCreate` or an initial value instead'];
  if (field.type === 'fulltext') return ['MongoDB has no full-text columns', 'Mark the text fields @Searchable()'];
  if ((field.capacity.precision ?? 0) > DECIMAL_DIGITS)
    return [`MongoDB computes with at most ${DECIMAL_DIGITS} digits`, 'Lower its `precision`'];
  return undefined;
}
