import { AsyncLocalStorage } from 'node:async_hooks';
import { RefineException } from '../contract/errors.js';
import type { Resource } from '../contract/resource.js';

/** Writes that are made in full, hooks included, and then rolled back. */
export class DryRuns {
  /** It is entered only in apps that have stores of their own, as on Node 20 that slows every promise. */
  readonly #uncovered = new AsyncLocalStorage<readonly Resource[]>();

  /** `uncovered` are the resources whose stores take no part in `transaction`. */
  async run<T>(
    transaction: (body: () => Promise<never>) => Promise<unknown>,
    uncovered: readonly Resource[],
    work: () => Promise<T>,
  ): Promise<T> {
    const rollback = new Error('A dry run is rolled back');
    let result!: T;
    try {
      await transaction(async () => {
        result = await (uncovered.length > 0 ? this.#uncovered.run(uncovered, work) : work());
        throw rollback;
      });
    } catch (error) {
      if (error !== rollback) throw error;
    }
    return result;
  }

  /** Refuses a hook's write that would outlast the dry run in which it is made. */
  demandCovered(resource: Resource): void {
    if (!this.#uncovered.getStore()?.includes(resource)) return;
    throw new RefineException(
      'unsupported',
      `This also writes to ${resource.name}, whose store would keep that, so it has no dry run`,
    );
  }
}
