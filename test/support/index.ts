export { describeOnAdapters, startApp, useApp } from './app.js';
export type { Adapter, AppOptions, TestApp } from './app.js';
export { DATABASE, MYSQL_FAMILY } from './databases/kind.mjs';
export { isWrite } from './recorders.js';
export type { Answer, RequestOptions } from './http-client.js';
export { dataOf, expectRefusal, idsOf } from './answers.js';
