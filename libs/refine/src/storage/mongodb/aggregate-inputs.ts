import type { Hop, ReachedOperand } from '../../contract/query.js';
import type { MappedResource, Relation } from '../../contract/resource.js';
import { groupBy } from '../../contract/values.js';
import type { Document } from './driver.js';
import { ifLinked, linkOf, type Pipelines } from './pipelines.js';

/** For this many documents, a `$lookup` each is as quick as making a table. */
const FEW_PARENTS = 32;
/** About how many entries of a table cost as much as one `$lookup`. */
const ENTRIES_PER_LOOKUP = 40;
/** A command may have 16 MB, and the rest of its pipeline needs room too. */
const MOST_BYTES = 8_000_000;
const MOST_ENTRIES = 200_000;

/**
 * Finds the values that an aggregate's paths have for each document. A `$lookup` takes about half a millisecond for each
 * document and hop, so where the related values are few enough, they are read once and go into the pipeline as a table.
 */
export class AggregateInputs {
  #room: number;

  constructor(
    private readonly pipelines: Pipelines,
    private readonly resource: MappedResource,
  ) {
    this.#room = Math.min(MOST_BYTES, resource.limits.answerBytes / 4);
  }

  /**
   * The values for the documents that pass `filter`, which need the stages that this adds. A path through a to-many
   * relation repeats a document for each related one, and its value is null where there is none.
   */
  async of(operands: readonly ReachedOperand[], filter: Document, stages: Document[]): Promise<unknown[]> {
    const hasHops = operands.some(({ via }) => via.length > 0);
    const enough = MOST_ENTRIES / ENTRIES_PER_LOOKUP;
    return this.#values(operands, stages, hasHops ? await this.#count(this.resource, [{ $match: filter }], enough) : 0);
  }

  /** `parents` is about how many documents go through the stages. */
  async #values(operands: readonly ReachedOperand[], stages: Document[], parents: number): Promise<unknown[]> {
    const values = new Map<ReachedOperand, unknown>();
    for (const [relation, sharing] of groupBy(operands, ({ via }) => via[0]?.relation)) {
      if (!relation) {
        for (const operand of sharing) values.set(operand, await this.pipelines.reached(operand, stages));
        continue;
      }
      const hop = sharing[0]!.via[0]!;
      const below = sharing.map((operand) => ({ ...operand, via: operand.via.slice(1) }));
      const found = this.pipelines.name();
      const table = parents > FEW_PARENTS ? await this.#table(hop, below, parents) : undefined;
      stages.push(table ? { $set: { [found]: table } } : await this.#lookUp(hop, below, found), {
        $unwind: { path: `$${found}`, preserveNullAndEmptyArrays: true },
      });
      for (const [index, operand] of sharing.entries())
        values.set(operand, ifLinked(relation, { $ifNull: [`$${found}.value${index}`, null] }));
    }
    return operands.map((operand) => values.get(operand));
  }

  async #lookUp({ relation, where }: Hop, below: readonly ReachedOperand[], as: string): Promise<Document> {
    const pipeline = await this.pipelines.targets(relation, where, true);
    // A table in here would be parsed again for each document.
    const values = await this.#values(below, pipeline, 0);
    pipeline.push({ $project: named(values) });
    return { $lookup: { from: relation.target.metadata.collection, ...linkOf(relation), pipeline, as } };
  }

  /** The expression for what `#lookUp` would find. Nothing if that is quicker, or if the table would not fit. */
  async #table({ relation, where }: Hop, below: readonly ReachedOperand[], parents: number): Promise<unknown> {
    const { pipelines } = this;
    const { target } = relation;
    const most = Math.min(parents * ENTRIES_PER_LOOKUP, MOST_ENTRIES);
    const pipeline = await pipelines.targets(relation, where, false);
    const targets = await this.#count(target, pipeline, most + 1);
    if (targets > most) return undefined;
    const values = await this.#values(below, pipeline, targets);
    pipeline.push(
      { $project: { _id: 0, key: `$${linkOf(relation).foreignField}`, found: named(values) } },
      { $unwind: '$key' },
      { $limit: MOST_ENTRIES + 1 },
    );
    const measuring = { $group: { _id: null, entries: { $sum: 1 }, bytes: { $sum: { $bsonSize: '$$ROOT' } } } };
    const [size] = await pipelines.run(target.metadata, [...pipeline, measuring]);
    const [entries, bytes] = [Number(size?.entries ?? 0), Number(size?.bytes ?? 0)];
    if (entries > MOST_ENTRIES || bytes > this.#room) return undefined;
    this.#room -= bytes;
    const byKey = { $group: { _id: '$key', found: { $addToSet: '$found' } } };
    return foundIn(await pipelines.run(target.metadata, [...pipeline, byKey]), relation);
  }

  async #count({ metadata }: MappedResource, stages: readonly Document[], most: number): Promise<number> {
    const [counted] = await this.pipelines.run(metadata, [...stages, { $limit: most }, { $count: 'count' }]);
    return Number(counted?.count ?? 0);
  }
}

function named(values: readonly unknown[]): Document {
  return Object.fromEntries(values.map((value, index) => [`value${index}`, value]));
}

function foundIn(table: readonly Document[], relation: Relation): unknown {
  // The server makes a hash table of a constant array. A key that is not in it gives -1, which is the last element.
  const at = (key: unknown): Document => ({
    $arrayElemAt: [
      { $literal: [...table.map(({ found }) => found), []] },
      { $indexOfArray: [{ $literal: table.map(({ _id }) => _id) }, key] },
    ],
  });
  const link = `$${linkOf(relation).localField}`;
  if (!relation.owning || !relation.toMany) return at({ $ifNull: [link, null] });
  return {
    $reduce: { input: { $ifNull: [link, []] }, initialValue: [], in: { $concatArrays: ['$$value', at('$$this')] } },
  };
}
