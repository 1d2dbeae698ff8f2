import type { EntitySchema, MikroORM } from '@mikro-orm/core';
import { ConfigurationError } from '../../contract/errors.js';
import type { Resource } from '../../contract/resource.js';
import { remember } from '../../contract/values.js';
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

const added = new WeakMap<MikroORM, { table: string; privilege: Privilege }[]>();

/** Makes the boot check for a privilege that only an option of a feature needs. */
export function requirePrivilege(orm: MikroORM, { meta }: Pick<EntitySchema, 'meta'>, privilege: Privilege): void {
  remember(added, orm, () => []).push({ table: meta.tableName, privilege });
}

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
    .map((table) => {
      const usual: readonly Privilege[] = writes
        ? (FEWER[table.name] ?? ['select', 'insert', 'update', 'delete'])
        : ['select'];
      const more = (added.get(orm) ?? []).filter((one) => one.table === table.name).map(({ privilege }) => privilege);
      return { table, privileges: [...usual, ...more] };
    });
}

export function missingPrivileges(grants: readonly string[]): ConfigurationError {
  return new ConfigurationError(
    'MikroORM',
    'its database user lacks privileges on the tables of a feature that is on',
    `As their owner, run \`${grants.join('; ')}\``,
  );
}
