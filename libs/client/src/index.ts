export type * from './events.js';
export type * from './metadata.js';
