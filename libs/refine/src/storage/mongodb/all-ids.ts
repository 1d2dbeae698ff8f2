import type { EntityManager } from '@mikro-orm/core';
import { IdList } from '../../contract/id-list.js';
import type { Id } from '../../contract/values.js';
import type { MappedQuery } from '../mapped-query.js';
import { Commands } from './commands.js';
import { collectionOf } from './driver.js';
import { journalOf } from './journal.js';
import { Ordering } from './ordering.js';
import { Pipelines } from './pipelines.js';
import { fromStored } from './values.js';

/** The ids of all the documents of a query, from one sorted pass over them. It needs a transaction. */
export async function allIdsOf(em: EntityManager, { resource, where, sort }: MappedQuery): Promise<IdList> {
  const commands = new Commands(em, resource.limits);
  const pipelines = new Pipelines(em, (metadata, pipeline) => commands.read(metadata, pipeline));
  const { filter, stages } = await pipelines.matching(resource, where);
  const sorting = (await Ordering.of(pipelines, sort)).stages(undefined);
  const pipeline = [{ $match: filter }, ...stages, ...sorting, { $project: { _id: 1 } }];
  return journalOf(em.getTransactionContext())!.read(async (session) => {
    const options = { session, allowDiskUse: true, batchSize: 5_000, maxTimeMS: resource.limits.statementMs };
    const ids = new IdList();
    for await (const { _id } of collectionOf(em, resource.metadata).aggregate(pipeline, options))
      ids.add(fromStored(resource.id!, _id, pipelines.platform) as Id);
    return ids;
  });
}
