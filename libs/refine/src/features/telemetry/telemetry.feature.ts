import { createRequire } from 'node:module';
import type * as OpenTelemetry from '@opentelemetry/api';
import { isInstalled } from '../../contract/optional-peer.js';
import type { Feature } from '../feature.js';
import { Metrics } from './metrics.js';
import { Spans } from './spans.js';

const API = '@opentelemetry/api';

/** Reports spans and metrics to the app's OpenTelemetry SDK. It has no option: it is on while an SDK is registered. */
export const telemetryFeature: Feature = {
  setup({ executor, pipeline }) {
    if (!isInstalled(API)) return;
    const api = createRequire(import.meta.url)(API) as typeof OpenTelemetry;
    const spans = new Spans(api);
    const metrics = new Metrics(api);
    pipeline.tracer = spans;
    executor.intercept(
      (invocation, next) => spans.invocation(invocation, next),
      () => spans.isOn,
    );
    executor.intercept(
      (invocation, next) => metrics.invocation(invocation, next),
      () => metrics.isOn,
    );
  },
};
