import { ConfigurationError } from '../contract/errors.js';
import { type Operation, type OperationOptions, OPERATIONS } from '../contract/resource-options.js';
import type { Resource } from '../contract/resource.js';
import { suggest } from '../contract/suggest.js';
import { optionsDeclaredOn } from './declarations.js';
import { mayGuard, onlyDocuments } from './guards.js';
import type { EntitySource } from './members.js';

/** The operation that another is a form of, and whose settings it inherits. */
const BASE: Partial<Record<Operation, Operation>> = {
  count: 'list',
  aggregate: 'list',
  export: 'list',
  createMany: 'create',
  import: 'create',
  updateMany: 'update',
  deleteMany: 'delete',
  restore: 'delete',
};

const READS: readonly Operation[] = ['list', 'read', 'count', 'aggregate', 'export'];

export function operationsOf(
  { className, options, metadata }: EntitySource,
  hasKey: boolean,
  softDeletes: boolean,
): Map<Operation, OperationOptions> {
  const given = options.operations || {};
  const list = Array.isArray(given) ? (given as Operation[]) : undefined;
  const settings = (list ? {} : given) as Record<string, OperationOptions | boolean | undefined>;
  const path = `${className}.operations`;
  for (const name of list ?? Object.keys(settings)) {
    if (!OPERATIONS.includes(name as Operation))
      throw new ConfigurationError(
        path,
        `"${name}" is not an operation.${suggest(name, OPERATIONS)}`,
        `Use: ${OPERATIONS.join(', ')}`,
      );
    if (settings[name] === true)
      throw new ConfigurationError(
        path,
        `\`${name}: true\` says nothing, as a map leaves every operation on`,
        'To serve only some, give a list',
      );
  }
  const readOnly = Boolean(metadata?.view || metadata?.virtual || metadata?.readonly);
  const possible = OPERATIONS.filter((operation) => {
    if (!hasKey) return READS.includes(operation) && operation !== 'read';
    return readOnly ? READS.includes(operation) : operation !== 'restore' || softDeletes;
  });
  const operations = new Map<Operation, OperationOptions>();
  for (const operation of possible) {
    const own = settings[operation];
    const base = settings[BASE[operation] ?? ''];
    if (list ? !list.includes(operation) : (own ?? base) === false) continue;
    const [inherited, added] = [(base || {}) as OperationOptions, (own || {}) as OperationOptions];
    operations.set(operation, {
      groups: added.groups ?? inherited.groups,
      decorators: [...(inherited.decorators ?? []), ...(added.decorators ?? [])],
    });
  }
  return operations;
}

/**
 * Whether a route of `from` may do an operation on `target`. It may not when the operation is off, or when guards are
 * all that protect it and that route does not run them. GraphQL and MCP have no such route, and give no `from`.
 */
export function isOpenFrom(
  from: Pick<Resource, 'options'> | undefined,
  target: Resource,
  operation: Operation,
): boolean {
  const settings = target.operations.get(operation);
  if (!settings) return false;
  if (target.access) return from !== undefined || rulesReplaceGuards(target, operation);
  const passed: readonly unknown[] = from?.options.decorators || [];
  const guarding = [...(target.options.decorators || []), ...(settings.decorators ?? [])];
  return guarding.every((decorator) => passed.includes(decorator) || onlyDocuments(decorator));
}

/**
 * A guard gives way only to a rule that is as specific as itself. The rules in `defaults` were not written with one
 * resource's guard in mind, nor was `write` with the guard of one operation.
 */
function rulesReplaceGuards({ entity, options, operations }: Resource, operation: Operation): boolean {
  const guardsOf = (name: Operation): unknown[] => operations.get(name)?.decorators?.filter(mayGuard) ?? [];
  const guards = guardsOf(operation);
  if (guards.length === 0 && !options.decorators) return true;
  const { access, decorators } = optionsDeclaredOn(entity) ?? {};
  if (guards.length === 0) return Boolean(access) || !(decorators || []).some(mayGuard);
  if (typeof access !== 'object') return false;
  const base = BASE[operation];
  const isInherited = base !== undefined && guardsOf(base).length === guards.length;
  return (access[operation] ?? (isInherited ? access[base] : undefined)) !== undefined;
}
