import type { Feature } from '../feature.js';
import { QueryChecker } from './query-checker.js';

/** Lets the app's own routes take the same queries as the generated ones. */
export const handWrittenFeature: Feature = {
  services: [QueryChecker],

  setup: ({ pipeline, identity, http }) => ({ services: [new QueryChecker(pipeline, identity, http.dispatcher)] }),
};
