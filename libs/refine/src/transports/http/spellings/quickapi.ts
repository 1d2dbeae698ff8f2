import { readLimit, readOffset, type Readers, type Reading } from './reading.js';
import { readScope } from './scopes.js';

export const QUICKAPI: Readers = { skip: readOffset, take: readLimit };

/** Takes `<scope>[param]=value`. */
export function takeScopes(reading: Reading): void {
  for (const name of reading.unread.keys()) {
    if (reading.context.resource.parameters.scopes.has(name)) readScope(name, reading.take(name)!, reading);
  }
}
