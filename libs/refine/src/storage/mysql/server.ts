import type { EntityManager } from '@mikro-orm/core';
import { ConfigurationError } from '../../contract/errors.js';
import type { Field } from '../../contract/resource.js';
import type { RunSql } from '../connections/connections.js';
import type { SqlDialect } from '../sql/dialect.js';
import { sharedObstacle } from '../sql/common-dialect.js';
import { type Flavour, MARIADB, MYSQL } from './flavours.js';

interface Settings {
  version: string;
  mode: string;
  commits: number;
}

export function obstacle(field: Field): ReturnType<SqlDialect['obstacle']> {
  const { primary, mapping } = field;
  if (primary && mapping?.defaultRaw && mapping.default === undefined && !mapping.autoincrement && !mapping.onCreate)
    return ['MikroORM cannot read back a key that the server makes from a default', 'Make it in `onCreate`'];
  return sharedObstacle(field);
}

function refuse(problem: string, fix: string): never {
  throw new ConfigurationError('MikroORM', problem, fix);
}

export function checkZone(em: EntityManager): void {
  if (!/^(Z|[+-]00:?00)$/.test(em.getPlatform().getTimezone() ?? ''))
    refuse('it would keep times in another zone than UTC', 'Leave `forceUtcTimezone` on, and `timezone` unset');
}

export async function checkServer(runSql: RunSql, flavour: Flavour): Promise<void> {
  const [settings] = await runSql<Settings>(
    'select version() as version, @@sql_mode as mode, @@autocommit + 0 as commits',
  );
  const { version, mode, commits } = settings!;
  const [major = 0, minor = 0] = version.split('.').map(Number);
  const actual = version.includes('MariaDB') ? MARIADB : MYSQL;
  if (actual !== flavour)
    refuse(`its driver is ${flavour.name}'s, but the server is ${actual.name}`, `Use @mikro-orm/${actual.driver}`);
  const [oldestMajor, oldestMinor] = flavour.oldestVersion;
  if ((major - oldestMajor || minor - oldestMinor) < 0)
    refuse(
      `the server's version is ${version}, which is not supported`,
      `Use ${flavour.name} ${oldestMajor}.${oldestMinor} or later`,
    );
  if (!/STRICT_(TRANS|ALL)_TABLES/.test(mode))
    refuse('the server would cut values short in silence', 'Add STRICT_TRANS_TABLES to its sql_mode');
  if (!Number(commits))
    refuse('outside a transaction it would read old rows, and never commit', "Switch on the server's autocommit");
  const [unsafe] = /NO_BACKSLASH_ESCAPES|EMPTY_STRING_IS_NULL|ORACLE/.exec(mode) ?? [];
  if (unsafe) refuse('the server would misread the text that it is sent', `Remove ${unsafe} from its sql_mode`);
}
