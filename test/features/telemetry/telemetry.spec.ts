import { inspect } from 'node:util';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { ConflictException, Inject, Injectable } from '@nestjs/common';
import { context, metrics, SpanStatusCode, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import {
  AggregationTemporality,
  type Histogram,
  InMemoryMetricExporter,
  MeterProvider,
  PeriodicExportingMetricReader,
} from '@opentelemetry/sdk-metrics';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import {
  Action,
  anyone,
  type CreateContext,
  getResourceToken,
  hasRole,
  RefineField,
  RefineHooks,
  RefineResource,
  type ResourceService,
  where,
} from 'nestjs-refine';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { ada, auth, editor } from '../../fixtures/callers.js';
import { useApp } from '../../support/index.js';
import { connect } from '../without-http.js';

@Entity()
@RefineResource({ access: anyone })
class Entry {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property() text!: string;
}

@Entity()
@RefineResource({
  access: { read: where({ name: { ne: 'PRIVATE rule' } }), write: hasRole('editor') },
  filterable: ['name'],
})
class Patient {
  @PrimaryKey() id!: string;
  @Property({ unique: true }) name!: string;
  @Property({ nullable: true }) @RefineField({ read: hasRole('doctor') }) diagnosis?: string;
}

@Injectable()
@RefineHooks(Patient)
class PatientHooks {
  constructor(@Inject(getResourceToken(Entry)) private readonly entries: ResourceService<Entry>) {}

  beforeList() {}

  async beforeCreate({ input }: CreateContext<Patient>) {
    if (input.name === 'PRIVATE crash') throw new RangeError(`Cannot admit ${input.name}`);
    if (input.name === 'PRIVATE clash') throw new ConflictException(`Cannot admit ${input.name}`);
    await this.entries.create({ text: input.name! });
  }

  @Action({ on: 'collection' }) remind() {
    trace.getTracer('app').startSpan('send mail').end();
  }
}

function startSdk() {
  const spanExporter = new InMemorySpanExporter();
  const metricExporter = new InMemoryMetricExporter(AggregationTemporality.DELTA);
  const meters = new MeterProvider({ readers: [new PeriodicExportingMetricReader({ exporter: metricExporter })] });
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spanExporter)] }));
  metrics.setGlobalMeterProvider(meters);
  const spans = () => spanExporter.getFinishedSpans();
  const pathOf = (id: string | undefined): string[] => {
    const span = spans().find((other) => other.spanContext().spanId === id);
    return span ? [...pathOf(span.parentSpanContext?.spanId), span.name] : [];
  };
  return {
    spans,
    span: (name: string) => spans().find((span) => span.name === name)!,
    /** Each span, behind its ancestors. */
    paths: () => spans().map((span) => pathOf(span.spanContext().spanId).join(' > ')),
    async points(name: string) {
      await meters.forceFlush();
      return metricExporter
        .getMetrics()
        .flatMap(({ scopeMetrics }) => scopeMetrics.flatMap((scope) => scope.metrics))
        .filter(({ descriptor }) => descriptor.name === name)
        .flatMap(({ dataPoints }) =>
          dataPoints.map(({ attributes, value }) => [Object.values(attributes).join(' '), (value as Histogram).count]),
        );
    },
    async stop() {
      for (const api of [context, trace, metrics]) api.disable();
      await meters.shutdown();
    },
  };
}

let sdk: ReturnType<typeof startSdk>;

beforeAll(() => void (sdk = startSdk()));
afterAll(() => sdk.stop());

const app = useApp({ entities: [Entry, Patient], providers: [PatientHooks], refine: { auth } });
const admit = (name: string, caller = editor, id = 'PRIVATE-id') => app.post('/patients', { id, name }, caller);

it('reports to an SDK that started before the module', async () => {
  await app.get('/entries');
  expect(sdk.paths()).toEqual(['request entries.list > entries.list', 'request entries.list']);
  expect(await sdk.points('refine.operation.duration')).toEqual([['entries list client ok', 1]]);
});

describe('with an SDK that started after the module had served without one', () => {
  beforeEach(async () => {
    await sdk.stop();
    await app.reset();
    expect((await app.get('/patients', ada)).status).toBe(200);
    sdk = startSdk();
  });
  afterEach(() => {
    const told = sdk
      .spans()
      .map(({ name, attributes, status, events, links }) => [name, attributes, status, events, links]);
    expect(inspect(told, { depth: null, maxArrayLength: null })).not.toContain('PRIVATE');
  });

  it("nests rules and hooks under their operation, and a hook's calls under the hook", async () => {
    expect((await admit('PRIVATE name')).status).toBe(201);
    const create = 'request patients.create > patients.create';
    expect(sdk.paths()).toEqual(
      expect.arrayContaining([
        `${create} > rule patients.write`,
        `${create} > rule patients.diagnosis.read`,
        `${create} > hook patients.beforeCreate > entries.create`,
      ]),
    );
    expect(sdk.span('entries.create').attributes).toEqual({
      'refine.resource': 'entries',
      'refine.operation': 'create',
      'refine.privilege': 'app',
      'refine.outcome': 'ok',
    });
    const rules = ['write', 'read', 'diagnosis.read'].map((name) => sdk.span(`rule patients.${name}`));
    expect(rules.map(({ attributes }) => attributes['refine.outcome'])).toEqual(['allowed', 'conditional', 'refused']);
  });

  it("joins the app's own spans, from any transport", async () => {
    await trace.getTracer('app').startActiveSpan('rpc', async (span) => {
      await connect(app, 'patients', 'ada')('list', {});
      span.end();
    });
    await app.post('/patients/actions/remind', {}, editor);
    expect(sdk.paths()).toContain('rpc > patients.list > hook patients.beforeList');
    expect(sdk.paths()).toContainEqual(expect.stringMatching(/> patients\.remind > send mail$/));
    expect(sdk.span('patients.remind').attributes).toMatchObject({
      'refine.operation': 'action',
      'refine.action': 'remind',
    });
  });

  it("marks a span as failed only for the server's own error, and names only its class", async () => {
    expect([(await admit('PRIVATE clash')).status, (await admit('PRIVATE crash')).status]).toEqual([409, 500]);
    const hooks = sdk.spans().filter(({ name }) => name === 'hook patients.beforeCreate');
    expect(
      hooks.map(({ status, attributes }) => [status, attributes['refine.outcome'], attributes['error.type']]),
    ).toEqual([
      [{ code: SpanStatusCode.UNSET }, 'refused', undefined],
      [{ code: SpanStatusCode.ERROR }, 'error', 'RangeError'],
    ]);
  });

  it('measures by resource, operation, privilege and outcome', async () => {
    await admit('PRIVATE name');
    await admit('PRIVATE name', editor, 'PRIVATE-other');
    await admit('PRIVATE name', ada);
    for (const path of ['/PRIVATE-id', '/PRIVATE-id', '/PRIVATE-none', '?name=PRIVATE', '?PRIVATE[eq]=1'])
      await app.get(`/patients${path}`, ada);
    await app.get('/_meta', ada);
    const ofClients = [
      ['patients create client ok', 1],
      ['patients create client unique_violation', 1],
      ['patients create client forbidden', 1],
      ['patients read client ok', 2],
      ['patients read client not_found', 1],
      ['patients list client ok', 1],
      ['patients list client invalid_query', 1],
    ];
    expect(await sdk.points('refine.operation.duration')).toEqual([['entries create app ok', 2], ...ofClients]);
    expect(await sdk.points('refine.request.duration')).toEqual([
      ...ofClients,
      [expect.stringMatching(/^\w+ client ok$/), 1],
    ]);
  });
});
