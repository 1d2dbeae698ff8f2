import { isOrdered } from '../../query/selection.js';
import type { MappedInclude } from '../mapped-query.js';
import { type Document, holding } from './driver.js';
import { Ordering } from './ordering.js';
import { linkOf, type Pipelines, SCRATCH } from './pipelines.js';

const PARENT = `${SCRATCH}.parent`;
const PLACE = `${SCRATCH}.place`;

/** The stored keys of some parents (`parent`) and of their children (`child`), each parent's in order. */
export async function childLinks(
  pipelines: Pipelines,
  include: MappedInclude,
  parents: readonly unknown[],
  most: number,
): Promise<Document[]> {
  const { relation, query } = include;
  if (query.limit === 0) return [];
  const byKey = [{ field: relation.target.id, via: [], descending: false }];
  const order =
    query.sort.length === 0 && isOrdered(relation)
      ? [{ $sort: { [PLACE]: 1 } }]
      : (await Ordering.of(pipelines, query.sort.length > 0 ? query.sort : byKey)).stages();
  return pipelines.run((relation.owning ? relation.owner : relation.target).metadata, [
    ...(await childrenOf(pipelines, include, parents)),
    ...(await pipelines.targets(relation, query.where, true)),
    ...order,
    { $group: { _id: `$${PARENT}`, child: { $firstN: { input: '$_id', n: Math.min(query.limit ?? most, most) } } } },
    { $unwind: '$child' },
    { $limit: most },
    { $project: { _id: 0, parent: '$_id', child: 1 } },
  ]);
}

/** Gives each child once for each of its parents. */
async function childrenOf(
  pipelines: Pipelines,
  { relation }: MappedInclude,
  parents: readonly unknown[],
): Promise<Document[]> {
  const { localField, foreignField } = linkOf(relation);
  if (relation.inverse?.targetKey) {
    const parent = { from: relation.owner.metadata.collection, localField: foreignField, foreignField: localField };
    return [
      { $match: holding(foreignField, await pipelines.valuesOf(relation.owner, localField, parents)) },
      { $lookup: { ...parent, pipeline: [{ $project: { _id: 1 } }], as: PARENT } },
      { $set: { [PARENT]: { $first: `$${PARENT}._id` } } },
    ];
  }
  if (!relation.owning) {
    return [
      { $match: holding(foreignField, parents) },
      { $set: { [PARENT]: `$${foreignField}` } },
      { $unwind: `$${PARENT}` },
      { $match: holding(PARENT, parents) },
    ];
  }
  return [
    { $match: holding('_id', parents) },
    { $project: { key: `$${localField}` } },
    { $unwind: { path: '$key', includeArrayIndex: 'place' } },
    { $lookup: { from: relation.target.metadata.collection, localField: 'key', foreignField, as: 'child' } },
    { $unwind: '$child' },
    { $replaceWith: { $mergeObjects: ['$child', { [SCRATCH]: { parent: '$_id', place: '$place' } }] } },
  ];
}
