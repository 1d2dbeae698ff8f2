import { nextTurn } from '../../contract/pacing.js';
import { FORMAT_VERSION, type Transactions } from '../storage-api.js';
import { AuditTable, DIRECT } from './table.js';

const BATCH = 500;
const DAY_MS = 86_400_000;

/**
 * Deletes the entries that are more than `days` old, the oldest first. Each batch is one statement that names its rows,
 * so it holds few locks, and instances that pick the same rows do no harm.
 */
export async function deleteOldEntries(transactions: Transactions, days: number, stopping: AbortSignal): Promise<void> {
  // A newer release looks after its own entries.
  const where = { createdAt: { $lt: new Date(Date.now() - days * DAY_MS) }, formatVersion: { $lte: FORMAT_VERSION } };
  while (!stopping.aborted) {
    const em = transactions.fork();
    const old = await em.find(AuditTable, where, {
      ...DIRECT,
      fields: ['id'],
      orderBy: { createdAt: 'asc' },
      limit: BATCH,
    });
    if (old.length === 0) return;
    // If none goes, another instance is at work, or a trigger protects them.
    if ((await em.nativeDelete(AuditTable, { id: { $in: old.map(({ id }) => id) } }, DIRECT)) === 0) return;
    await nextTurn();
  }
}
