import { isAsyncFunction } from 'node:util/types';

const promising = new WeakSet<object>();

/** Calls a function of the app's, and notes if it returns a promise. */
export function callNoted<A extends unknown[], R>(work: (...args: A) => R, ...args: A): R {
  const result = work(...args);
  if (typeof (result as Partial<PromiseLike<unknown>> | undefined)?.then === 'function') promising.add(work);
  return result;
}

/** Whether a function is `async`, or has returned a promise to `callNoted`. */
export function returnsPromises(work: object | undefined): boolean {
  return work !== undefined && (promising.has(work) || isAsyncFunction(work));
}
