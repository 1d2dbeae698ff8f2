import type { ClientSession } from 'mongodb';
import { keysIn } from './commands.js';
import { type Documents, holding } from './driver.js';

/** The keys of the documents at any depth below some others, in a collection whose field `name` holds the parent. */
export async function keysBelow(
  documents: Documents,
  name: string,
  parents: readonly unknown[],
  session: ClientSession,
): Promise<unknown[]> {
  const from = documents.collectionName;
  const pipeline = [
    { $match: holding(name, parents) },
    { $limit: 1 },
    {
      $graphLookup: {
        from,
        startWith: { $literal: parents },
        connectFromField: '_id',
        connectToField: name,
        as: 'below',
      },
    },
    { $unwind: '$below' },
    { $project: { _id: '$below._id' } },
  ];
  return keysIn(await documents.aggregate(pipeline, { session }).toArray());
}
