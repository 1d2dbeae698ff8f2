import { TransactionContext } from '@mikro-orm/core';
import { logFailure } from '../../../contract/log.js';
import type { Resource } from '../../../contract/resource.js';
import { type Id, remember, type Row } from '../../../contract/values.js';
import { type Access, ALWAYS, idIn, idOf, NEVER, type Pipeline } from '../../core-api.js';
import { isFiltered, onPrimary, SharedSearches } from '../../storage-api.js';
import type { Subscriber } from './subscriber.js';

/** The rows that each subscriber may list. */
export type Audience = Map<Subscriber, ReadonlySet<Id>>;

/** Asks each subscriber's rules afresh, of the rows as the primary now has them. With a `transaction`, it looks from inside that. */
export async function audienceOf(
  pipeline: Pipeline,
  subscribers: Iterable<Subscriber>,
  resource: Resource,
  rows: readonly Row[],
  transaction?: unknown,
): Promise<Audience> {
  const audience: Audience = new Map();
  if (rows.length === 0) return audience;
  const { storage } = pipeline;
  const ids = new Set(rows.map((row) => idOf(resource, row)));
  const among = idIn(resource.id!, ids);
  const searches = new SharedSearches(storage);
  const sets = new Map<readonly Id[], ReadonlySet<Id>>();

  const listedBy = async ({ actor }: Subscriber): Promise<ReadonlySet<Id> | undefined> => {
    const { access } = pipeline.call(actor);
    const where = await access.readable(resource, 'list');
    if (where === NEVER || (await ownsNone(access, resource, rows))) return undefined;
    if (where === ALWAYS && !(await isFiltered(storage.transactions, resource))) return ids;
    const found = await searches.find({ resource, among, where });
    return found.length === ids.size ? ids : remember(sets, found, () => new Set(found));
  };

  await searches.forEach(subscribers, async (subscriber) => {
    const listed = await asSubscriber(pipeline, subscriber, resource, transaction, () => listedBy(subscriber));
    if (listed?.size) audience.set(subscriber, listed);
  });
  return audience;
}

/** Reads from the primary as part of a subscriber's own request. A failure ends its stream. */
export async function asSubscriber<T>(
  { storage: { transactions } }: Pipeline,
  subscriber: Subscriber,
  resource: Resource,
  transaction: unknown,
  work: () => Promise<T>,
): Promise<T | undefined> {
  try {
    return await subscriber.inOwnRequest(() => {
      if (!transactions.orm) return work();
      const em = transactions.em.fork();
      if (transaction) em.setTransactionContext(transaction);
      return TransactionContext.create(em, () => onPrimary(work));
    });
  } catch (error) {
    // It may have missed a change, and reads again once it has reconnected.
    logFailure(`A live subscriber to ${resource.name} was dropped`, error);
    subscriber.end();
    return undefined;
  }
}

/** Whether none of the rows is the subscriber's own. Most subscribers are other owners, and so need no query. */
async function ownsNone(access: Access, resource: Resource, rows: readonly Row[]): Promise<boolean> {
  return (await access.ownership.grants(resource)).some(({ owner, values = [], bypass }) => {
    if (owner.enforce === false || owner.via.length > 0 || bypass !== NEVER) return false;
    // A row that was written through a parent class lacks the fields of its own.
    if (rows.some((row) => row[owner.field.property] === undefined)) return false;
    // A column may compare without regard to case.
    const own = values.map((value) => String(value).toLowerCase());
    return !rows.some((row) => own.includes(String(row[owner.field.property]).toLowerCase()));
  });
}
