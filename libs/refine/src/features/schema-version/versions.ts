import { readdir } from 'node:fs/promises';
import { ConfigurationError } from '../../contract/errors.js';
import type { MigrationTool, SchemaVersionOptions } from './options.js';

const FILES: Record<MigrationTool, RegExp> = {
  'mikro-orm': /^\D*\d.*(?<!\.d)\.[cm]?[jt]s$/,
  'golang-migrate': /^\d+_.*\.up\.\w+$/,
};

/** The versions that the app can run on. */
export interface Expectation {
  min?: bigint;
  max?: bigint;
  /** Every migration in the folder, when one is given. */
  all?: bigint[];
}

/** A migration's version is the first number in its name. It may be a timestamp with more digits than a number holds. */
export function versionIn(name: string): bigint | undefined {
  const digits = /\d+/.exec(name)?.[0];
  return digits === undefined ? undefined : BigInt(digits);
}

export function newestOf(versions: readonly bigint[]): bigint | undefined {
  return versions.length > 0 ? versions.reduce((a, b) => (a > b ? a : b)) : undefined;
}

export async function expectationOf(options: SchemaVersionOptions, tool: MigrationTool): Promise<Expectation> {
  const { exactly, min, max, newestIn } = options;
  if ([exactly, min ?? max, newestIn].filter((given) => given !== undefined).length !== 1)
    throw new ConfigurationError(
      'schemaVersion',
      'it must say in one way which version is expected',
      'Give `exactly`, or `min` and `max`, or `newestIn`',
    );
  if (newestIn !== undefined) {
    const all = await versionsInFolder(newestIn, tool);
    return { min: newestOf(all), max: newestOf(all), all };
  }
  const range = { min: givenVersion(exactly ?? min), max: givenVersion(exactly ?? max) };
  if (range.min !== undefined && range.max !== undefined && range.min > range.max)
    throw new ConfigurationError('schemaVersion', '`min` is above `max`', 'Swap them');
  return range;
}

function givenVersion(given: string | number | undefined): bigint | undefined {
  if (given === undefined) return undefined;
  const isWhole = typeof given === 'string' || (Number.isSafeInteger(given) && given >= 0);
  const version = isWhole ? versionIn(String(given)) : undefined;
  if (version !== undefined) return version;
  throw new ConfigurationError('schemaVersion', `"${given}" is not a version`, "Give a migration's name or its number");
}

async function versionsInFolder(folder: string | URL, tool: MigrationTool): Promise<bigint[]> {
  const refusal = (problem: string): ConfigurationError =>
    new ConfigurationError(
      'schemaVersion.newestIn',
      `${String(folder)} ${problem}`,
      'Ship the migrations with the app, and check the path and `tool`',
    );
  const names = await readdir(folder).catch(({ code }: NodeJS.ErrnoException) => {
    throw refusal(`cannot be read (${code})`);
  });
  const versions = new Set(names.filter((name) => FILES[tool].test(name)).map((name) => versionIn(name)!));
  if (versions.size === 0) throw refusal(`holds no migration of ${tool}`);
  return [...versions];
}
