import type { ReachedOperand } from '../../contract/query.js';
import { groupBy } from '../../contract/values.js';
import { repeatingHops } from '../../query/metrics.js';
import type { Document } from './driver.js';
import { ifLinked, linkOf, type Pipelines } from './pipelines.js';

/**
 * The values of some operands, which need the stages that this adds. A path through a to-many relation repeats a
 * document for each related one, and its value is null where there is none.
 */
export async function inputsOf(
  pipelines: Pipelines,
  operands: readonly ReachedOperand[],
  stages: Document[],
): Promise<unknown[]> {
  const values = new Map<ReachedOperand, unknown>();
  const repeating = operands.filter((operand) => repeatingHops(operand).length > 0);
  for (const operand of operands)
    if (!repeating.includes(operand)) values.set(operand, await pipelines.reached(operand, stages));

  for (const [relation, sharing] of groupBy(repeating, ({ via }) => via[0]!.relation)) {
    const pipeline = await pipelines.targets(relation, sharing[0]!.via[0]!.where, true);
    const below = sharing.map((operand) => ({ ...operand, via: operand.via.slice(1) }));
    const inner = await inputsOf(pipelines, below, pipeline);
    pipeline.push({ $project: Object.fromEntries(inner.map((value, index) => [`value${index}`, value])) });
    const found = pipelines.name();
    stages.push(
      { $lookup: { from: relation.target.metadata.collection, ...linkOf(relation), pipeline, as: found } },
      { $unwind: { path: `$${found}`, preserveNullAndEmptyArrays: true } },
    );
    for (const [index, operand] of sharing.entries())
      values.set(operand, ifLinked(relation, { $ifNull: [`$${found}.value${index}`, null] }));
  }
  return operands.map((operand) => values.get(operand));
}
