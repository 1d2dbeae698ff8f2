import type { EntityManager } from '@mikro-orm/core';
import { ConfigurationError } from '../../contract/errors.js';
import type { Field } from '../../contract/resource.js';
import { keepDoubleDigits } from '../../patches/orm-lossy-values.js';
import { DOUBLE_DIGITS } from '../../resource/numbers.js';
import type { SqlDialect } from '../sql/dialect.js';
import { sharedObstacle } from '../sql/common-dialect.js';

export function obstacle(field: Field): ReturnType<SqlDialect['obstacle']> {
  if (field.type === 'decimal' && (field.capacity.scale ?? 0) >= DOUBLE_DIGITS)
    return [`SQLite keeps only ${DOUBLE_DIGITS} digits of a decimal`, 'Lower its `scale`, or keep it as text'];
  return sharedObstacle(field);
}

export async function openConnection(em: EntityManager): Promise<void> {
  const { url, syncUrl } = em.config.get('driverOptions') as { url?: string; syncUrl?: string };
  if (syncUrl || /^(https?|libsql):/.test(url ?? em.config.get('dbName') ?? ''))
    throw new ConfigurationError('MikroORM', 'a remote libSQL database is not supported', 'Name a file in `dbName`');
  keepDoubleDigits(em.getPlatform());
  // This fails if the app brought a Kysely dialect of its own, whose faults are not known.
  await em.getConnection().getNativeClient();
}
