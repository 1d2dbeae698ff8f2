import { expect } from 'vitest';
import type { TestApp } from './app.js';
import type { Answer } from './http-client.js';

/** Expects a refusal that leaves the database exactly as it was, and gives its body. */
export async function expectRefusal(app: TestApp, status: number, send: () => Promise<Answer>) {
  const before = await app.db.everything();
  const answer = await send();
  expect(answer.status, answer.text).toBe(status);
  expect(await app.db.everything()).toEqual(before);
  return answer.body;
}

/** Expects a success, and gives its `data`. */
export async function dataOf(sent: Promise<Answer>) {
  const answer = await sent;
  expect(answer.status, answer.text).toBeLessThan(300);
  return answer.body?.data;
}

export const idsOf = (records: { id: unknown }[]) => records.map(({ id }) => id);
