import type { OutputRecord } from '../../contract/hooks.js';
import { emptyQuery } from '../../contract/query-input.js';
import type { Precondition } from '../requests.js';
import type { Call, KeyedScope } from './call.js';
import { read } from './read.js';

/** Binds a transport's precondition to the record that it is about. */
export function checkOf(
  call: Call,
  scope: KeyedScope,
  id: unknown,
  precondition: Precondition | undefined,
): (() => Promise<void>) | undefined {
  return precondition && (() => precondition(() => currentRecord(call, scope, id)));
}

/** It takes a call of its own, as a read may show other fields than the write that is under way. */
export async function currentRecord({ pipeline, actor }: Call, scope: KeyedScope, id: unknown): Promise<OutputRecord> {
  const call = pipeline.call(actor);
  await call.access.demand(scope.resource, 'read');
  return read(call, scope, id, emptyQuery());
}
