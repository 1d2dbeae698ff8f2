import type { EntityManager } from '@mikro-orm/core';
import type { Match, MatchQuery } from '../../contract/matches.js';
import { isOverdue, mapPaced, nextTurn } from '../../contract/pacing.js';
import type { MappedResource } from '../../contract/resource.js';
import type { Id } from '../../contract/values.js';
import { Commands } from './commands.js';
import type { Document } from './driver.js';
import { Pipelines, SCRATCH } from './pipelines.js';
import { fromStored } from './values.js';

/** The key of the document that the pipeline started from. */
const ROOT = `${SCRATCH}.root`;

/** Answers one query with one pipeline, which has a facet for each test. */
export async function matchesOf(em: EntityManager, resource: MappedResource, query: MatchQuery): Promise<Match[]> {
  const { among, via, tests, limit } = query;
  const commands = new Commands(em, resource.limits);
  const pipelines = new Pipelines(em, (metadata, pipeline) => commands.read(metadata, pipeline));
  const start = await pipelines.matching(resource, among);
  const pipeline: Document[] = [{ $match: start.filter }, ...start.stages, { $set: { [ROOT]: '$_id' } }];
  for (const { relation, where } of via) {
    const target = await pipelines.unwound(relation, where, pipeline);
    pipeline.push({ $replaceWith: { $mergeObjects: [`$${target}`, { [SCRATCH]: { root: `$${ROOT}` } }] } });
  }
  const tested = via.at(-1)?.relation.target ?? resource;
  const facets: Document[][] = [];
  for (const { condition } of tests) {
    if (isOverdue()) await nextTurn();
    const { filter, stages } = await pipelines.matching(tested, condition, undefined, true);
    facets.push([
      { $match: filter },
      ...stages,
      ...(limit ? [{ $limit: limit }] : []),
      { $group: { _id: `$${ROOT}` } },
    ]);
  }
  const [found] = await commands.read(resource.metadata, [
    ...pipeline,
    { $facet: Object.fromEntries(facets.map((facet, at) => [`t${at}`, facet])) },
  ]);
  return mapPaced(tests, ({ number }, at) => ({
    ids: (found![`t${at}`] as Document[]).map(({ _id }) => fromStored(resource.id!, _id, pipelines.platform) as Id),
    numbers: [number],
  }));
}
