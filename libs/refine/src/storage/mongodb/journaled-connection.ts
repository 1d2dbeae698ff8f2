import type { MongoConnection } from '@mikro-orm/mongodb';
import type { ClientSession } from 'mongodb';
import { isPlainObject } from '../../contract/values.js';
import { interceptCommands, type OrmCommand, replaceTransactionMethods } from '../../patches/mongodb-connection.js';
import { areAmong } from './commands.js';
import type { Document } from './driver.js';
import { changedMeanwhile } from './failures.js';
import { type Journal, keptJournalOf } from './journal.js';
import { withSavepoints } from './savepoints.js';

/**
 * Sends what the ORM does in the module's transactions through their journals, and gives it nested transactions.
 * The app's other transactions run as before.
 */
export function keepJournals(connection: MongoConnection): void {
  interceptCommands(connection, keptJournalOf, (journal, command) => {
    if (command.kind === 'read') return journal.read(command.run);
    // An upsert would make another key the second time.
    if (command.isUpsert) journal.markUnrepeatable();
    return command.kind === 'insert' ? journal.write(command.run) : change(journal, connection, command);
  });
  replaceTransactionMethods(connection, withSavepoints);
}

/**
 * An update or a delete was decided on what the transaction had seen, so it is refused if that has changed. While it
 * waits, documents may still drop out of its filter, as its caller is told how many it met.
 */
function change(journal: Journal, connection: MongoConnection, { entity, where, run }: OrmCommand): Promise<unknown> {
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
