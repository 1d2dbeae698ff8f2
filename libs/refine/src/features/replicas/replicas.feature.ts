import type { Feature } from '../feature.js';
import { needsCurrentData } from '../shared/needs-current-data.js';
import { onPrimary, preferPrimary, readSource, trackReadSources } from '../storage-api.js';

/** Keeps writes, with all that they read, away from MikroORM's read replicas. So too a read that asks for the newest. */
export const replicasFeature: Feature = {
  setup({ executor, pipeline }) {
    const { orm } = pipeline.storage.transactions;
    if (!orm?.config.get('replicas')?.length) return;
    trackReadSources();
    // The ORM chooses a connection for each statement, and the app's own hooks and rules must get the primary too.
    preferPrimary(orm, () => readSource() === 'primary');
    executor.intercept((_, next) => onPrimary(next), needsCurrentData);
  },
};
