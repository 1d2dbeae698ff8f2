import { whole } from '../report.js';
import { ServerProcess } from '../server-process.js';
import { createThings, interleave, type Figure } from './figure.js';

const RESOURCES = [0, 1, 200];

export const bootGrowth: Figure = async (bench) => {
  const url = await createThings(bench, 'things');
  const measure = (resources: number) => async (): Promise<number> => {
    const server = await ServerProcess.start('many-resources', { url, adapter: 'express', resources });
    await server.stop();
    return server.bootMs;
  };
  const boots = await interleave(Math.min(bench.rounds, 3), RESOURCES.map(measure));
  return [
    ['Boot with 200 entities', 'ms', 'Added ms'],
    ...boots.map((ms, index) => [
      index === 0 ? 'without the module' : `${RESOURCES[index]} served`,
      whole(ms),
      whole(ms - boots[0]!),
    ]),
  ];
};
