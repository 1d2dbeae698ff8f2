import { badQuery } from '../../contract/errors.js';
import { isOverdue, nextTurn } from '../../contract/pacing.js';
import { emptyQuery, type QueryInput } from '../../contract/query-input.js';
import type { Query } from '../../contract/query.js';
import { chunksOf } from '../../contract/sizes.js';
import { explainFailure } from '../../storage/failures.js';
import type { ExportResult, OperationInput } from '../requests.js';
import type { Call, ResourceScope } from './call.js';
import { type Batches, ExportBatches } from './export-batches.js';
import { planList } from './list.js';

const BATCH_ROWS = 250;
/** Each row may bring many others, and a batch is bound by `limits.answerRows`. */
const BATCH_ROWS_WITH_CHILDREN = 100;
const PAGING = { page: 'page', offset: 'offset', limit: 'pageSize', cursor: 'cursor' } as const;

/** Every record that matches at one moment, in batches. The first is read at once, so that an early failure is the operation's own. */
export async function exportRecords(
  call: Call,
  scope: ResourceScope,
  { query: input = emptyQuery(), precondition }: OperationInput<'export'>,
): Promise<ExportResult> {
  const query = await planExport(call, scope, input);
  await precondition?.(() => countRows(call, query));
  const rest = inChunks(batchesOf(call, query, input.can));
  return { query, first: (await rest.next()).value!, rest };
}

async function planExport(call: Call, scope: ResourceScope, input: QueryInput): Promise<Query> {
  for (const [part, parameter] of Object.entries(PAGING)) {
    if (input[part as keyof typeof PAGING] !== undefined)
      throw badQuery(parameter, 'an export holds every matching row. Leave the paging parameters out');
  }
  const { query } = await planList(call, scope, { ...input, unpaged: true }, 'export');
  const { id, fields, limits } = scope.resource;
  const size = hasChildren(query) ? BATCH_ROWS_WITH_CHILDREN : BATCH_ROWS;
  // Without a key, only the values themselves keep the order the same from one batch to the next.
  const tieBreakers = (id ? [] : query.fields)
    .filter((field) => fields.includes(field) && !field.array && field.type !== 'json' && field.type !== 'embedded')
    .map((field) => ({ field, via: [], descending: false }));
  const limit = Math.max(1, Math.min(size, limits.pageSize));
  return { ...query, sort: [...query.sort, ...tieBreakers], limit, total: undefined };
}

function hasChildren({ includes }: Query): boolean {
  return includes.some(({ relation, query }) => relation.toMany || hasChildren(query));
}

async function countRows(call: Call, query: Query): Promise<number> {
  return (await call.storage.find({ ...query, sort: [], includes: [], offset: 0, limit: 0, total: 'exact' })).total!;
}

/** A batch of large records is too much for a writer to encode in one go. */
async function* inChunks(batches: Batches): Batches {
  for await (const batch of batches) {
    for (const records of batch.length > 0 ? chunksOf(batch) : [batch]) {
      yield records;
      if (isOverdue()) await nextTurn();
    }
  }
}

/** The later batches are read after `execute` has returned, so this translates errors itself. */
async function* batchesOf(call: Call, query: Query, can?: boolean): Batches {
  const { storage } = call;
  const batches = new ExportBatches(call, query, can);
  try {
    if (!storage.isInDatabase(query.resource)) return yield* batches.all();
    // Most exports are small, and need not wait for a snapshot.
    const whole = await batches.whole();
    if (whole) yield whole;
    else yield* storage.snapshots.through(query.resource.limits, batches.all());
  } catch (thrown) {
    throw explainFailure(thrown, false);
  }
}
