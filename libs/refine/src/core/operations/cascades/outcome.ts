import type { LinkChange } from '../../../contract/events.js';
import type { KeyedResource } from '../../../contract/resource.js';
import { groupBy, type Id, type Row } from '../../../contract/values.js';
import { recordOf } from '../../records/record.js';
import type { Call } from '../call.js';
import { runHooks } from '../hooks.js';
import { type Affected, cascadesOf, type Plan } from './plan.js';
import { onBehalfOf } from './refusal.js';
import { runDeleteHooks } from './removal.js';

/** Tells the listeners and the `after` hooks what has come of a plan, once the app's own code has done the delete. */
export async function reportOutcome(call: Call, root: KeyedResource, { deleted, changed }: Plan): Promise<void> {
  const stored = (resource: KeyedResource, rows: readonly Affected[]): Promise<Map<Id, Row>> =>
    cascadesOf(call).rows(
      resource,
      rows.map(({ id }) => id),
    );
  for (const [resource, rows] of deleted) {
    const left = await stored(resource, rows);
    const gone = rows.filter(({ id }) => !left.has(id));
    await call.publish(gone.map(({ id, row }) => ({ type: 'deleted', resource, id, before: row })));
    await runDeleteHooks(call, root, resource, 'afterDelete', gone);
  }
  for (const [resource, all] of changed) {
    const after = await stored(resource, all);
    const rows = all.filter(({ id }) => after.has(id));
    await call.publish(
      rows.map((one) => {
        const { id, row: before } = one;
        return { type: 'updated', resource, id, before, after: after.get(id), links: linksOf(one) };
      }),
    );
    await onBehalfOf(root, { resource, effect: 'change', rows }, () =>
      runHooks(call, resource, 'afterUpdate', rows, ({ id, row }) => ({
        input: {},
        previous: recordOf(resource, row),
        record: recordOf(resource, after.get(id)!),
      })),
    );
  }
}

function linksOf({ ways }: Affected): LinkChange[] {
  const lost = ways.flatMap(({ edge, parent }) => (edge.kind === 'link' ? { relation: edge.relation, parent } : []));
  return [...groupBy(lost, ({ relation }) => relation)].map(([relation, group]) => ({
    relation,
    added: [],
    removed: group.map(({ parent }) => parent),
  }));
}
