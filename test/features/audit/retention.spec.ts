import { afterAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { type PeriodicTask, Scheduler } from '../../../libs/refine/src/features/scheduler.js';
import { isWrite, startApp, useApp } from '../../support/index.js';
import { admin, entry, helpdesk } from './helpdesk.js';

const add = vi.spyOn(Scheduler.prototype, 'add');
afterAll(() => add.mockRestore());
const isRetention = ({ name }: PeriodicTask): boolean => name === 'Deleting old audit entries';
const daysAgo = (days: number): object => ({ createdAt: new Date(Date.now() - days * 86_400_000) });

it('keeps entries for ever unless told otherwise', async () => {
  await (await startApp(helpdesk())).close();
  expect(add.mock.calls.flat().filter(isRetention)).toEqual([]);
});

it.each([0, 1.5, '30'])('stops the boot for a retention period of %j', async (days) => {
  const options = helpdesk({ refine: { audit: { retentionDays: days as number } } });
  await expect(startApp(options)).rejects.toThrow(/retentionDays.*whole number of days/s);
});

describe('a retention period', () => {
  let task: PeriodicTask;
  const setup = (): unknown => (task = add.mock.calls.flat().findLast(isRetention)!);
  const app = useApp(helpdesk({ refine: { audit: { retentionDays: 30 } }, setup }));
  const run = (stopping = new AbortController().signal) => task.run(stopping);
  const stored = () => app.db.column('RefineAuditEntry', 'id');

  beforeEach(async () => {
    await app.reset();
    const old = Array.from({ length: 1_100 }, (_, index) => entry(index + 4, daysAgo(30.1)));
    const kept = [entry(1, daysAgo(29.9)), entry(2), entry(3, { ...daysAgo(99), formatVersion: 2 })];
    await app.db.load('RefineAuditEntry', [...kept, ...old]);
  });

  it('deletes older entries in batches, but not those of a newer release', async () => {
    await run();
    expect(app.statements.filter(isWrite)).toHaveLength(3);
    expect(await stored()).toEqual(['1', '2', '3']);
    expect((await app.get('/_audit', admin)).body.total).toBe(2);
  });

  it('may run several times at once, as it does on several instances', async () => {
    await Promise.all([run(), run(), run()]);
    expect(await stored()).toEqual(['1', '2', '3']);
  });

  it('ends when the app stops', async () => {
    await run(AbortSignal.abort());
    expect(await stored()).toHaveLength(1_103);
  });
});
