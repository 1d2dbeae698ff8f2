import type { OutputRecord } from '../../../contract/hooks.js';
import type { Resource } from '../../../contract/resource.js';
import { isObject, type Row, toArray } from '../../../contract/values.js';
import type { Unit } from '../../core-api.js';
import type { AskedQuery } from '../step.js';
import type { Branch, RecordSelection } from './selection.js';

/** All the queries of a selection, for the limits to count. */
export function queriesOf({ query, extras }: RecordSelection, use: AskedQuery['use']): AskedQuery[] {
  return [{ input: query, use }, ...extras.map((extra): AskedQuery => ({ input: extra.query, use: 'read' }))];
}

/** Reads what aliases select besides, and puts it in the records. Each alias takes one read, however many records. */
export async function addExtras(
  unit: Unit,
  resource: Resource,
  selection: RecordSelection,
  records: OutputRecord | readonly OutputRecord[],
): Promise<void> {
  const { batchItems } = resource.limits;
  for (const { trail, query: own } of selection.extras) {
    const query = { ...own, deleted: selection.query.deleted };
    // A record that the caller cannot read has only its id.
    const readable = toArray(records).filter((record) => trail[0]!.relation.name in record);
    for (let start = 0; start < readable.length; start += batchItems) {
      const some = readable.slice(start, start + batchItems);
      const found = Array.isArray(records)
        ? await unit.execute({ resource, operation: 'readMany', input: { ids: some.map(({ id }) => id), query } })
        : await unit.execute({ resource, operation: 'read', input: { id: some[0]!.id, query } });
      copyBranch(some, found, trail);
    }
  }
}

/** Follows the trail in both trees, matching records by id, and copies what is at its end. */
function copyBranch(targets: unknown, sources: unknown, [branch, ...rest]: readonly Branch[]): void {
  const { relation, slot } = branch!;
  const byId = new Map(recordsIn(sources).map((record) => [record.id, record]));
  for (const target of recordsIn(targets)) {
    const related = byId.get(target.id)?.[relation.name];
    if (rest.length > 0) copyBranch(target[slot], related, rest);
    // The record may have been deleted since the first read.
    else if (relation.name in target) target[slot] = related ?? [];
  }
}

function recordsIn(value: unknown): Row[] {
  return [value].flat().filter(isObject);
}
