import type { LiveMessage } from '#wire';
import { isRefusal } from '../../../../contract/errors.js';
import { isOverdue, nextTurn } from '../../../../contract/pacing.js';
import type { Id } from '../../../../contract/values.js';
import type { Pipeline } from '../../../core-api.js';
import { asSubscriber } from '../../../shared/live/audience.js';
import type { EventWriter, Subscriber } from '../../../shared/live/subscriber.js';
import { formatError } from '../../errors.js';
import type { Selection } from './selection.js';

const RECORDS_PER_READ = 100;

/** Turns a subscriber's events, which hold only ids, into the results of one subscription. */
export class Subscription implements EventWriter {
  #queue = Promise.resolve();
  #waitingBytes = 0;

  constructor(
    private readonly pipeline: Pipeline,
    private readonly selection: Selection,
    private readonly backlogBytes: number,
  ) {}

  opened(subscriber: Subscriber): void {
    subscriber.comment();
  }

  changed(subscriber: Subscriber, message: LiveMessage): void {
    const { type, ids } = message;
    if (ids.length > 0 && type !== this.selection.topic.type) return;
    if (this.#waitingBytes > this.backlogBytes) return subscriber.drop(0);
    const bytes = JSON.stringify(message).length;
    this.#waitingBytes += bytes;
    this.#queue = this.#queue.then(() => this.#tell(subscriber, ids)).finally(() => (this.#waitingBytes -= bytes));
  }

  async #tell(subscriber: Subscriber, ids: readonly Id[]): Promise<void> {
    if (ids.length === 0) return subscriber.send('next', { data: { [this.selection.field.key]: null } });
    const { resource } = this.selection.topic;
    const size = Math.min(RECORDS_PER_READ, resource.limits.pageSize, resource.limits.unpagedRows);
    for (let start = 0; start < ids.length && subscriber.isOpen; start += size) {
      const read = (): Promise<object[]> => this.#resultsOf(ids.slice(start, start + size));
      for (const result of (await asSubscriber(this.pipeline, subscriber, resource, undefined, read)) ?? []) {
        subscriber.send('next', result);
        await subscriber.drained();
        if (isOverdue()) await nextTurn();
      }
    }
  }

  /** A refusal, such as that of a limit or a hook, is a result. Any other failure ends the stream. */
  async #resultsOf(ids: readonly Id[]): Promise<object[]> {
    const { key } = this.selection.field;
    try {
      return await this.selection.resultsFor(ids);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return [{ data: { [key]: null }, errors: [formatError(error, [key])] }];
    }
  }
}
