import { emptyQuery } from '../../../contract/query-input.js';
import type { Resource } from '../../../contract/resource.js';
import type { SelectedField } from '../documents/prepared.js';
import type { Step } from '../step.js';
import { argumentOf } from './arguments.js';
import { addExtras, queriesOf } from './extra-queries.js';
import { RecordSelection } from './selection.js';

export function planRecord(resource: Resource, field: SelectedField): Step {
  const selection = new RecordSelection({ ...emptyQuery(), deleted: argumentOf(field, 'deleted') }, [field]);
  return {
    resource,
    queries: queriesOf(selection, 'read'),
    slots: selection.slots,
    async run(unit) {
      const input = { id: field.args.id, query: selection.query };
      const record = await unit.execute({ resource, operation: 'read', input });
      if (selection.extras.length > 0) await addExtras(unit, resource, selection, record);
      return record;
    },
  };
}
