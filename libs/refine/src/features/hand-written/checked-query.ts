export type * from '../../transports/hand-written/checked-query.js';
