import type { IncomingMessage } from 'node:http';
import { LRUCache } from 'lru-cache';
import type { ImportProgress } from '#wire';
import { badBody, badQuery } from '../../contract/errors.js';
import type { Exchange, Reply, Route } from '../http-api.js';

/** Long enough that nobody guesses another caller's. */
export const IMPORT_ID = /^[\w-]{16,64}$/;

/** How far one import has come, and whether it may go on. */
export class Progress {
  done = 0;
  total = 0;

  /** `whyStopped` gives a reason once the import must not go on. One that `isCancellable` has stored nothing by then. */
  constructor(
    readonly isCancellable: boolean,
    private readonly whyStopped: () => string | undefined,
  ) {}

  throwIfStopped(): void {
    const reason = this.whyStopped();
    if (reason) throw badBody(reason);
  }
}

/** The imports of this process that their callers have named, so as to follow or cancel them with other requests. */
export class RunningImports {
  readonly #running = new Map<string, Progress>();
  /** A cancel may overtake its import, so it is kept whether or not that has begun. */
  readonly #cancelled = new LRUCache<string, true>({ max: 1_000 });

  readonly routes: Route[] = [
    { name: 'importProgress', method: 'GET', path: '_imports/:id', handle: async (exchange) => this.#tell(exchange) },
    {
      name: 'cancelImport',
      method: 'DELETE',
      path: '_imports/:id',
      repeatable: true,
      handle: async (exchange) => this.#cancel(exchange),
    },
  ];

  /** Runs an import, which `id` names if it is given. */
  async track<T>(exchange: Exchange, id: string | undefined, work: (progress: Progress) => Promise<T>): Promise<T> {
    const key = id === undefined ? undefined : keyOf(exchange, id);
    const { socket } = exchange.request.raw ?? (exchange.request as unknown as IncomingMessage);
    if (key && !exchange.call.storage.canUndo(exchange.resource))
      throw badQuery('importId', `the store of ${exchange.resource.name} cannot undo a write, as a cancel would need`);
    const progress = new Progress(key !== undefined, () => {
      if (key && this.#cancelled.has(key)) return 'The import was cancelled, and nothing was stored';
      return socket.destroyed ? 'The client left before the import was done' : undefined;
    });
    if (key) this.#running.set(key, progress);
    try {
      return await work(progress);
    } finally {
      if (key && this.#running.get(key) === progress) this.#running.delete(key);
    }
  }

  #tell(exchange: Exchange): Reply {
    exchange.refuseRest();
    const progress = this.#running.get(keyOf(exchange, String(exchange.id)));
    const { done = 0, total = 0 } = progress ?? {};
    const body: ImportProgress = { running: progress !== undefined, done, total };
    return { body, headers: { 'Cache-Control': 'no-store' } };
  }

  #cancel(exchange: Exchange): Reply {
    const reply = this.#tell(exchange);
    this.#cancelled.set(keyOf(exchange, String(exchange.id)), true);
    return reply;
  }
}

function keyOf({ call }: Exchange, id: string): string {
  if (!IMPORT_ID.test(id)) throw badQuery('importId', 'it must be 16 to 64 random letters, digits, "-" or "_"');
  return `${id} ${String(call.actor.caller.user?.sub)}`;
}
