import { inspect } from 'node:util';
import type { EntityManager } from '@mikro-orm/core';
import { badQuery, pastLimit, quoted } from '../../contract/errors.js';
import type { Condition } from '../../contract/query.js';
import type { MappedResource } from '../../contract/resource.js';
import type { MappedQuery } from '../mapped-query.js';
import { Commands, keysIn } from './commands.js';
import { type Document, holding } from './driver.js';
import { keysOf } from './operands.js';
import { isPlainSort } from './ordering.js';
import { Pipelines } from './pipelines.js';

/** Under `$nor` it is its filter again. The ORM would rewrite a plain object, and lets an instance through to the driver. */
class Complement {
  constructor(readonly filter: Document) {}

  /** The key of the ORM's result cache is JSON, in which all regular expressions would be alike. */
  toJSON(): string {
    return inspect(this.filter, { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: Infinity });
  }

  toBSON(): Document[] {
    return [{ $nor: [this.filter] }];
  }
}

/** A condition as the ORM takes one. What needs a lookup becomes the keys that pass it. */
export async function mongoWhereOf(em: EntityManager, resource: MappedResource, where: Condition): Promise<object> {
  const { limits, metadata } = resource;
  const commands = new Commands(em, limits);
  const pipelines = new Pipelines(em, (target, pipeline) => commands.read(target, pipeline));
  const { filter, stages } = await pipelines.matching(resource, where);
  if (stages.length === 0) return { $nor: new Complement(filter) };
  const keys = [{ $limit: limits.answerRows + 1 }, { $project: { _id: 1 } }];
  const found = await commands.read(metadata, [{ $match: filter }, ...stages, ...keys]);
  if (found.length > limits.answerRows)
    throw pastLimit('Too many rows match through a relation for this route', 'answerRows', limits);
  return { $nor: new Complement(holding('_id', keysIn(found))) };
}

/** `em.find` can sort only in MongoDB's own order. */
export function mongoOrderOf(em: EntityManager, { sort }: Pick<MappedQuery, 'sort'>): object[] {
  return sort.map((term) => {
    if (isPlainSort(term, em.getPlatform())) return { [keysOf(term).join('.')]: term.descending ? 'desc' : 'asc' };
    const problem = 'may be null, is a decimal, a bigint or a time with a fraction, or is in a related record';
    throw badQuery('sort', `on MongoDB this route cannot sort by ${quoted(term.field.name)}, which ${problem}`);
  });
}
