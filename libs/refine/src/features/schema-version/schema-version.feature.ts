import { ConfigurationError } from '../../contract/errors.js';
import type { Feature } from '../feature.js';
import { type Applied, readApplied } from './applied.js';
import { type MigrationTool, SCHEMA_VERSION_OPTIONS, type SchemaVersionFeatureOptions } from './options.js';
import { type Expectation, expectationOf, newestOf } from './versions.js';

const COMMANDS: Record<MigrationTool, string> = {
  'mikro-orm': 'mikro-orm migration:up',
  'golang-migrate': 'migrate up',
};

/** Stops the boot when the database is not at the version that `schemaVersion` asks for. */
export const schemaVersionFeature: Feature<SchemaVersionFeatureOptions> = {
  options: SCHEMA_VERSION_OPTIONS,

  setup: ({ options: { schemaVersion }, pipeline }) => ({
    async checkDatabase(): Promise<void> {
      if (schemaVersion === undefined || schemaVersion === false) return;
      const { orm } = pipeline.storage.transactions;
      if (!orm) throw refusal('the app has no database', 'Import MikroOrmModule.forRoot()');
      const options = typeof schemaVersion === 'object' ? schemaVersion : { exactly: schemaVersion };
      const { tool = 'mikro-orm' } = options;
      compare(await expectationOf(options, tool), await readApplied(orm, tool, options.table), tool);
    },
  }),
};

function compare(expected: Expectation, { table, versions, dirty }: Applied, tool: MigrationTool): void {
  const migrate = `Run \`${COMMANDS[tool]}\``;
  const version = newestOf(versions);
  if (version === undefined)
    throw refusal(
      `${table} records no migration, and the app needs ${describe(expected)}`,
      `${migrate}, or set \`tool\` and \`table\` if migrations are recorded elsewhere`,
    );
  if (dirty)
    throw refusal(
      `the database is dirty: migration ${version} failed half way`,
      'Finish or undo it by hand, then run `migrate force` with the version that the database is at',
    );
  const mismatch = `the database is at version ${version}, and the app needs ${describe(expected)}`;
  if (version < (expected.min ?? version)) throw refusal(mismatch, migrate);
  if (version > (expected.max ?? version))
    throw refusal(mismatch, 'Deploy the newer app, or give `min` alone if this one can run on a newer schema');
  // A branch that is merged late brings a migration that is older than the newest one.
  const skipped = tool === 'mikro-orm' ? expected.all?.filter((one) => !versions.includes(one)) : undefined;
  if (skipped?.length) throw refusal(`the database has not run migration ${skipped.join(', ')}`, migrate);
}

function describe({ min, max }: Expectation): string {
  if (min === max) return `version ${min}`;
  if (max === undefined) return `version ${min} or later`;
  return min === undefined ? `version ${max} or earlier` : `a version from ${min} to ${max}`;
}

function refusal(problem: string, fix: string): ConfigurationError {
  return new ConfigurationError('schemaVersion', problem, fix);
}
