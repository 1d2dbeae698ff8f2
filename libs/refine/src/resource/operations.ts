import { ConfigurationError } from '../contract/errors.js';
import { type Operation, type OperationOptions, OPERATIONS } from '../contract/resource-options.js';
import type { Resource } from '../contract/resource.js';
import { suggest } from '../contract/suggest.js';
import { remember } from '../contract/values.js';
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
 * all that protect it and that route does not run them.
 */
export function isOpenFrom(
  from: Pick<Resource, 'options'> | undefined,
  target: Resource,
  operation: Operation,
): boolean {
  const settings = target.operations.get(operation);
  if (!settings) return false;
  if (target.access) return true;
  const passed: readonly unknown[] = from?.options.decorators || [];
  const guarding = [...(target.options.decorators || []), ...(settings.decorators ?? [])];
  return guarding.every((decorator) => passed.includes(decorator) || onlyDocuments(decorator));
}

const documenting = new WeakMap<object, boolean>();

/** Any metadata but Swagger's may be what a global guard looks for. */
function onlyDocuments(decorator: ClassDecorator | MethodDecorator): boolean {
  return remember(documenting, decorator, () => {
    const probe = class {
      handle(): void {}
    };
    const descriptor = Object.getOwnPropertyDescriptor(probe.prototype, 'handle')!;
    try {
      (decorator as ClassDecorator)(probe);
    } catch {
      (decorator as MethodDecorator)(probe.prototype, 'handle', descriptor);
    }
    const keys = [probe, descriptor.value as object].flatMap(
      (target) => Reflect.getOwnMetadataKeys(target) as unknown[],
    );
    return keys.length > 0 && keys.every((key) => typeof key === 'string' && key.startsWith('swagger/'));
  });
}
