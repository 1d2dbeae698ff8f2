import type { Client } from './pg.js';

/**
 * PostgreSQL answers the commit of a transaction in which a statement has failed by rolling it back, with no error. So a
 * hook that swallows such a failure would get a write acknowledged that is not kept.
 */
export function verifyCommits(client: Client): void {
  // Most connections never see an error, and pay nothing.
  client.connection.once('errorMessage', () => {
    const query = client.query.bind(client) as (...args: unknown[]) => Promise<{ command: string }>;
    const commit = async (...args: unknown[]): Promise<unknown> => {
      const result = await query(...args);
      if (result.command !== 'ROLLBACK') return result;
      throw new Error('The transaction was rolled back: a statement in it failed, and its error was swallowed');
    };
    // This is how Kysely commits. Any other caller may have passed a callback.
    client.query = ((...args: unknown[]) =>
      args[0] === 'commit' && args.length === 2 && Array.isArray(args[1])
        ? commit(...args)
        : query(...args)) as Client['query'];
  });
}
