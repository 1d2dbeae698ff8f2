/**
 * MongoDB has no savepoints, so the module notes a transaction's writes and repeats them. MikroORM has no hook that sees
 * a command with its transaction or that can replace `begin`, so its connection is wrapped, and the driver's session too.
 *
 * Tried on: MikroORM 7.2.1 and 7.2.16, mongodb 7.6.0 and 7.10.1.
 */
import type { MongoConnection } from '@mikro-orm/mongodb';
import type { ClientSession } from 'mongodb';
import { isPlainObject } from '../contract/values.js';

type Method = (...args: unknown[]) => Promise<unknown>;

export type TransactionMethods = Pick<MongoConnection, 'begin' | 'commit' | 'rollback'>;

/** One call of the ORM's connection. */
export interface OrmCommand {
  kind: 'read' | 'insert' | 'change';
  entity: unknown;
  /** The filter of a change, or a list of filters or keys. */
  where: unknown;
  isUpsert: boolean;
  /** Sends it in this session. It may be sent again. */
  run: (session: ClientSession) => Promise<unknown>;
}

/** Each method's kind, and which argument is its transaction context or the options that hold it. */
const COMMANDS: Record<string, [kind: OrmCommand['kind'], index: number]> = {
  find: ['read', 2],
  countDocuments: ['read', 2],
  aggregate: ['read', 2],
  insertOne: ['insert', 2],
  insertMany: ['insert', 2],
  updateMany: ['change', 3],
  bulkUpdateMany: ['change', 3],
  deleteMany: ['change', 2],
};

/** Hands `intercept` the commands of each transaction for which `find` has something. Others run as before. */
export function interceptCommands<T>(
  connection: MongoConnection,
  find: (context: unknown) => T | undefined,
  intercept: (found: T, command: OrmCommand) => Promise<unknown>,
): void {
  const methods = connection as unknown as Record<string, Method>;
  for (const [name, [kind, index]] of Object.entries(COMMANDS)) {
    const method = methods[name]!.bind(connection);
    methods[name] = (...args): Promise<unknown> => {
      const given = args[index];
      const found = find(isPlainObject(given) ? given.ctx : given);
      if (!found) return method(...args);
      const run = (ctx: ClientSession): Promise<unknown> =>
        method(...args.with(index, isPlainObject(given) ? { ...given, ctx } : ctx));
      return intercept(found, { kind, entity: args[0], where: args[1], isUpsert: args[index + 1] === true, run });
    };
  }
}

export function replaceTransactionMethods(
  connection: MongoConnection,
  replace: (original: TransactionMethods) => TransactionMethods,
): void {
  const begin = connection.begin.bind(connection);
  const commit = connection.commit.bind(connection);
  const rollback = connection.rollback.bind(connection);
  Object.assign(connection, replace({ begin, commit, rollback }));
}

/** Stands in for a session, and tells of each command that the driver sends with it. A nested one cannot end it. */
export function observedSession(session: ClientSession, nested: boolean, onCommand: () => void): ClientSession {
  return new Proxy(session, {
    get(target, key): unknown {
      // The driver asks this for every command.
      if (key === 'inTransaction') onCommand();
      return nested && key === 'endSession' ? (): void => undefined : Reflect.get(target, key);
    },
  });
}
