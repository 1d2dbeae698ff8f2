import type { Interruption } from '../../contract/errors.js';
import type { Limits } from '../../contract/limits.js';
import { requestContext } from '../../contract/log.js';
import type { Requester } from '../../contract/requester.js';
import { clientLeft, tookTooLong } from '../timeout.js';
import type { Backend } from './backend.js';
import { Watched } from './ticker.js';

/** The call that the running code is part of. */
export function currentStoreCall(): StoreCall | undefined {
  return requestContext.getStore()?.storeCall as StoreCall | undefined;
}

/** One call of a store outside a transaction. Its statements are cancelled when its time is up, or its client has left. */
export class StoreCall extends Watched {
  /** Why it was stopped. */
  failure?: Interruption;
  readonly #deadline: number;
  readonly #backends: Backend[] = [];
  #controller?: AbortController;
  #reject?: (error: unknown) => void;

  constructor(
    private readonly limits: Limits,
    private readonly reading: boolean,
    private readonly requester: Requester | undefined,
  ) {
    super();
    this.#deadline = performance.now() + limits.statementMs;
  }

  /** For a driver that takes one. It is made on demand, as it costs more than all the rest. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.failure) this.#controller.abort(this.failure);
    return this.#controller.signal;
  }

  run<T>(work: () => Promise<T>): Promise<T> {
    if (this.reading && this.requester?.isAbandoned) return Promise.reject(clientLeft());
    const { request, actor } = requestContext.getStore() ?? {};
    const outcome = requestContext.run({ request, actor, requester: this.requester, storeCall: this }, work);
    this.watch();
    return new Promise((resolve, reject) => {
      // A write may yet succeed, so only the server's answer ends it.
      if (this.reading) this.#reject = reject;
      outcome.then(
        (result) => {
          this.#end();
          resolve(result);
        },
        (error: Error) => {
          this.#end();
          reject(this.failure ?? error);
        },
      );
    });
  }

  /** Notes a connection that it has taken. */
  use(backend: Backend): void {
    if (backend.holder === this) return;
    backend.hold(this);
    this.#backends.push(backend);
  }

  check(now: number): void {
    if (this.failure === undefined) {
      if (now >= this.#deadline) this.failure = tookTooLong(this.limits, !this.reading);
      else if (this.reading && this.requester?.isAbandoned) this.failure = clientLeft();
      else return;
      this.#reject?.(this.failure);
      this.#controller?.abort(this.failure);
    }
    for (const backend of this.#backends) backend.cancelFor(this, now);
  }

  /** An idle connection must not keep the result alive. */
  #end(): void {
    this.unwatch();
    this.#reject = undefined;
    for (const backend of this.#backends) if (backend.holder === this) backend.hold(undefined);
  }
}
