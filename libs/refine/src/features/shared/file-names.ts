import type { Pipeline } from '../core-api.js';

/** Gives the names of the stored files among some ids. It asks no rule. */
export type FileNameLookup = (ids: readonly string[]) => Promise<Map<string, string>>;

/** Where the files feature offers its lookup to the others. */
export const fileNameLookups = new WeakMap<Pipeline, FileNameLookup>();
