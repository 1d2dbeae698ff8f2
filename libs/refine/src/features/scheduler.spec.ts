import { Logger } from '@nestjs/common';
import { afterEach, expect, it, vi } from 'vitest';
import { Scheduler } from './scheduler.js';

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

it('logs a failure, and runs the task again', async () => {
  const logged = vi.spyOn(Logger.prototype, 'error').mockImplementation(() => undefined);
  const scheduler = new Scheduler();
  const run = vi.fn().mockRejectedValueOnce(new Error('down')).mockResolvedValue(undefined);
  scheduler.add({ name: 'Tidying', everyMs: 1, run });
  scheduler.start();
  await vi.waitUntil(() => run.mock.calls.length > 1);
  await scheduler.stop();
  expect(logged.mock.calls.map(([message]) => message)).toEqual(['Tidying failed']);
});

it('tells a running task to stop, waits for it, and does not run it twice at once', async () => {
  const scheduler = new Scheduler();
  const events: string[] = [];
  const task = scheduler.add({
    name: 'Tidying',
    everyMs: 1,
    async run(stopping) {
      events.push('started');
      await new Promise((resolve) => stopping.addEventListener('abort', () => setImmediate(resolve)));
      events.push('ended');
    },
  });
  scheduler.start();
  await vi.waitUntil(() => events.length > 0);
  await task.runIfDue();
  await scheduler.stop();
  expect(events).toEqual(['started', 'ended']);
});

it('lets requests run a task once in each period', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const run = vi.fn().mockResolvedValue(undefined);
  const task = new Scheduler().add({ name: 'Tidying', everyMs: 1000, run });
  const runs: number[] = [];
  for (const ms of [0, 999, 1]) {
    vi.setSystemTime(Date.now() + ms);
    await task.runIfDue();
    runs.push(run.mock.calls.length);
  }
  expect(runs).toEqual([1, 1, 2]);
});
