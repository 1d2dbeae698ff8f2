import { JwtService } from '@nestjs/jwt';
import fc from 'fast-check';
import { getIntrospectionQuery } from 'graphql';
import { refineEntities, type RefineOptions } from 'nestjs-refine';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { Dice } from './non-interference/dice.js';
import { type Attempt, Draw, type Route, type Seen, type Send } from './non-interference/draw.js';
import { Ledger, PostActions, resources, SourceHooks } from './non-interference/entities.js';
import { FEATURES, SECRET } from './non-interference/features.js';
import { type Caller, MEMBER, type World } from './non-interference/model.js';
import { sendDocument } from './non-interference/transports/graphql.js';
import { callTool } from './non-interference/transports/mcp.js';
import { load, randomWorld, secretsIn, twinOf } from './non-interference/worlds.js';
import { startApp, useApp } from '../../support/index.js';
import { ownDocumentOf } from '../../transports/openapi/support.js';

// For a longer search: TEST_SEED=7 TEST_RUNS=200 npm run test:services -- --database sqlite non-interference
const SEED = Number(process.env.TEST_SEED ?? 1);
const RUNS = Number(process.env.TEST_RUNS ?? 12);
/** Most leaks would be through a query, so a run has more of these than of the other kinds. */
const REPEATS: Record<string, number> = { list: 12, read: 4, aggregate: 5, listRelated: 3, count: 2, update: 3 };

const ATTEMPTS = new Map(FEATURES.flatMap(({ routes }) => Object.entries(routes)));

type Step = Attempt & { kind: string; method: string; path: string };

