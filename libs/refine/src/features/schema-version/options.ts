import {
  anyObject,
  choice,
  either,
  number,
  off,
  optionsOf,
  type OptionSchemas,
  text,
} from '../../contract/option-schema.js';

/** What runs the app's migrations. */
export type MigrationTool = 'mikro-orm' | 'golang-migrate';

/** A version is a migration's name, or the number in it. Give `exactly`, or `min` and `max`, or `newestIn`. */
export interface SchemaVersionOptions {
  /** The one version that the app runs on. */
  exactly?: string | number;
  /** The oldest version that the app can run on. */
  min?: string | number;
  /** The newest version that the app can run on. */
  max?: string | number;
  /** A folder of migrations, which must all have run. */
  newestIn?: string | URL;
  /** What runs the migrations. `'mikro-orm'` by default. */
  tool?: MigrationTool;
  /** Where it records them. The ORM's `migrations.tableName`, or `schema_migrations`, by default. */
  table?: string;
}

/** What the schema version feature adds to the module's options. */
export interface SchemaVersionFeatureOptions {
  /** Stops the boot unless the database is at this version. */
  schemaVersion?: SchemaVersionOptions | string | number | false;
}

const version = either(text, number);

/** @internal */
export const SCHEMA_VERSION_OPTIONS: OptionSchemas<SchemaVersionFeatureOptions> = {
  schemaVersion: either(
    version,
    off,
    optionsOf<SchemaVersionOptions>({
      exactly: version,
      min: version,
      max: version,
      newestIn: either(text, anyObject),
      tool: choice('a known `tool`', ['mikro-orm', 'golang-migrate']),
      table: text,
    }),
  ),
};
