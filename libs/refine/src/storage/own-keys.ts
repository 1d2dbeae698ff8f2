import { BigIntType, type EntityProperty, type Platform, StringType } from '@mikro-orm/core';
import { familyOf, isMongoPlatform } from '../resource/platforms.js';

/**
 * MongoDB wants the key in the field `_id`, and the module's tables are declared before any driver is known. A type
 * is the one part of a mapping that the ORM shows its platform to, so these name the field when they see MongoDB's.
 */
function nameKeyField(property: EntityProperty, platform: Platform): void {
  if (isMongoPlatform(platform)) property.fieldNames = ['_id'];
}

/** The key of a `refine_*` table that the module chooses. */
export class RefineTextKey extends StringType {
  override getColumnType(property: EntityProperty, platform: Platform): string {
    nameKeyField(property, platform);
    return super.getColumnType(property, platform);
  }
}

/** The key of a `refine_*` table that counts up. */
export class RefineSerialKey extends BigIntType<'string'> {
  constructor() {
    super('string');
  }

  override getColumnType(property: EntityProperty, platform: Platform): string {
    nameKeyField(property, platform);
    // SQLite's serial is an `integer` of 64 bits. Called `bigint`, it would be rebuilt by every migration.
    return familyOf(platform) === 'sqlite' ? 'integer' : super.getColumnType(property, platform);
  }

  /** On MongoDB the usual text would not sort by number. */
  override convertToDatabaseValue(value: string | null | undefined, platform?: Platform): string | null | undefined {
    const asNumber = typeof value === 'string' && platform && isMongoPlatform(platform);
    return asNumber ? (Number(value) as never) : super.convertToDatabaseValue(value);
  }
}
