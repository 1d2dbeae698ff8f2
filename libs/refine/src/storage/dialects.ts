export { dialectOf } from './databases.js';
