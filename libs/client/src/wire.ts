// What the server sends. It imports these types as `#wire`, which brings none of Refine's with it.
export type * from './aggregates.js';
export type * from './events.js';
export type * from './imports.js';
export type * from './metadata.js';
