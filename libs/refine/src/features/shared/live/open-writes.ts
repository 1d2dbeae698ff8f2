import type { Resource } from '../../../contract/resource.js';
import { remember } from '../../../contract/values.js';
import type { Transactions } from '../../storage-api.js';

/** How much of one transaction is told id by id. */
export const MOST_ROWS = 10_000;
const MOST_BATCHES = 500;

interface OpenWrite<Overflow> {
  resources: Set<Resource>;
  rows: number;
  batches: number;
  overflow?: Overflow;
}

export interface WriteHandlers<Overflow> {
  /** Makes what takes a transaction's changes once they are too many to keep as they are. */
  newOverflow(): Overflow;
  committed(overflow: Overflow): unknown;
  /** The answer to the commit was lost, so the resource may or may not have changed. */
  inDoubt(resource: Resource): unknown;
}

/** Follows the transactions that have changes to tell of. */
export class OpenWrites<Overflow> {
  readonly #writes = new WeakMap<object, OpenWrite<Overflow>>();

  constructor(
    private readonly transactions: Transactions,
    private readonly handlers: WriteHandlers<Overflow>,
  ) {}

  /** That of the running transaction, if it has outgrown the bound. */
  get overflow(): Overflow | undefined {
    const { outermost } = this.transactions;
    return outermost && this.#writes.get(outermost)?.overflow;
  }

  /** Counts some changes of the running transaction. If they are past the bound, it gives where they must go. */
  count(resource: Resource, rows: number): Overflow | undefined {
    const { transactions, handlers } = this;
    const { outermost } = transactions;
    if (!outermost) return undefined;
    const write = remember(this.#writes, outermost, (): OpenWrite<Overflow> => {
      return { resources: new Set(), rows: 0, batches: 0 };
    });
    if (!write.resources.has(resource)) transactions.whenInDoubt(() => handlers.inDoubt(resource));
    write.resources.add(resource);
    write.rows += rows;
    if (!write.overflow && (write.rows > MOST_ROWS || ++write.batches > MOST_BATCHES)) {
      const overflow = (write.overflow = handlers.newOverflow());
      transactions.afterOutermostCommit(() => handlers.committed(overflow));
    }
    return write.overflow;
  }
}
