import { remember } from '../../contract/values.js';

/** What is used of one of Kysely's connections to a server. */
export interface Session {
  executeQuery(query: { sql: string | object; parameters: unknown[]; queryId: object }): Promise<{ rows: unknown[] }>;
  collectSessionInfo(): Promise<void>;
  /** Does nothing while no statement runs. It opens a connection of its own, so it works when the pool is full. */
  cancelQuery(): Promise<void>;
}

/** A Kysely client or transaction. */
export interface SessionSource {
  getExecutor(): { provideConnection<T>(use: (session: Session) => Promise<T>): Promise<T> };
}

/** A cancellation that arrives between two statements is lost, so it is repeated this often. */
const REPEAT_MS = 250;

const backends = new WeakMap<Session, Backend>();

export function backendOf(session: Session): Backend {
  return remember(backends, session, () => new Backend(session));
}

/** The server's end of one connection, whose running statement can be cancelled. */
export class Backend {
  /** The work that took the connection last. Only that may cancel. */
  holder?: object;
  /** Set while a cancellation is on its way. The next holder must wait, or it could be hit. */
  cancelling?: Promise<void>;
  /** Replaces Kysely's way, where that would not reach the server. */
  sendCancel?: () => Promise<void>;
  #cancelledAt = -Infinity;

  constructor(private readonly session: Session) {}

  hold(holder: object | undefined): void {
    this.holder = holder;
    this.#cancelledAt = -Infinity;
  }

  /** Called on each tick by work that must stop. */
  cancelFor(holder: object, now: number): void {
    if (this.holder !== holder || now - this.#cancelledAt < REPEAT_MS) return;
    this.#cancelledAt = now;
    void this.cancel();
  }

  /** Never rejects, as the statement may have just ended. */
  cancel(): Promise<void> {
    const { session } = this;
    return (this.cancelling ??= (this.sendCancel?.() ?? session.collectSessionInfo().then(() => session.cancelQuery()))
      .catch(() => undefined)
      .finally(() => (this.cancelling = undefined)));
  }
}
