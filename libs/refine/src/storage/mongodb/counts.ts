import type { Hop } from '../../contract/query.js';
import { type Document, holding } from './driver.js';
import { linkOf, type Pipelines } from './pipelines.js';

/** The stored keys (`_id`) of some parents, each with the `count` of its related documents. Those with none may be missing. */
export async function relatedCounts(
  pipelines: Pipelines,
  { relation, where }: Hop,
  parents: readonly unknown[],
): Promise<Document[]> {
  if (relation.owning || relation.inverse.targetKey) {
    const stages: Document[] = [{ $match: holding('_id', parents) }];
    const count = await pipelines.counted({ relation, where }, stages);
    return pipelines.run(relation.owner.metadata, [...stages, { $project: { count } }]);
  }
  return pipelines.run(relation.target.metadata, [
    { $match: holding(linkOf(relation).foreignField, parents) },
    ...(await pipelines.countsByKey({ relation, where })),
    { $match: holding('_id', parents) },
  ]);
}
