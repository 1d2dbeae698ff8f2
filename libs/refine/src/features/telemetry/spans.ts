import type * as OpenTelemetry from '@opentelemetry/api';
import type { Attributes, ProxyTracerProvider } from '@opentelemetry/api';
import { isRefusal } from '../../contract/errors.js';
import type { HookName } from '../../contract/hooks.js';
import type { Resource } from '../../contract/resource.js';
import type { Rule } from '../../contract/rule.js';
import type { Where } from '../../contract/where.js';
import type { Invocation, Tracer } from '../core-api.js';
import { attributesOf, OUTCOME, outcomeOf, SCOPE } from './attributes.js';
import { nameOfRule } from './rule-names.js';

/** Runs operations, rules and hooks in spans. Each span is the active one meanwhile, so that others nest under it. */
export class Spans implements Tracer {
  constructor(private readonly api: typeof OpenTelemetry) {}

  get isOn(): boolean {
    return this.#sdkTracer() !== undefined;
  }

  invocation<T>(invocation: Invocation, run: () => Promise<T>): Promise<T> {
    const tracer = this.#sdkTracer();
    if (!tracer) return run();
    const { kind, resource, operation, action } = invocation;
    const subject = resource ? `${resource.name}.${action?.name ?? operation}` : operation;
    return this.#inSpan(tracer, kind === 'unit' ? `request ${subject}` : subject, attributesOf(invocation), run);
  }

  rule(resource: Resource, rule: Rule, run: () => Promise<boolean | Where>): Promise<boolean | Where> {
    const tracer = this.#sdkTracer();
    if (!tracer) return run();
    const name = nameOfRule(resource, rule);
    const attributes = { 'refine.resource': resource.name, 'refine.rule': name };
    return this.#inSpan(tracer, `rule ${resource.name}.${name}`, attributes, run, outcomeOfRule);
  }

  hook<T>(resource: Resource, name: HookName, run: () => Promise<T>): Promise<T> {
    const tracer = this.#sdkTracer();
    if (!tracer) return run();
    const attributes = { 'refine.resource': resource.name, 'refine.hook': name };
    return this.#inSpan(tracer, `hook ${resource.name}.${name}`, attributes, run);
  }

  /** Nothing while no SDK is registered. It is looked up each time, as an SDK may start after the module. */
  #sdkTracer(): OpenTelemetry.Tracer | undefined {
    return (this.api.trace.getTracerProvider() as ProxyTracerProvider).getDelegateTracer(SCOPE);
  }

  #inSpan<T>(
    tracer: OpenTelemetry.Tracer,
    name: string,
    attributes: Attributes,
    run: () => Promise<T>,
    outcomeOfResult: (result: T) => string = () => 'ok',
  ): Promise<T> {
    return tracer.startActiveSpan(name, { attributes }, async (span) => {
      try {
        const result = await run();
        span.setAttribute(OUTCOME, outcomeOfResult(result));
        return result;
      } catch (error) {
        span.setAttribute(OUTCOME, outcomeOf(error));
        // Not `recordException`: the message and the stack may quote a record.
        if (!isRefusal(error))
          span
            .setStatus({ code: this.api.SpanStatusCode.ERROR })
            .setAttribute('error.type', error instanceof Error ? error.constructor.name : '_OTHER');
        throw error;
      } finally {
        span.end();
      }
    });
  }
}

function outcomeOfRule(result: boolean | Where): string {
  if (typeof result !== 'boolean') return 'conditional';
  return result ? 'allowed' : 'refused';
}
