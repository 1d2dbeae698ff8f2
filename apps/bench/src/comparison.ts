import type { Contender } from './contenders.js';
import { addSparePosts, removeNewPosts, SPARE_POSTS } from './database.js';
import type { Bench } from './figures/figure.js';
import { load, median, type Call, type Sample } from './load.js';
import { checkSameRows } from './same-rows.js';
import { changesPosts, isCreate, SCENARIOS, valuesOf, type Scenario, type Values } from './scenarios.js';
import { ServerProcess } from './server-process.js';
import type { Adapter, App } from './servers/serve.js';

/** `auth`, `audit` and `live` are options of the whole module, so these scenarios have apps of their own. */
const APPS: Partial<Record<Scenario, App>> = { owner: 'guarded', audited: 'audited', orders: 'orders' };

export interface Plan {
  scenarios: readonly Scenario[];
  contenders: readonly Contender[];
  adapters: readonly Adapter[];
  rounds: number;
  seconds: number;
  warmUpSeconds: number;
  /** Where to write a CPU profile of each entrant in each scenario. */
  profiles?: string;
}

/** A contender on one adapter, in one scenario. */
export interface Entrant {
  label: string;
  contender: Contender;
  adapter: Adapter;
  server: ServerProcess;
  call: (values: Values) => Call;
}

export interface Result {
  scenario: Scenario;
  contender: Contender;
  adapter: Adapter;
  /** Each figure's median over the rounds. */
  sample: Sample;
}

export async function compare(plan: Plan, bench: Bench): Promise<Result[]> {
  const servers = new Map<string, ServerProcess>();
  const results: Result[] = [];

  const enter = async (scenario: Scenario, contender: Contender, adapter: Adapter): Promise<Entrant> => {
    const label = `${contender.name} on ${adapter}`;
    const app = contender.server.endsWith('refine') ? APPS[scenario] : undefined;
    const key = `${label} ${app}`;
    const settings = { ...contender.settings, url: bench.url, adapter, app };
    const server = servers.get(key) ?? (await ServerProcess.start(contender.server, settings));
    servers.set(key, server);
    return { label, contender, adapter, server, call: contender.calls[scenario]! };
  };

  try {
    for (const scenario of plan.scenarios) {
      console.error(`Measuring: ${SCENARIOS[scenario]}`);
      const entrants: Entrant[] = [];
      for (const contender of plan.contenders.filter(({ calls }) => calls[scenario])) {
        entrants.push(
          ...(await Promise.all(adaptersOf(contender, plan).map((adapter) => enter(scenario, contender, adapter)))),
        );
      }
      await checkSameRows(scenario, entrants, bench.url);
      results.push(...(await race(scenario, entrants, plan, bench)));
    }
    return results;
  } finally {
    for (const server of servers.values()) await server.stop();
  }
}

/** Only this module runs on every adapter. The others take the first, which is the faster. */
function adaptersOf({ role, server }: Contender, { adapters }: Plan): readonly Adapter[] {
  if (role === 'floor' || role === 'graphql-peer') return ['fastify'];
  return server === 'refine' ? adapters : adapters.slice(0, 1);
}

/** Each round starts one entrant later, so a drift in the machine's speed touches all of them alike. */
async function race(scenario: Scenario, entrants: Entrant[], plan: Plan, { postgres, url }: Bench): Promise<Result[]> {
  const run = async ({ server, call }: Entrant, round: number, seconds: number): Promise<Sample> => {
    if (changesPosts(scenario)) await addSparePosts(url);
    const bounds = { seconds, requests: changesPosts(scenario) ? SPARE_POSTS : undefined };
    return load(server, postgres, (index, connection) => call(valuesOf(round * 1_000_000 + index, connection)), bounds);
  };
  const tidy = async (): Promise<void> => (isCreate(scenario) ? removeNewPosts(url) : undefined);

  // In turns too: a server that waits for a minute while the others warm up has gone cold again.
  for (let round = 0; round * plan.seconds < plan.warmUpSeconds; round++)
    for (const entrant of entrants) await run(entrant, plan.rounds + 1 + round, plan.seconds);
  await tidy();

  const samples = new Map(entrants.map((entrant) => [entrant, [] as Sample[]]));
  for (let round = 1; round <= plan.rounds; round++) {
    for (let turn = 0; turn < entrants.length; turn++) {
      const entrant = entrants[(round + turn) % entrants.length]!;
      samples.get(entrant)!.push(await run(entrant, round, plan.seconds));
    }
    await tidy();
  }

  for (const entrant of plan.profiles ? entrants : []) {
    const file = `${plan.profiles}/${scenario}-${entrant.label.replaceAll(/\W+/g, '-')}.cpuprofile`;
    await entrant.server.profile(file, () => run(entrant, 0, plan.seconds * 3));
  }
  await removeNewPosts(url);
  return entrants.map((entrant) => ({ ...entrant, scenario, sample: medians(samples.get(entrant)!) }));
}

function medians(samples: readonly Sample[]): Sample {
  const result = { ...samples[0]! };
  for (const key of Object.keys(result) as (keyof Sample)[]) result[key] = median(samples.map((sample) => sample[key]));
  return result;
}
