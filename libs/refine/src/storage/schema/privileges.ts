import type { MikroORM } from '@mikro-orm/core';
import { ConfigurationError } from '../../contract/errors.js';
import type { Resource } from '../../contract/resource.js';
import { requiredOwnTables } from '../own-tables.js';
import { hasWrites, type UsedTable } from './used-tables.js';

export type Privilege = 'select' | 'insert' | 'update' | 'delete';

export interface NeededPrivileges {
  table: UsedTable;
  privileges: readonly Privilege[];
}

/** An audit log may be append-only, and what documents need depends on the operations of their resources. */
const FEWER: Record<string, readonly Privilege[]> = {
  refine_audit: ['select', 'insert'],
  refine_documents: ['select'],
};

/** What the features cannot do without on the module's own tables. An app that writes nothing may have a read-only role. */
export function neededPrivileges(
  orm: MikroORM,
  resources: readonly Resource[],
  tables: readonly UsedTable[],
): NeededPrivileges[] {
  const own = requiredOwnTables(orm);
  const writes = resources.some(hasWrites);
  return tables
    .filter(({ metadata }) => own.includes(metadata))
    .map((table) => ({
      table,
      privileges: writes ? (FEWER[table.name] ?? ['select', 'insert', 'update', 'delete']) : ['select'],
    }));
}

export function missingPrivileges(grants: readonly string[]): ConfigurationError {
  return new ConfigurationError(
    'MikroORM',
    'its database user lacks privileges on the tables of a feature that is on',
    `As their owner, run \`${grants.join('; ')}\``,
  );
}
