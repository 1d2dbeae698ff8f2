import { requestContext } from '../../contract/log.js';

const TICK_MS = 50;

const running: Watched[] = [];
let timer: NodeJS.Timeout | undefined;

/** Work that is looked at on each tick of one shared timer. Most of it ends before the first, and so costs no timer. */
export abstract class Watched {
  /** Its place among the running. A set that every request entered and left would slow the garbage collector. */
  #index = -1;

  abstract check(now: number): void;

  protected watch(): void {
    this.#index = running.push(this) - 1;
    // The timer must not hold on to the request that happened to start it.
    timer ??= requestContext.run({}, () => setInterval(tick, TICK_MS).unref());
  }

  protected unwatch(): void {
    const last = running.pop()!;
    if (last === this) return;
    running[this.#index] = last;
    last.#index = this.#index;
  }
}

function tick(): void {
  const now = performance.now();
  for (const work of running.slice()) work.check(now);
  if (running.length > 0) return;
  clearInterval(timer);
  timer = undefined;
}
