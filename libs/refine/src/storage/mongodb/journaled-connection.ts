import type { MongoConnection } from '@mikro-orm/mongodb';
import type { ClientSession } from 'mongodb';
import { isPlainObject } from '../../contract/values.js';
import { areAmong } from './commands.js';
import type { Document } from './driver.js';
import { changedMeanwhile } from './failures.js';
import { type Journal, keptJournalOf } from './journal.js';
import { keepLevels } from './levels.js';

type Method = (...args: unknown[]) => Promise<unknown>;

const READS = ['find', 'aggregate', 'countDocuments'];
const INSERTS = ['insertOne', 'insertMany'];
const CHANGES = ['updateMany', 'bulkUpdateMany', 'deleteMany'];

/**
 * Sends what the ORM does in the module's transactions through their journals, and gives it nested transactions.
 * It has no option for either, so its connection is wrapped. The app's other transactions run as before.
 */
export function keepJournals(connection: MongoConnection): void {
  const methods = connection as unknown as Record<string, Method>;
  for (const name of [...READS, ...INSERTS, ...CHANGES]) {
    const method = methods[name]!.bind(connection);
    methods[name] = (...args): Promise<unknown> => {
      // The context is an argument of a write, and an option of a read.
      const contextIn = (arg: unknown): unknown => (READS.includes(name) && isPlainObject(arg) ? arg.ctx : arg);
      const at = args.findIndex((arg) => keptJournalOf(contextIn(arg)));
      if (at < 0) return method(...args);
      const given = args[at];
      const journal = keptJournalOf(contextIn(given))!;
      const run = (ctx: ClientSession): Promise<unknown> =>
        method(...args.with(at, isPlainObject(given) ? { ...given, ctx } : ctx));
      if (READS.includes(name)) return journal.read(run);
      // An upsert would make another key the second time.
      if (args[at + 1] === true) journal.markUnrepeatable();
      return INSERTS.includes(name) ? journal.write(run) : change(journal, connection, args, run);
    };
  }
  keepLevels(connection);
}

/**
 * An update or a delete was decided on what the transaction had seen, so it is refused if that has changed. While it
 * waits, documents may still drop out of its filter, as its caller is told how many it met.
 */
function change(
  journal: Journal,
  connection: MongoConnection,
  [entity, where]: unknown[],
  run: (session: ClientSession) => Promise<unknown>,
): Promise<unknown> {
  const filter = Array.isArray(where)
    ? { $or: where.map((one: unknown) => (isPlainObject(one) ? one : { _id: one })) }
    : (where as Document);
  let seen: Document[] | undefined;
  const attempt = async (session: ClientSession, mayDropOut: boolean): Promise<unknown> => {
    const found = await connection
      .getCollection(entity as string)
      .find(filter, { session })
      .toArray();
    if (seen && !(areAmong(found, seen) && (mayDropOut || found.length === seen.length))) throw changedMeanwhile();
    seen = found;
    return run(session);
  };
  return journal.write(
    (session) => attempt(session, true),
    (session) => attempt(session, false),
  );
}
