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

/** Runs the periodic work of all features. A task never overlaps itself, and never keeps the process alive. */
export class Scheduler {
  readonly #tasks: ScheduledTask[] = [];
  readonly #stopping = new AbortController();

  /** Call it from a feature's `setup` or `start`. */
  add(task: PeriodicTask): ScheduledTask {
    const scheduled = new ScheduledTask(task, this.#stopping.signal);
    this.#tasks.push(scheduled);
    return scheduled;
  }

  start(): void {
    for (const task of this.#tasks) void task.repeat();
  }

  /** Resolves when no task is running any more. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    for (const task of this.#tasks) await task.running;
  }
}

export class ScheduledTask {
  running?: Promise<void>;
  #startedAt = 0;

  constructor(
    private readonly task: PeriodicTask,
    private readonly stopping: AbortSignal,
  ) {}

  /** Lets a request do the work on a serverless host, where timers do not run. Call it outside any transaction. */
  async runIfDue(): Promise<void> {
    // The clock may also have been set back.
    if (!this.running && Math.abs(Date.now() - this.#startedAt) >= this.task.everyMs) await this.#runOnce();
  }

  async repeat(): Promise<void> {
    const { everyMs } = this.task;
    for (let ms = Math.min(everyMs, FIRST_RUN_MS); await this.#pause(ms); ms = everyMs) await this.#runOnce();
  }

  /** Tells whether to go on. */
  #pause(ms: number): Promise<boolean> {
    return sleep(ms, true, { signal: this.stopping, ref: false }).catch(() => false);
  }

  #runOnce(): Promise<void> {
    return (this.running ??= this.#run().finally(() => (this.running = undefined)));
  }

  async #run(): Promise<void> {
    this.#startedAt = Date.now();
    try {
      await this.task.run(this.stopping);
    } catch (error) {
      logFailure(`${this.task.name} failed`, error);
    }
  }
}
