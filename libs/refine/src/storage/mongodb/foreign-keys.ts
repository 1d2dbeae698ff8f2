import { ReferenceKind } from '@mikro-orm/core';
import type { EmulatedForeignKeys } from '../database.js';
import { referredNameOf } from './driver.js';
import { deleteRuleOf, keptReferencesOf } from './references.js';
import { MongoReferrers } from './referrers.js';

/** Describes what `References` does in place of foreign keys. */
export const emulatedKeys: EmulatedForeignKeys = {
  list: (em, tableOf) =>
    keptReferencesOf(em).flatMap(({ metadata, mapping }) => {
      if (mapping.kind === ReferenceKind.MANY_TO_MANY) return [];
      const rule = deleteRuleOf(em, mapping);
      const action = rule === 'cascade' || rule === 'set null' ? rule : 'restrict';
      const [parent, child] = [tableOf(mapping.targetMeta!), tableOf(metadata)];
      return { parent, parentColumns: [referredNameOf(mapping)], child, childColumns: mapping.fieldNames, action };
    }),

  unlinksOnDelete(em, { owning, mapping }) {
    const kept = keptReferencesOf(em).some((reference) => reference.mapping.name === mapping.name);
    return !owning || (kept && !['restrict', 'no action'].includes(deleteRuleOf(em, mapping) ?? ''));
  },

  referrers: (em) => new MongoReferrers(em),
};
