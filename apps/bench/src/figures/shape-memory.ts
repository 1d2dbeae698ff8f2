import { POSTS } from '../database.js';
import { load, type Call } from '../load.js';
import { mebibytes, whole } from '../report.js';
import { withRefine, type Figure } from './figure.js';

const STEPS = 5;
const REQUESTS_IN_A_STEP = 20_000;
const OPERATORS = ['eq', 'ne', 'lt', 'le', 'gt', 'ge'];
const FIELDS = ['views', 'site', 'id'];

/** The digits of `index` choose four tests, so no two requests have the same shape. */
function newShape(index: number): Call {
  const base = OPERATORS.length * FIELDS.length;
  const tests = [0, 1, 2, 3].map((place) => {
    const digit = Math.floor(index / base ** place) % base;
    return `${FIELDS[digit % FIELDS.length]} ${OPERATORS[Math.floor(digit / FIELDS.length)]} ${100 + place}`;
  });
  return { path: `/posts?id=${1 + (index % POSTS)}&total=none&where=${encodeURIComponent(tests.join(' or '))}` };
}

export const shapeMemory: Figure = ({ postgres, url }) =>
  withRefine({ url }, async (server) => {
    const rows = [['Requests, each of a new shape', 'Node heap', 'Node resident', 'PostgreSQL private']];
    let sent = 0;
    for (let step = 0; step < STEPS; step++) {
      const bounds = { requests: REQUESTS_IN_A_STEP, seconds: 120 };
      sent += (await load(server, postgres, (index) => newShape(sent + index), bounds)).requests;
      const { heapUsed, rss } = await server.memory();
      rows.push([whole(sent), ...[heapUsed, rss, postgres.memory()].map(mebibytes)]);
    }
    return rows;
  });
