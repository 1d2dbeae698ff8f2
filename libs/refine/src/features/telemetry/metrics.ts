import type * as OpenTelemetry from '@opentelemetry/api';
import type { Histogram, MeterProvider } from '@opentelemetry/api';
import { type Invocation, isClientRequest } from '../core-api.js';
import { attributesOf, OUTCOME, outcomeOf, SCOPE } from './attributes.js';

/** In seconds. The SDK's default buckets are meant for milliseconds. */
const BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

interface Histograms {
  operations: Histogram;
  requests: Histogram;
}

/** Measures operations and clients' requests. */
export class Metrics {
  #provider?: MeterProvider;
  #histograms?: Histograms;

  constructor(private readonly api: typeof OpenTelemetry) {}

  get isOn(): boolean {
    return this.#currentHistograms() !== undefined;
  }

  invocation<T>(invocation: Invocation, run: () => Promise<T>): Promise<T> {
    const histograms = this.#currentHistograms();
    return histograms ? measure(histograms, invocation, run) : run();
  }

  /** An instrument stays with the provider that made it, so an SDK that starts late needs new ones. */
  #currentHistograms(): Histograms | undefined {
    const provider = this.api.metrics.getMeterProvider();
    if (provider === this.#provider) return this.#histograms;
    const meter = provider.getMeter(SCOPE);
    const histogram = (name: string, description: string): Histogram =>
      meter.createHistogram(name, { description, unit: 's', advice: { explicitBucketBoundaries: BUCKETS } });
    this.#provider = provider;
    this.#histograms =
      meter === this.api.createNoopMeter()
        ? undefined
        : {
            operations: histogram('refine.operation.duration', 'The duration of an operation on a resource'),
            requests: histogram('refine.request.duration', "The duration of a client's request, with its operations"),
          };
    return this.#histograms;
  }
}

async function measure<T>(histograms: Histograms, invocation: Invocation, run: () => Promise<T>): Promise<T> {
  const startedAt = performance.now();
  let outcome = 'ok';
  try {
    return await run();
  } catch (error) {
    outcome = outcomeOf(error);
    throw error;
  } finally {
    const seconds = (performance.now() - startedAt) / 1000;
    const attributes = { ...attributesOf(invocation), [OUTCOME]: outcome };
    if (invocation.kind === 'operation') histograms.operations.record(seconds, attributes);
    if (isClientRequest(invocation)) histograms.requests.record(seconds, attributes);
  }
}
