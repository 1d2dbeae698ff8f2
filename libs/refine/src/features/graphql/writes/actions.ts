import { StreamableFile } from '@nestjs/common';
import { RefineException } from '../../../contract/errors.js';
import type { OutputRecord } from '../../../contract/hooks.js';
import type { QueryInput } from '../../../contract/query-input.js';
import type { Resource, ResourceAction } from '../../../contract/resource.js';
import type { Unit } from '../../core-api.js';
import type { SelectedField } from '../documents/prepared.js';
import { bodyArgumentOf } from '../reads/arguments.js';
import type { Step } from '../step.js';
import { planAnswered, selectionOf } from './records.js';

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
  const step =
    action.on === 'record' && !action.output
      ? planAnswered(resource, selectionOf(field), [data], (unit, query) => run(unit, query) as Promise<OutputRecord>)
      : { resource, queries: [], items: [data], run };
  // Only its result tells that it answers with a file.
  return { ...step, needsTransaction: true };
}