describe('what a caller may not read', () => {
  const options = {
    resources,
    entities: refineEntities,
    providers: [PostActions, SourceHooks],
    orm: { resultCache: { global: 3_600_000 } },
    refine: Object.assign(
      { defaults: { filterable: 'all', sortable: 'all', relations: 'all' } } satisfies RefineOptions,
      ...FEATURES.map(({ options }) => options),
    ),
  };
  const app = useApp(options);
  const routesByKind = new Map<string, Route[]>();
  const served = new Set<string>();

  beforeAll(async () => {
    // The clock stands still, at the real time: PGlite's own timers overflow when it jumps back.
    vi.useFakeTimers({ toFake: ['Date'] });
    const { paths } = ownDocumentOf(app.app);
    for (const [path, operations] of Object.entries<Record<string, { 'x-refine'?: Route }>>(paths)) {
      for (const [method, { 'x-refine': known }] of Object.entries(operations)) {
        const route = { route: `${method} ${path}`, ...known, method: method.toUpperCase(), path };
        routesByKind.set(route.route, [...(routesByKind.get(route.route) ?? []), route]);
      }
    }
    for (const { endpoint: path, routes } of FEATURES)
      if (path) for (const route of Object.keys(routes)) routesByKind.set(route, [{ route, method: 'POST', path }]);
  });
  afterAll(() => void vi.useRealTimers());

  /** Every kind of route, in a random order. One that has only refused so far gets more tries. */
  function randomSteps(dice: Dice, world: World, caller: Caller): Step[] {
    const kinds = [...routesByKind.keys()]
      .filter((kind) => ATTEMPTS.has(kind))
      .flatMap((kind) => Array<string>(REPEATS[kind] ?? (served.size === 0 || served.has(kind) ? 1 : 6)).fill(kind));
    return dice.several(kinds.length, kinds.length, () => {
      const kind = kinds.splice(dice.between(0, kinds.length - 1), 1)[0]!;
      const draw = new Draw(dice, dice.pick(routesByKind.get(kind)!), caller, world);
      const attempt = FEATURES.reduce((made, { amend }) => amend?.(made, draw) ?? made, ATTEMPTS.get(kind)!(draw));
      const query = attempt.query?.length ? `?${attempt.query.join('&')}` : '';
      return { ...attempt, kind, method: draw.route.method, path: draw.path() + query };
    });
  }

  async function play(world: World, caller: Caller, steps: Step[]): Promise<Seen[]> {
    const token = caller && new JwtService().sign(caller, { secret: SECRET, expiresIn: '1y' });
    const send: Send = (method, path, options) => app.request(method, path, { token, ...options });
    await load(app, world);
    // An entry from the other world would make the answers agree.
    await app.orm.config.getResultCacheAdapter().clear();
    const secrets = await secretsIn(app, world, caller);
    const seen: Seen[] = [];
    for (const step of steps) {
      const { status, headers, text, bytes } = await (step.run?.(send, step.path, app) ??
        send(step.method, step.path, step));
      expect(status, `${nameOf(step)}\n${app.logs.slice(-2).join('\n')}`).toBeLessThan(500);
      seen.push({ status, headers: { ...headers, date: undefined }, text, bytes });
    }
    expect(await secretsIn(app, world, caller), 'what the caller may not read has changed').toEqual(secrets);
    return seen;
  }

  it('is tried on every kind of route in the OpenAPI document', () => {
    expect([...routesByKind.keys()].sort(), 'each kind needs an entry in features.ts').toEqual(
      [...ATTEMPTS.keys()].sort(),
    );
  });

  it("is not named in the caller's OpenAPI document", async () => {
    const documentOf = async (claims?: object, from = app) => {
      const token = claims && new JwtService().sign(claims, { secret: SECRET, expiresIn: '1y' });
      return (await from.get('/swagger.json', { token })).text;
    };
    const forAdmins = /\b(rating|memo|reviewer)\b/;
    expect(await documentOf({ ...MEMBER, roles: ['admin'] })).toMatch(forAdmins);
    for (const caller of [MEMBER, undefined]) expect(await documentOf(caller)).not.toMatch(forAdmins);

    // The twin of this app has one more resource, which only admins may use.
    const twin = await startApp({ ...options, resources: [...resources, Ledger] });
    try {
      expect(await documentOf(undefined, twin)).toBe(await documentOf());
      expect(await documentOf(MEMBER, twin)).toBe(await documentOf(MEMBER));
      expect(await documentOf({ ...MEMBER, roles: ['admin'] }, twin)).toContain('/ledgers');
    } finally {
      await twin.close();
    }
  });

  it("is not named in the caller's GraphQL schema, nor by MCP's `describe`", async () => {
    const descriptionsFor = async (claims?: object) => {
      const token = claims && new JwtService().sign(claims, { secret: SECRET, expiresIn: '1y' });
      const send: Send = (method, path, options) => app.request(method, path, { token, ...options });
      const answers = [
        await sendDocument(send, { query: getIntrospectionQuery() }),
        await callTool(send, 'describe', {}),
      ];
      return answers.map(({ answer }) => answer.text);
    };
    const forAdmins = /\b(rating|memo|reviewer)\b/;
    for (const text of await descriptionsFor({ ...MEMBER, roles: ['admin'] })) expect(text).toMatch(forAdmins);
    for (const caller of [MEMBER, undefined])
      for (const text of await descriptionsFor(caller)) {
        expect(text).toContain('published');
        expect(text).not.toMatch(forAdmins);
      }
  });

  it('changes no byte of any answer, and is changed by no request', { timeout: RUNS * 20_000 }, async () => {
    let runs = 0;
    const property = fc.asyncProperty(fc.gen(), async (generate) => {
      const dice = new Dice(generate);
      const caller = ++runs % 6 === 0 ? undefined : MEMBER;
      const world = randomWorld(dice);
      const twin = twinOf(dice, world, caller);
      const steps = randomSteps(dice, world, caller);
      expect(twin).not.toEqual(world);

      const [here, there] = [await play(world, caller, steps), await play(twin, caller, steps)];
      for (const [index, step] of steps.entries()) {
        expect(there[index]!.text, nameOf(step)).toBe(here[index]!.text);
        expect(there[index], nameOf(step)).toEqual(here[index]);
        if (here[index]!.status < 300) served.add(step.kind);
      }
    });
    // Its own report would list every throw of the dice. The failing request says more, and the seed repeats it.
    const result = await fc.check(property, { seed: SEED, numRuns: RUNS, unbiased: true, endOnFailure: true });
    if (result.failed) throw result.errorInstance;
    const neverServed = [...ATTEMPTS.keys()].filter((kind) => !served.has(kind));
    expect(neverServed, 'a route that only ever refuses proves little').toEqual([]);
  });
});

function nameOf({ method, path, body }: Step): string {
  return `${method} ${decodeURIComponent(path)} ${JSON.stringify(body) ?? ''}`;
}
