import 'reflect-metadata';
import { AsyncLocalStorage } from 'node:async_hooks';
import { MetadataStorage } from '@mikro-orm/core';
import { vi } from 'vitest';

// Decorators record globally, and one file's classes must not be seen by the next file in the same worker.
vi.resetModules();
MetadataStorage.clear();

// On Node 20, each storage that has been entered slows every later promise, and each file's copy of our code brings its
// own. So those of earlier files are switched off. One that is still in use switches itself on again.
const worker = globalThis as { enteredStorages?: Set<AsyncLocalStorage<unknown>> };
if (!worker.enteredStorages) {
  const entered = (worker.enteredStorages = new Set());
  const run = Reflect.get(AsyncLocalStorage.prototype, 'run');
  AsyncLocalStorage.prototype.run = function (...args) {
    entered.add(this);
    return Reflect.apply(run, this, args);
  };
}
for (const storage of worker.enteredStorages) storage.disable();
worker.enteredStorages.clear();
