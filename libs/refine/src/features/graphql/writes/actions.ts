import { StreamableFile } from '@nestjs/common';
import { type ErrorCode, RefineException } from '../../../contract/errors.js';
import type { OutputRecord } from '../../../contract/hooks.js';
import type { QueryInput } from '../../../contract/query-input.js';
import type { Resource, ResourceAction } from '../../../contract/resource.js';
import { isObject } from '../../../contract/values.js';
import type { Unit } from '../../core-api.js';
import type { SelectedField } from '../documents/prepared.js';
import { bodyArgumentOf } from '../reads/arguments.js';
import type { Step } from '../step.js';
import { planAnswered, selectionOf } from './records.js';

const UNREADABLE: readonly ErrorCode[] = ['not_found', 'forbidden', 'unauthorized', 'method_not_allowed'];

export function planAction(resource: Resource, action: ResourceAction, field: SelectedField): Step {
  const data = bodyArgumentOf(field, 'input') ?? {};
  const run = async (unit: Unit, query?: QueryInput): Promise<unknown> => {
    const result = await unit.execute({
      resource,
      operation: 'action',
      action,
      input: { id: field.args.id, data, query },
    });
    if (!(result instanceof StreamableFile)) return result;
    result.getStream().destroy();
    throw new RefineException('unsupported', `${action.name} answers with a file. Call it by its REST route`);
  };
  // The schema promises a record, whatever else the method has returned without declaring it.
  const runForRecord = async (unit: Unit, query: QueryInput): Promise<OutputRecord> => {
    const result = await run(unit, query);
    return isObject(result) && 'id' in result
      ? (result as OutputRecord)
      : readAfter(unit, resource, field.args.id, query);
  };
  const step =
    action.on === 'record' && !action.output
      ? planAnswered(resource, selectionOf(field), [data], runForRecord)
      : { resource, queries: [], items: [data], run };
  // Only its result tells that it answers with a file.
  return { ...step, needsTransaction: true };
}

/** Only its id, if the action has removed the record or put it out of the caller's sight. */
async function readAfter(unit: Unit, resource: Resource, id: unknown, query: QueryInput): Promise<OutputRecord> {
  try {
    return await unit.execute({ resource, operation: 'read', input: { id, query } });
  } catch (error) {
    if (error instanceof RefineException && UNREADABLE.includes(error.code)) return { id } as OutputRecord;
    throw error;
  }
}
