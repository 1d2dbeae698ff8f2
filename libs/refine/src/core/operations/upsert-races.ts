import { setTimeout as sleep } from 'node:timers/promises';
import { type ErrorCode, RefineException } from '../../contract/errors.js';
import type { Resource } from '../../contract/resource.js';
import { remember } from '../../contract/values.js';
import { explainFailure } from '../../storage/failures.js';
import type { Actor } from '../actor.js';
import type { Call } from './call.js';

const MOST_RESTARTS = 30;
const LONGEST_PAUSE_MS = 100;
/** A surrounding transaction keeps its connection and its locks, which may be the very ones that the others wait for. */
const IN_TRANSACTION = { waitMs: 2_000, restarts: 3 };

/** For each resource, the end of the last write that has asked for a key. */
const lastWrites = new WeakMap<Resource, Map<string, Promise<void>>>();

interface Restartable {
  /** Whose request it is. An upsert by a hook is another actor's. */
  actor: Actor;
  lost?: { resource: Resource; error: unknown };
}

const restartable = new WeakMap<object, Restartable>();

/**
 * Runs a write of some unique keys after this process's earlier writes of any of them, so that it finds their rows and
 * cannot deadlock with them. `write` may end its turn early, once it has committed.
 */
export async function inTurn<T>(
  { storage: { transactions } }: Call,
  resource: Resource,
  keys: readonly string[],
  write: (endTurn: () => void) => Promise<T>,
): Promise<T> {
  const { statementMs } = resource.limits;
  // On one connection, transactions take turns as it is.
  const inTransactionMs = transactions.limiter.isServer ? Math.min(IN_TRANSACTION.waitMs, statementMs) : 0;
  const waitMs = transactions.active ? inTransactionMs : statementMs;
  const last = remember(lastWrites, resource, () => new Map<string, Promise<void>>());
  const earlier = new Set(keys.flatMap((key) => last.get(key) ?? []));
  let endTurn!: () => void;
  const turn = new Promise<void>((resolve) => (endTurn = resolve));
  for (const key of keys) last.set(key, turn);
  try {
    if (earlier.size > 0 && waitMs > 0) await waitAtMost(waitMs, Promise.all(earlier));
    return await write(endTurn);
  } finally {
    endTurn();
    for (const key of keys) if (last.get(key) === turn) last.delete(key);
  }
}

/** After that the write goes ahead, and the database decides. */
async function waitAtMost(ms: number, others: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([others, new Promise((resolve) => (timer = setTimeout(resolve, ms)))]);
  clearTimeout(timer);
}

/** What one attempt at an upsert has seen. */
export interface Attempt {
  /** How many of its keys it has not found. */
  missing: number;
}

/** Repeats an upsert whose new rows another request has inserted since it looked. If no more are found, that was not the cause. */
export async function repeatOnRace<T>(
  call: Call,
  resource: Resource,
  write: (attempt: Attempt) => Promise<T>,
): Promise<T> {
  let attempt: Attempt = { missing: 0 };
  for (let missing = Infinity; ; missing = attempt.missing) {
    try {
      return await restartOnConflict(call, resource, () => write((attempt = { missing: 0 })));
    } catch (error) {
      if (!hasCode(error, 'unique_violation') || attempt.missing >= missing) throw error;
    }
  }
}

/**
 * Starts a transaction that upserts again when it has lost a deadlock, as one with another instance or with an import.
 * Those that lost take turns.
 */
export async function restartOnConflict<T>(call: Call, resource: Resource, transaction: () => Promise<T>): Promise<T> {
  if (!call.storage.canUndo(resource)) return transaction();
  try {
    return await transaction();
  } catch (error) {
    if (!isConflict(error)) throw error;
    const { outermost } = call.storage.transactions;
    const around = outermost && restartable.get(outermost);
    if (around?.actor !== call.actor) return restart(call, resource, transaction);
    around.lost = { resource, error };
    throw error;
  }
}

/**
 * A transaction around a whole request, which starts again when one of the request's own upserts has lost a deadlock.
 * Repeating only the upsert would keep the locks taken before it, and MySQL has undone the whole transaction anyway.
 */
export async function restartableTransaction<T>(call: Call, work: () => Promise<T>): Promise<T> {
  const { transactions } = call.storage;
  if (transactions.active) return transactions.run(work);
  let around: Restartable | undefined;
  const transaction = (): Promise<T> =>
    transactions.run(async () => {
      restartable.set(transactions.outermost!, (around = { actor: call.actor }));
      const result = await work();
      // A batch that is not atomic has told it as the failure of its items.
      if (around.lost) throw around.lost.error;
      return result;
    });
  try {
    return await transaction();
  } catch (error) {
    if (!around?.lost) throw error;
    return restart(call, around.lost.resource, transaction);
  }
}

function restart<T>(call: Call, resource: Resource, transaction: () => Promise<T>): Promise<T> {
  const { active } = call.storage.transactions;
  const mostRestarts = active ? IN_TRANSACTION.restarts : MOST_RESTARTS;
  return inTurn(call, resource, active ? [] : ['restart'], async () => {
    // The database's own limit on a wait for a lock is a conflict too.
    const deadline = performance.now() + resource.limits.statementMs;
    for (let restarts = 1; ; restarts++) {
      try {
        return await transaction();
      } catch (error) {
        if (!isConflict(error) || restarts === mostRestarts || performance.now() > deadline) throw error;
        await sleep(Math.random() * LONGEST_PAUSE_MS);
      }
    }
  });
}

export function isConflict(error: unknown): boolean {
  return hasCode(error, 'write_conflict');
}

function hasCode(thrown: unknown, code: ErrorCode): boolean {
  const error = explainFailure(thrown, true);
  return error instanceof RefineException && error.code === code;
}
