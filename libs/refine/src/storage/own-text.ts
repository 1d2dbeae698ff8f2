import { type EntityProperty, type Platform, TextType } from '@mikro-orm/core';
import { databaseOn } from './databases.js';

/** Text in one of the module's own tables that an index covers whole. */
export class RefineIndexedText extends TextType {
  override getColumnType(property: EntityProperty, platform: Platform): string {
    return databaseOn(platform)?.dialect?.textTypes?.indexed ?? super.getColumnType(property, platform);
  }
}

/** Text of any length in one of the module's own tables. */
export class LongText extends TextType {
  override getColumnType(property: EntityProperty, platform: Platform): string {
    return databaseOn(platform)?.dialect?.textTypes?.long ?? super.getColumnType(property, platform);
  }
}
