import { once } from 'node:events';
import { connect } from 'node:net';
import type { Client } from '../../../patches/pg-pool.js';
import { backendOf, type Session } from '../../limits/backend.js';

const CANCEL_REQUEST_CODE = 80_877_102;
const TIMEOUT_MS = 3_000;

/** What `pg` keeps of where a client is connected, and of the key that the server gave it. */
type KeyedClient = Client & { host: string; port: number; secretKey: number };

/**
 * Kysely cancels with `pg_cancel_backend`, which needs the real process id and a free connection. A pooler gives neither,
 * but it forwards the protocol's own CancelRequest.
 */
export async function cancelThroughPooler(session: Session, checkedOut: readonly Client[]): Promise<void> {
  // Kysely does not tell a session's client. It is the one that this statement makes busy.
  const idle = checkedOut.filter(({ readyForQuery }) => readyForQuery);
  const answer = session.executeQuery({ sql: 'select pg_backend_pid() as pid', parameters: [], queryId: {} });
  const client = idle.find(({ readyForQuery }) => !readyForQuery) as KeyedClient | undefined;
  // Whatever has failed here will fail the holder's own statement, which also gives the connection back.
  const { rows } = await answer.catch(() => ({ rows: [] }));
  const [row] = rows as { pid: number }[];
  if (client && row && row.pid !== client.processID) backendOf(session).sendCancel = () => sendCancelRequest(client);
}

async function sendCancelRequest(client: KeyedClient): Promise<void> {
  if (client.readyForQuery) return;
  const { host, port, processID, secretKey } = client;
  const message = Buffer.alloc(16);
  [message.length, CANCEL_REQUEST_CODE, processID, secretKey].forEach((value, at) =>
    message.writeInt32BE(value, at * 4),
  );
  // A name may stand for several poolers, and only this one knows the key.
  const socket = host.startsWith('/')
    ? connect(`${host}/.s.PGSQL.${port}`)
    : connect(port, client.connection.stream.remoteAddress ?? host);
  socket.setTimeout(TIMEOUT_MS, () => socket.destroy());
  // PgBouncer drops a request whose sender has closed, so the other end closes first.
  socket.resume().write(message);
  await once(socket, 'close');
}
