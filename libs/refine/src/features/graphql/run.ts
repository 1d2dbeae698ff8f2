import { type FormattedExecutionResult, type GraphQLFormattedError, GraphQLNonNull } from 'graphql';
import { RefineException } from '../../contract/errors.js';
import type { Row } from '../../contract/values.js';
import { restartableTransaction, type Unit } from '../core-api.js';
import { explainFailure } from '../storage-api.js';
import type { PreparedOperation, SelectedField } from './documents/prepared.js';
import { formatError } from './errors.js';
import { runPaced } from './paced.js';
import type { AnswerLimits } from './reads/answer-limits.js';
import { Introspection } from './reads/introspection.js';
import { Shaper } from './reads/shape.js';
import { outputOf } from './schema/extensions.js';
import type { Step } from './step.js';

/** A root field with its step, or with the reason why it has none. A field about the schema has neither. */
interface Planned {
  readonly field: SelectedField;
  readonly step?: Step;
  readonly fault?: unknown;
}

/** One query or mutation. Its root fields run one after another. */
export class OperationRun {
  readonly #planned: Planned[];
  readonly #errors: GraphQLFormattedError[] = [];
  /** The field at hand, which is the one that a failed mutation is about. */
  #current?: SelectedField;

  constructor(private readonly operation: PreparedOperation) {
    this.#planned = operation.fields.map((field) => {
      try {
        return { field, step: outputOf(field.definition).plan?.(field) };
      } catch (fault) {
        return { field, fault };
      }
    });
  }

  get steps(): Step[] {
    return this.#planned.flatMap(({ step }) => step ?? []);
  }

  /** A query answers what it can. A mutation throws if any field fails, and has then written nothing. */
  run(unit: Unit, limits: AnswerLimits): Promise<FormattedExecutionResult> {
    return this.operation.type === 'mutation' ? this.#mutate(unit, limits) : this.#query(unit, limits);
  }

  /** The result of a mutation that has thrown. */
  failure(thrown: unknown): FormattedExecutionResult {
    const field = this.#current;
    return { data: null, errors: [formatError(explainFailure(thrown, true), field && [field.key], field?.nodes[0])] };
  }

  async #query(unit: Unit, limits: AnswerLimits): Promise<FormattedExecutionResult> {
    const data: Row = {};
    for (const planned of this.#planned) {
      const { key, nodes } = planned.field;
      try {
        data[key] = await this.#valueOf(planned, unit, limits);
      } catch (thrown) {
        data[key] = null;
        this.#errors.push(formatError(thrown, [key], nodes[0]));
      }
      if (data[key] === null && isRequired(planned.field)) return this.#result(null);
    }
    return this.#result(data);
  }

  async #mutate(unit: Unit, limits: AnswerLimits): Promise<FormattedExecutionResult> {
    const { storage } = unit.call;
    const { steps } = this;
    for (const { field, step, fault } of this.#planned) {
      this.#current = field;
      if (fault) throw fault as Error;
      if (step && steps.length > 1 && !storage.canUndo(step.resource))
        throw new RefineException(
          'unsupported',
          `The store of ${step.resource.name} has no transactions, so it takes one mutation at a time`,
        );
    }
    // Aliases can make an answer too large, which is known only after the write.
    const isOneWrite = steps.length <= 1 && !steps[0]?.needsTransaction && !this.operation.fields.some(hasAliasInside);
    const rewind = limits.checkpoint();
    const writeAll = async (): Promise<FormattedExecutionResult> => {
      // The transaction starts again when an upsert has lost a deadlock.
      rewind();
      this.#errors.length = 0;
      const data: Row = {};
      for (const planned of this.#planned) {
        this.#current = planned.field;
        data[planned.field.key] = await this.#valueOf(planned, unit, limits, isOneWrite);
      }
      this.#current = undefined;
      return this.#result(data);
    };
    if (isOneWrite) return writeAll();
    const stored = [...new Set(steps.map(({ resource }) => resource))].filter(({ options }) => options.store);
    return restartableTransaction(
      unit.call,
      stored.reduce((work, resource) => () => storage.transaction(resource, work), writeAll),
    );
  }

  /** With `isFinal` the step cannot be undone, so its answer, which the executor has bounded, is not refused. */
  async #valueOf({ field, step, fault }: Planned, unit: Unit, limits: AnswerLimits, isFinal = false): Promise<unknown> {
    if (fault) throw fault as Error;
    limits.check();
    if (!step) return runPaced(new Introspection(this.operation.schema, limits).answer(field, {}));
    const shaper = new Shaper(isFinal ? { add: limits.count.bind(limits) } : limits, step.slots);
    const value = await runPaced(shaper.root(field, await step.run(unit)));
    this.#errors.push(...shaper.errors);
    return value;
  }

  #result(data: Row | null): FormattedExecutionResult {
    return this.#errors.length > 0 ? { data, errors: this.#errors } : { data };
  }
}

function isRequired({ definition }: SelectedField): boolean {
  return definition.type instanceof GraphQLNonNull;
}

function hasAliasInside({ fields }: SelectedField): boolean {
  return fields.some((inner) => inner.key !== inner.definition.name || hasAliasInside(inner));
}
