import type { FormattedExecutionResult, GraphQLError, GraphQLFormattedError, GraphQLSchema } from 'graphql';
import { isOutage, signInRequired } from '../../contract/errors.js';
import { DEFAULT_LIMITS, type Limits } from '../../contract/limits.js';
import type { Row } from '../../contract/values.js';
import type { Actor, Executor, RequestMetadata, Unit } from '../core-api.js';
import { Documents, faultsOf, operationOf } from './documents/documents.js';
import { checkTotalSize } from './documents/limits.js';
import type { ParsedDocument } from './documents/parse.js';
import type { PreparedOperation } from './documents/prepared.js';
import { Selector } from './documents/select.js';
import { VariableReader } from './documents/variables.js';
import { formatError, formatRequestError } from './errors.js';
import { runPaced } from './paced.js';
import { AnswerLimits } from './reads/answer-limits.js';
import { checkConditions, checkTogether, limitsOf } from './request-limits.js';
import { OperationRun } from './run.js';
import type { RootFields } from './schema/resource-types.js';
import { Schemas } from './schema/schemas.js';

export interface GraphqlRequest {
  query: string;
  operationName?: string | null;
  variables?: Row | null;
}

/** Why a request cannot run. */
export interface RequestErrors {
  errors: GraphQLFormattedError[];
}

/** Translates GraphQL into operations of the executor. It knows nothing of HTTP. */
export class GraphqlEngine {
  readonly #limits: Limits;
  readonly #schemas: Schemas;
  readonly #documents: Documents;

  /** Throws a `ConfigurationError` if two resources would have the same name. */
  constructor(
    private readonly executor: Executor,
    subscriptionFields?: RootFields,
  ) {
    this.#limits = { ...DEFAULT_LIMITS, ...executor.pipeline.options.limits };
    this.#schemas = new Schemas(executor.pipeline, subscriptionFields);
    this.#documents = new Documents(this.#limits);
  }

  /** All that any caller could see. */
  wholeSchema(): Promise<GraphQLSchema> {
    return this.#schemas.whole();
  }

  /** Checks a request against the limits and the caller's schema. `earlier` are those before it in a batch. */
  async prepare(
    { query, operationName, variables }: GraphqlRequest,
    actor: Actor,
    earlier: readonly PreparedOperation[] = [],
  ): Promise<PreparedOperation | RequestErrors> {
    const limits = this.#limits;
    try {
      const document = this.#documents.parse(query);
      if (earlier.length > 0) {
        checkConditions(earlier.length + 1, limits);
        checkTotalSize([document.size, ...earlier.map((operation) => operation.document.size)]);
      }
      const operation = operationOf(document, operationName);
      const { schema, faults } = await this.#validate(document, actor, earlier);
      if (faults.length > 0) return this.#refusal(faults, schema, actor);

      const values = await runPaced(new VariableReader(schema, operation, limits).read(variables ?? {}));
      const root = schema.getRootType(operation.operation)!;
      const fields = new Selector(document, values, limits).select(root, [operation.selectionSet]);
      checkConditions(fields.length, limits);
      return { type: operation.operation, schema, document, fields };
    } catch (thrown) {
      if (isOutage(thrown)) throw thrown;
      return { errors: [formatRequestError(thrown)] };
    }
  }

  /**
   * Runs queries and mutations as one request, whose limits they share. A result without `data` has not started. It
   * throws only what an interceptor has refused the whole request with, such as a rate limit.
   */
  async execute(
    operations: readonly PreparedOperation[],
    actor: Actor,
    metadata?: RequestMetadata,
  ): Promise<FormattedExecutionResult[]> {
    const unit = this.executor.unit(actor);
    const writes = operations.some(({ type }) => type === 'mutation');
    // A failure passes through the interceptors, so that an idempotency key is not used up by it.
    let explain: ((thrown: unknown) => FormattedExecutionResult) | undefined;
    const work = async (): Promise<{ body: FormattedExecutionResult[] }> => {
      const runs = operations.map((operation) => new OperationRun(operation));
      explain = (thrown): RequestErrors => ({ errors: [formatError(thrown)] });
      const limits = await this.#admit(unit, runs);
      const body: FormattedExecutionResult[] = [];
      for (const run of runs) {
        explain = (thrown): FormattedExecutionResult => run.failure(thrown);
        body.push(await (runs.length > 1 ? run.run(unit, limits).catch(explain) : run.run(unit, limits)));
      }
      explain = undefined;
      return { body };
    };
    try {
      return (await unit.run({ name: 'graphql', writes, metadata }, work)).body;
    } catch (thrown) {
      if (!explain) throw thrown;
      const result = explain(thrown);
      return operations.map(() => result);
    }
  }

  /** What the caller is told of the schema, by an answer or by an error, is never out of date. */
  async #validate(
    document: ParsedDocument,
    actor: Actor,
    earlier: readonly PreparedOperation[],
  ): Promise<{ schema: GraphQLSchema; faults: GraphQLError[] }> {
    const needsCurrent = document.introspects && !earlier.some((operation) => operation.document.introspects);
    const known = needsCurrent ? undefined : (earlier.at(-1)?.schema ?? this.#schemas.recent(actor));
    const faults = known ? await runPaced(faultsOf(document, known)) : [];
    if (known && faults.length === 0) return { schema: known, faults };
    const schema = await this.#schemas.current(actor);
    return { schema, faults: schema === known ? faults : await runPaced(faultsOf(document, schema)) };
  }

  /** The executor applies the limits to a single query or write by itself. */
  async #admit(unit: Unit, runs: readonly OperationRun[]): Promise<AnswerLimits> {
    const steps = runs.flatMap((run) => run.steps);
    const limits = limitsOf(steps, this.#limits);
    if (steps.length > 1 || (steps[0]?.queries.length ?? 0) > 1) await checkTogether(unit.call, steps, limits);
    return new AnswerLimits(limits);
  }

  /** To a stranger who can see nothing, every field is unknown, and that would not tell them what to do. */
  #refusal(faults: readonly GraphQLError[], schema: GraphQLSchema, { caller }: Actor): RequestErrors {
    const seesNothing = '_empty' in schema.getQueryType()!.getFields() && !schema.getMutationType();
    const mustSignIn = seesNothing && !caller.user && this.executor.pipeline.options.auth !== undefined;
    return { errors: mustSignIn ? [formatError(signInRequired('use this API'))] : faults.map(formatRequestError) };
  }
}
