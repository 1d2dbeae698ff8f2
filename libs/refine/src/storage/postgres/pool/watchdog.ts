import { requestContext } from '../../../contract/log.js';
import type { Client, Pool } from '../../../patches/pg-pool.js';

/** Time is counted in ticks of the event loop, so that a process which was itself stalled does not blame the server. */
const TICKS_IN_TIMEOUT = 12;
const TICKS_BEFORE_ASKING = 4;

const SESSIONS = `select pid, state, pid = pg_backend_pid() as own, pg_is_in_recovery() as replica from pg_stat_activity`;

interface Session {
  pid: number;
  state: string | null;
  own: boolean;
  replica: boolean;
}

/** How long a client has waited for an answer. */
interface Wait {
  /** What the client had received when it fell silent. */
  bytes: number;
  ticks: number;
  /** The server has said once already that it has no statement of this client. */
  wasIdle?: boolean;
}

/**
 * Breaks the connections of a server that has gone without closing them, which TCP would take many minutes to notice.
 * A slow statement is just as silent, so the server is asked on a new connection, and if it is at work nothing is broken.
 */
export class Watchdog {
  readonly #clients = new Set<Client>();
  readonly #waits = new WeakMap<Client, Wait>();
  #onTick?: () => void;

  constructor(
    private readonly pool: Pool,
    private readonly checkedOut: ReadonlySet<Client>,
    private readonly timeoutMs: number,
  ) {}

  start(): void {
    this.pool.on('connect', (client: Client) => this.#clients.add(client));
    this.pool.on('remove', (client: Client) => this.#clients.delete(client));
    const tick = (): void => (this.pool.ending && this.checkedOut.size === 0 ? clearInterval(timer) : this.#tick());
    // The first request may be what made the pool, and the timer must not hold on to it.
    const timer = requestContext.run({}, () => setInterval(tick, this.timeoutMs / TICKS_IN_TIMEOUT).unref());
  }

  #tick(): void {
    const silent = [...this.checkedOut].filter((client) => this.#ticksWaited(client) >= TICKS_BEFORE_ASKING);
    if (this.#onTick) this.#onTick();
    else if (silent.length > 0) void this.#examine(silent);
  }

  #ticksWaited(client: Client): number {
    const wait = this.#waits.get(client);
    const bytes = bytesReadBy(client);
    if (!client.readyForQuery && wait?.bytes === bytes) return ++wait.ticks;
    this.#waits.set(client, { bytes, ticks: 0 });
    return 0;
  }

  async #examine(silent: Client[]): Promise<void> {
    const { Client, options } = this.pool;
    // The password is not enumerable.
    const probe = new Client({ ...options, password: options.password, connectionTimeoutMillis: 0 });
    const readBefore = new Map([...this.#clients, ...this.checkedOut].map((client) => [client, bytesReadBy(client)]));
    const wasHeard = (client: Client): boolean => bytesReadBy(client) > (readBefore.get(client) ?? 0);
    const sessions = await Promise.race([sessionsSeenBy(probe), this.#afterTicks(TICKS_IN_TIMEOUT)]);
    // An answer that was on its way gets the time to arrive.
    await this.#afterTicks(1);
    this.#onTick = undefined;

    const isAlive = [probe, ...this.#clients, ...this.checkedOut].some(wasHeard);
    const lost = isAlive
      ? silent.filter((client) => !wasHeard(client) && this.#isUnknown(client, probe, sessions))
      : [...this.checkedOut];
    if (sessions) void probe.end();
    else probe.connection.stream.destroy();
    for (const client of silent) this.#waits.get(client)!.ticks = -TICKS_IN_TIMEOUT;
    if (lost.length === 0) return;
    // The idle ones have most likely gone the same way, and cost little to replace.
    const idle = [...this.#clients].filter((client) => !this.checkedOut.has(client));
    for (const { connection } of [...idle, ...lost])
      connection.stream.destroy(Object.assign(new Error('The database does not answer'), { code: 'ETIMEDOUT' }));
  }

  #afterTicks(ticks: number): Promise<undefined> {
    return new Promise((resolve) => {
      this.#onTick = (): void => {
        if (--ticks === 0) resolve(undefined);
      };
    });
  }

  /** Whether a server that is alive knows nothing of the statement that a client waits for. */
  #isUnknown(client: Client, probe: Client, sessions: Session[] = []): boolean {
    // A pooler makes up the process ids that it tells its clients.
    const own = sessions.find((session) => session.own && session.pid === probe.processID);
    if (!own) return false;
    const session = sessions.find(({ pid }) => pid === client.processID);
    // After a failover the session is not there. But one address may lead to any of several replicas.
    if (!session) return !own.replica;
    return session.state?.startsWith('idle') === true && this.#wasIdleBefore(client);
  }

  /** A long statement may still be on its way there, so it is given until the next time. */
  #wasIdleBefore(client: Client): boolean {
    const wait = this.#waits.get(client)!;
    const { wasIdle = false } = wait;
    wait.wasIdle = true;
    return wasIdle;
  }
}

async function sessionsSeenBy(probe: Client): Promise<Session[] | undefined> {
  try {
    await probe.connect();
    return (await probe.query<Session>(SESSIONS)).rows;
  } catch {
    return undefined;
  }
}

function bytesReadBy({ connection }: Client): number {
  return connection.stream.bytesRead;
}
