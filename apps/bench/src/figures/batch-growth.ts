import { removeNewPosts } from '../database.js';
import { load } from '../load.js';
import { times } from '../report.js';
import { newPosts } from '../scenarios.js';
import { interleave, withRefine, type Figure } from './figure.js';

const SIZES = [500, 5_000];
const ROWS_IN_A_TURN = 15_000;

export const batchGrowth: Figure = ({ postgres, url, rounds }) =>
  withRefine({ url }, async (server) => {
    const measure = (size: number) => async (): Promise<number> => {
      const call = (index: number) => ({ path: '/posts/batch', body: newPosts(index, size) });
      const { cpu } = await load(server, postgres, call, {
        requests: ROWS_IN_A_TURN / size,
        seconds: 30,
        connections: 1,
      });
      await removeNewPosts(url);
      return cpu;
    };
    const costs = await interleave(rounds, SIZES.map(measure));
    return [
      ['Batch create', 'CPU ms', 'Of the first'],
      ...costs.map((cpu, index) => [`${SIZES[index]} posts`, (cpu / 1000).toFixed(1), times(cpu / costs[0]!)]),
    ];
  });
