import { EventType } from '@mikro-orm/core';
import type { TransactionMethods } from '../../patches/mongodb-connection.js';
import { Journal, journalOf, keptJournalOf, type Restart } from './journal.js';

type BeginOptions = NonNullable<Parameters<TransactionMethods['begin']>[0]> & {
  /** Only on a transaction that the module opens. */
  restart?: Restart;
};

/** A transaction of the module's, or with `undo` a savepoint in any transaction. */
interface Level {
  journal: Journal;
  undo?: () => Promise<void>;
}

/** Begins and ends journaled transactions and savepoints, with the events that the ORM sends on SQL. */
export function withSavepoints({ begin, commit, rollback }: TransactionMethods): TransactionMethods {
  const levels = new WeakMap<object, Level>();
  return {
    async begin(options: BeginOptions = {}) {
      const { ctx: outer, restart, eventBroadcaster: events } = options;
      if (!outer && !restart) return begin(options);
      await events?.dispatchEvent(EventType.beforeTransactionStart, outer);
      const journal = journalOf(outer) ?? new Journal(await begin(restart!.options), restart);
      const context = journal.context(outer !== undefined);
      levels.set(context, { journal, undo: outer && (await journal.savepoint()) });
      await events?.dispatchEvent(EventType.afterTransactionStart, context);
      return context;
    },

    async commit(context, events) {
      const level = levels.get(context);
      if (!level) {
        await keptJournalOf(context)?.catchUp();
        return commit(context, events);
      }
      await events?.dispatchEvent(EventType.beforeTransactionCommit, context);
      await level.journal.catchUp();
      if (!level.undo) await commit(level.journal.session);
      await events?.dispatchEvent(EventType.afterTransactionCommit, context);
    },

    async rollback(context, events) {
      const level = levels.get(context);
      if (!level) return rollback(context, events);
      const { journal, undo } = level;
      await events?.dispatchEvent(EventType.beforeTransactionRollback, context);
      if (undo) await undo();
      else if (journal.session.inTransaction()) await rollback(journal.session);
      await events?.dispatchEvent(EventType.afterTransactionRollback, context);
      // Whatever was thrown after this only followed from it.
      if (!undo && journal.failure) throw journal.failure;
    },
  };
}
