import { ConfigurationError } from '../../contract/errors.js';
import type { Store } from '../../contract/own-store.js';
import type { Operation } from '../../contract/resource-options.js';
import type { Field, Resource } from '../../contract/resource.js';

const WRITES = {
  create: ['create', 'createMany', 'import'],
  update: ['update', 'updateMany', 'restore'],
  delete: ['delete', 'deleteMany'],
} satisfies Record<string, Operation[]>;

/** Stops the boot when a resource asks for what its store cannot do. */
export function checkStore({ className, operations, fields, softDelete }: Resource, store: Store): void {
  const path = `${className}.store`;
  if (typeof store.find !== 'function')
    throw new ConfigurationError(path, 'it has no find()', "Give a `Store`, the class of one, or 'documents'");
  for (const [method, uses] of Object.entries(WRITES) as [keyof typeof WRITES, Operation[]][]) {
    const needed = method === 'delete' && softDelete ? 'update' : method;
    const operation = uses.find((use) => operations.has(use));
    if (!operation || typeof store[needed] === 'function') continue;
    throw new ConfigurationError(
      path,
      `the resource serves \`${operation}\`, but its store has no ${needed}()`,
      "Add the method, or leave the operation out, as in `operations: ['list', 'read']`",
    );
  }
  for (const field of fields) {
    refusePatterns(`${className}.${field.property}`, field);
    if (!field.options.file || store.transaction) continue;
    throw new ConfigurationError(
      `${className}.${field.property}`,
      'a file is checked after its record is written, which this store cannot undo',
      'Give the store a transaction(), or remove `file`',
    );
  }
}

function refusePatterns(path: string, { operators, type, shape }: Field): void {
  if (operators.includes('match') || operators.includes('nmatch')) {
    throw new ConfigurationError(
      path,
      "a caller's regular expression would run in the app's own process, and could stall it",
      'Remove `match` and `nmatch` from `operators`',
    );
  }
  if (type === 'embedded') for (const inner of shape!.fields) refusePatterns(`${path}.${inner.property}`, inner);
}
