import { Inject, Injectable } from '@nestjs/common';
import { RefineException } from '../../contract/errors.js';
import type { OutputRecord } from '../../contract/hooks.js';
import { DEFAULT_LIMITS, type Limits } from '../../contract/limits.js';
import type { Resource } from '../../contract/resource.js';
import type { Exchange } from '../../transports/http/exchange.js';
import { refusePrecondition } from '../../transports/http/handlers/preconditions.js';
import { RouteTable } from '../../transports/http/route-table.js';
import type { Reply } from '../../transports/http/route.js';
import { enveloped } from '../../transports/openapi/envelopes.js';
import { OpenApi } from '../../transports/openapi/open-api.js';
import { arrayOf, choiceOf, objectOf, TEXT } from '../../contract/schema.js';
import { type Describing, json, type OperationDoc } from '../../transports/openapi/types.js';
import { Pipeline } from '../../core/operations/call.js';
import { atPaths } from '../../core/operations/rows.js';
import type { Unit } from '../../core/executor.js';
import { References } from './references.js';
import { type Step, STEP_NAME, STEP_OPERATIONS, stepsIn } from './steps.js';

/** `POST /_transaction`: writes to several resources, all or nothing. */
@Injectable()
export class TransactionRoute {
  readonly #resources: ReadonlyMap<string, Resource>;
  readonly #limits: Limits;

  constructor(
    @Inject(Pipeline) private readonly pipeline: Pipeline,
    @Inject(RouteTable) table: RouteTable,
    @Inject(OpenApi) openApi: OpenApi,
  ) {
    const { options, registry } = pipeline;
    this.#resources = new Map(registry.all().map((resource) => [resource.name, resource]));
    this.#limits = { ...DEFAULT_LIMITS, ...options.limits };
    if (!options.transactions) return;
    table.add({
      name: 'transaction',
      method: 'POST',
      path: '_transaction',
      handle: (exchange) => this.#handle(exchange),
    });
    openApi.describe('transaction', (context) => this.#describe(context));
  }

  async #handle(exchange: Exchange): Promise<Reply> {
    const { unit } = exchange;
    const { storage } = this.pipeline;
    exchange.refuseRest();
    refusePrecondition(exchange);
    const steps = stepsIn(exchange.body, this.#resources, this.#limits);
    for (const step of steps) await asStep(step, () => admit(unit, step));
    if (steps.length === 0) return { body: exchange.style.record([]) };

    const runAll = async (): Promise<OutputRecord[]> => {
      const references = new References(this.#limits);
      const records: OutputRecord[] = [];
      for (const step of steps) {
        const [id, data] = [step.id, step.data].map((value) => references.resolve(value, step.path));
        const record = await asStep(step, () => run(unit, { ...step, id, data }));
        if (step.as) references.add(step.as, record);
        records.push(record);
      }
      return records;
    };
    const stored = [...new Set(steps.map(({ resource }) => resource))].filter(({ options }) => options.store);
    const inStores = stored.reduce((work, resource) => () => storage.transaction(resource, work), runAll);
    return { body: exchange.style.record(await storage.transactions.run(inStores)) };
  }

  #describe(context: Describing): OperationDoc | [] {
    const { visibility } = context;
    const writable = [...this.#resources.values()].filter(
      (resource) =>
        visibility.lists(resource) &&
        STEP_OPERATIONS.some((name) => resource.operations.has(name) && visibility.allows(resource, name)),
    );
    if (writable.length === 0) return [];
    const step = objectOf(
      {
        resource: choiceOf(...writable.map(({ name }) => name)),
        operation: choiceOf(...STEP_OPERATIONS),
        id: {
          description: 'The record to update, delete or restore.',
          oneOf: [TEXT, { type: 'number' }, { type: 'object' }],
        },
        data: { type: 'object', description: 'The body of a create or an update.' },
        as: { ...TEXT, pattern: STEP_NAME.source, description: 'The name by which later steps refer to its answer.' },
      },
      ['resource', 'operation'],
    );
    return {
      summary: 'Write to several resources, all or nothing',
      description: 'In `id` and anywhere in `data`, `{"$ref": "name.id"}` reads the answer of an earlier step.',
      body: { content: json(objectOf({ steps: { ...arrayOf(step), maxItems: this.#limits.batchItems } })) },
      responses: {
        200: { description: 'The record of each step', content: json(enveloped(context, arrayOf({ type: 'object' }))) },
      },
      errors: [404, 405, 409, 422],
    };
  }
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
