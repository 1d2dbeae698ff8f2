import { mkdirSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { compare, type Plan } from './comparison.js';
import { CONTENDERS } from './contenders.js';
import { Postgres } from './database.js';
import { FIGURES } from './figures/index.js';
import { CONNECTIONS } from './load.js';
import { reportComparison, table } from './report.js';
import { SCENARIOS, type Scenario } from './scenarios.js';

const scenarios = Object.keys(SCENARIOS) as Scenario[];
const contenders = CONTENDERS.map(({ name }) => name);
const usual = CONTENDERS.filter(({ role }) => role !== 'variant').map(({ name }) => name);

const USAGE = `npm run bench -- [options]

  --only a,b        scenarios: ${scenarios.join(', ')}
                    figures: ${Object.keys(FIGURES).join(', ')}
  --contenders a,b  ${contenders.join(', ')}
                    (the last two are this module with an option of "postgres" off, and run only when named)
  --adapters a,b    fastify, express
  --rounds n        9 by default
  --seconds n       of each turn in a round, 0.5 by default
  --warm-up n       seconds for each contender before the first round, 20 by default
  --profile folder  also writes CPU profiles of the scenarios`;

const { values: flags } = parseArgs({
  options: {
    only: { type: 'string' },
    contenders: { type: 'string', default: usual.join() },
    adapters: { type: 'string' },
    rounds: { type: 'string', default: '9' },
    seconds: { type: 'string', default: '0.5' },
    'warm-up': { type: 'string', default: '20' },
    profile: { type: 'string' },
    help: { type: 'boolean' },
  },
});

function quit(message: string, code = 2): never {
  console.error(message);
  process.exit(code);
}

function choose<T extends string>(list: string | undefined, known: readonly T[]): T[] {
  const names = list?.split(',') ?? known;
  const unknown = names.find((name) => !known.includes(name as T));
  if (unknown !== undefined) quit(`"${unknown}" is not known.\n\n${USAGE}`);
  return known.filter((name) => names.includes(name));
}

function positive(flag: 'rounds' | 'seconds' | 'warm-up'): number {
  const value = Number(flags[flag]);
  return value > 0 && value <= 600 ? value : quit(`--${flag} takes a number above 0, up to 600.`);
}

if (flags.help) quit(USAGE, 0);
if (process.platform !== 'linux') quit("The benchmark reads PostgreSQL's CPU time from /proc, so it needs Linux.");

const only = choose(flags.only, [...scenarios, ...Object.keys(FIGURES)]);
const chosen = choose(flags.contenders, contenders);
const tooNew = CONTENDERS.filter(
  ({ name, node = 0 }) => chosen.includes(name) && node > parseInt(process.versions.node),
);
for (const { name, node } of tooNew) console.error(`${name} sits out, as it needs Node ${node}.`);
const plan: Plan = {
  scenarios: scenarios.filter((scenario) => only.includes(scenario)),
  contenders: CONTENDERS.filter((contender) => chosen.includes(contender.name) && !tooNew.includes(contender)),
  adapters: choose(flags.adapters, ['fastify', 'express'] as const),
  rounds: Math.ceil(positive('rounds')),
  seconds: positive('seconds'),
  warmUpSeconds: positive('warm-up'),
  profiles: flags.profile && resolve(flags.profile),
};
if (plan.profiles) mkdirSync(plan.profiles, { recursive: true });

const postgres = await Postgres.start();
try {
  const bench = { postgres, url: await postgres.createBlog('blog'), rounds: plan.rounds, seconds: plan.seconds };
  console.log(
    `${cpus().length} cores of ${cpus()[0]?.model.trim()}, ${Math.round(totalmem() / 2 ** 30)} GiB, ` +
      `Node ${process.versions.node}, PostgreSQL ${await postgres.version()}. ` +
      `${CONNECTIONS} connections, medians of ${plan.rounds} rounds of ${plan.seconds} s.\n`,
  );
  if (plan.scenarios.length > 0) console.log(`${reportComparison(await compare(plan, bench))}\n`);

  for (const [name, figure] of Object.entries(FIGURES)) {
    if (!only.includes(name)) continue;
    console.error(`Measuring: ${name}`);
    const [header, ...rows] = await figure(bench);
    console.log(`${table(header!, rows)}\n`);
  }
} finally {
  postgres.stop();
}
