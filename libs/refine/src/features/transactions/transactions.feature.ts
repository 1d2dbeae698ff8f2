import { RefineException } from '../../contract/errors.js';
import type { OutputRecord } from '../../contract/hooks.js';
import { DEFAULT_LIMITS, type Limits } from '../../contract/limits.js';
import { flag } from '../../contract/option-schema.js';
import { AnswerSize } from '../../contract/sizes.js';
import { atPaths, RecordCount, type Unit } from '../core-api.js';
import type { Feature } from '../feature.js';
import { refusePrecondition } from '../http-api.js';
import { describeTransaction } from './describe-transaction.js';
import { References } from './references.js';
import { type Step, stepsIn } from './steps.js';

/** What the transactions feature adds to the module's options. */
export interface TransactionsFeatureOptions {
  /** Serves `POST /_transaction`. */
  transactions?: boolean;
}

/** `POST /_transaction`: writes to several resources, all or nothing. */
export const transactionsFeature: Feature<TransactionsFeatureOptions> = {
  options: { transactions: flag },

  setup({ options, pipeline: { registry }, http: { routes, openApi } }) {
    if (!options.transactions) return;
    const resources = new Map(registry.all().map((resource) => [resource.name, resource]));
    const limits = { ...DEFAULT_LIMITS, ...options.limits };
    routes.add({
      name: 'transaction',
      method: 'POST',
      path: '_transaction',
      async handle(exchange) {
        exchange.refuseRest();
        refusePrecondition(exchange);
        const records = await runSteps(exchange.unit, stepsIn(exchange.body, resources, limits), limits);
        return { body: exchange.style.record(records) };
      },
    });
    openApi.describe('transaction', (context) => describeTransaction(context, registry.all(), limits));
  },
};

async function runSteps(unit: Unit, steps: readonly Step[], limits: Limits): Promise<OutputRecord[]> {
  const { storage } = unit.call;
  for (const step of steps) await asStep(step, () => admit(unit, step));
  if (steps.length === 0) return [];
  const given = new RecordCount(limits);
  for (const { resource, data } of steps) given.add(resource, data);

  const runAll = async (): Promise<OutputRecord[]> => {
    const references = new References(limits);
    const records: OutputRecord[] = [];
    // A reference may copy a list of links, so they are counted again.
    const [count, size] = [new RecordCount(limits), new AnswerSize(limits)];
    for (const step of steps) {
      const [id, data] = [step.id, step.data].map((value) => references.resolve(value, step.path));
      count.add(step.resource, data);
      const record = await asStep(step, () => run(unit, { ...step, id, data }));
      if (step.as) references.add(step.as, record);
      records.push(size.counted(record));
    }
    return records;
  };
  const stored = [...new Set(steps.map(({ resource }) => resource))].filter(({ options }) => options.store);
  const inStores = stored.reduce((work, resource) => () => storage.transaction(resource, work), runAll);
  return storage.transactions.run(inStores);
}

async function admit(unit: Unit, { resource, operation }: Step): Promise<void> {
  await unit.admit({ resource, operation });
  if (!unit.call.storage.canUndo(resource))
    throw new RefineException('unsupported', `The store of ${resource.name} has no transactions`);
}

async function run(unit: Unit, { resource, operation, id, data, path }: Step): Promise<OutputRecord> {
  if (operation === 'create') return (await unit.execute({ resource, operation, input: { data, path } })).record;
  return unit.execute({ resource, operation, input: { id, data, path, quiet: operation === 'delete' } });
}

/** A refusal that names no field still says which step it is about. */
async function asStep<T>(step: Step, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof RefineException && !error.errors ? atPaths(error, [step], error.message) : error;
  }
}
