import type { OutputRecord } from '../../contract/hooks.js';
import { emptyQuery } from '../../contract/query-input.js';
import type { Row } from '../../contract/values.js';
import type { RecordCheck } from '../requests.js';
import type { Call, KeyedScope } from './call.js';
import { nestedChildren } from './nested-children.js';
import { read } from './read.js';

/** Binds a transport's precondition to the record that it is about. */
export function checkOf(
  call: Call,
  scope: KeyedScope,
  id: unknown,
  precondition: RecordCheck | undefined,
): ((locked?: Row) => Promise<void>) | undefined {
  return precondition && ((locked) => runCheck(call, scope, () => id, precondition, locked));
}

/** Shows a record to a check. The id is asked for only if the check looks at the record. */
export function runCheck(
  call: Call,
  scope: KeyedScope,
  id: () => unknown,
  check: RecordCheck,
  locked?: Row,
): Promise<void> {
  return check(
    async () => currentRecord(call, scope, await id(), locked),
    async () => nestedChildren(call.pipeline.call(call.actor), scope, await id()),
  );
}

/** It takes a call of its own, as a read may show other fields than the write that is under way. */
async function currentRecord(
  { pipeline, actor }: Call,
  scope: KeyedScope,
  id: unknown,
  locked?: Row,
): Promise<OutputRecord> {
  const call = pipeline.call(actor);
  await call.access.demand(scope.resource, 'read');
  return read(call, scope, id, emptyQuery(), locked);
}
