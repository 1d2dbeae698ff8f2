import type { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';

/** What is used of `pg`, which is the app's package and not ours. */
export interface Client extends EventEmitter {
  processID: number;
  readyForQuery: boolean;
  connectionParameters: { query_timeout: number | false; ssl: boolean | object };
  connection: EventEmitter & { stream: Socket };
  connect(): Promise<unknown>;
  query: <T>(text: string) => Promise<{ command: string; rows: T[] }>;
  /** The pool sets it anew each time that it lends the client. */
  release: (error?: unknown) => void;
  end(): Promise<void>;
}

/** A client's end of the protocol. */
export interface Wire {
  describe: () => void;
}

interface Query {
  callback?: (error: Error | null) => void;
  prepare(wire: Wire): void;
  handleDataRow(message: { fields: readonly (string | null)[] }): void;
}

export type Borrower = (error: Error | undefined, client: Client | undefined, done: (error?: unknown) => void) => void;

export interface Pool extends EventEmitter {
  Client: (new (options: object) => Client) & { Query: new (config: object) => Query };
  options: { max: number; connectionTimeoutMillis?: number; password?: unknown };
  idleCount: number;
  waitingCount: number;
  ending: boolean;
  connect: (borrower?: Borrower) => Promise<Client> | undefined;
}

export function isPool(client: unknown): client is Pool {
  return typeof client === 'object' && client !== null && 'connect' in client && 'idleCount' in client;
}

/** A pooler greets its clients with a process id of its own making. */
export async function hasPooler(pool: Pool): Promise<boolean> {
  const client = await pool.connect()!;
  const { rows } = await client
    .query<{ pid: number }>('select pg_backend_pid() as pid')
    .finally(() => client.release());
  return rows[0]!.pid !== client.processID;
}
