import { setTimeout as sleep } from 'node:timers/promises';
import { logFailure } from '../contract/log.js';

/** A task first runs this soon at the latest, so that a process that is restarted often still gets to it. */
const FIRST_RUN_MS = 60_000;

export interface PeriodicTask {
  /** Names it in the log, as in "Cleaning up files". */
  readonly name: string;
  /** The pause between the end of one run and the start of the next. */
  readonly everyMs: number;
  /** Every instance of the app runs it, perhaps at the same time. A long run should end early once `stopping` aborts. */
  run(stopping: AbortSignal): Promise<unknown>;
}

/** Runs the periodic work of all features, outside any request. It never keeps the process alive. */
export class Scheduler {
  readonly #tasks: PeriodicTask[] = [];
  readonly #stopping = new AbortController();
  #loops: Promise<void>[] = [];

  add(task: PeriodicTask): void {
    this.#tasks.push(task);
  }

  start(): void {
    this.#loops = this.#tasks.map((task) => this.#repeat(task));
  }

  /** Resolves when no task is running any more. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    await Promise.all(this.#loops);
  }

  async #repeat(task: PeriodicTask): Promise<void> {
    const { signal } = this.#stopping;
    const pause = (ms: number): Promise<boolean> => sleep(ms, true, { signal, ref: false }).catch(() => false);
    for (let ms = Math.min(task.everyMs, FIRST_RUN_MS); await pause(ms); ms = task.everyMs) {
      try {
        await task.run(signal);
      } catch (error) {
        logFailure(`${task.name} failed`, error);
      }
    }
  }
}
