export * from '../../transports/hand-written/query-checker.js';
