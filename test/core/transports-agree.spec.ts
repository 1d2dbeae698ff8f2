import { JwtService } from '@nestjs/jwt';
import fc from 'fast-check';
import { anyone, refineEntities } from 'nestjs-refine';
import { describe, expect, it } from 'vitest';
import { useFolder } from '../features/files/support.js';
import { useApp } from '../support/index.js';
import { Dice } from './access/non-interference/dice.js';
import { Draw, type Send } from './access/non-interference/draw.js';
import { PostActions, resources, SourceHooks } from './access/non-interference/entities.js';
import { SECRET } from './access/non-interference/features.js';
import { type Caller, MEMBER, MODELS, type World } from './access/non-interference/model.js';
import { asInGraphql, graphql } from './access/non-interference/transports/graphql.js';
import { mcp, mcpDryRun } from './access/non-interference/transports/mcp.js';
import { type Kind, KINDS, randomRequest, type Request } from './access/non-interference/transports/requests.js';
import { rest } from './access/non-interference/transports/rest.js';
import type { Outcome, Transport } from './access/non-interference/transports/transport.js';
import { load, randomWorld } from './access/non-interference/worlds.js';

// For a longer search: TEST_SEED=7 TEST_RUNS=100 npx vitest run test/core/transports-agree.spec.ts
const SEED = Number(process.env.TEST_SEED ?? 1);
const RUNS = Number(process.env.TEST_RUNS ?? (process.env.TEST_DATABASE_URL ? 4 : 2));
const REQUESTS = 30;
const CALLERS = [MEMBER, { ...MEMBER!, roles: ['admin'] }, MEMBER, undefined];

describe('REST, GraphQL and MCP', () => {
  const app = useApp({
    resources,
    entities: refineEntities,
    providers: [PostActions, SourceHooks],
    refine: {
      defaults: { filterable: 'all', sortable: 'all', relations: 'all' },
      auth: { jwt: { secret: SECRET } },
      audit: true,
      files: { folder: useFolder().path },
      graphql: { subscriptions: false, graphiql: false },
      mcp: { writes: true, access: anyone },
    },
  });

  function senderOf(caller: Caller): Send {
    const token = caller && new JwtService().sign(caller, { secret: SECRET, expiresIn: '1y' });
    return (method, path, options) => app.request(method, path, { token, ...options });
  }

  /** The rows, the links and the audit log, without the moments at which they were written. */
  async function tables(): Promise<unknown> {
    const all: Record<string, unknown> = { links: await app.db.rows('Post', ['id', 'tags']) };
    for (const { entity } of Object.values(MODELS)) all[entity] = await app.db.rows(entity);
    const told = ['resource', 'recordId', 'operation', 'action', 'userId', 'before', 'after'];
    all.audit = await app.db.rows('RefineAuditEntry', told);
    return withoutMoments(all);
  }

  async function play(transport: Transport, world: World, caller: Caller, requests: Request[]) {
    await load(app, world);
    const send = senderOf(caller);
    const outcomes: Outcome[] = [];
    for (const request of requests) {
      const { outcome } = await transport(send, request);
      expect(outcome.refusal?.statusCode ?? 0, `${nameOf(request)}\n${app.logs.at(-1)}`).toBeLessThan(500);
      outcomes.push(withoutMoments(outcome));
    }
    return { outcomes, tables: await tables() };
  }

  /** Tries `check` on random worlds, with requests of some kinds. */
  async function search(
    runs: number,
    kinds: readonly Kind[],
    check: (world: World, caller: Caller, requests: Request[]) => Promise<void>,
  ): Promise<void> {
    let run = 0;
    const property = fc.asyncProperty(fc.gen(), (generate) => {
      const dice = new Dice(generate);
      const caller = CALLERS[run++ % CALLERS.length];
      const world = randomWorld(dice);
      const requests = dice.several(REQUESTS, REQUESTS, () =>
        randomRequest(new Draw(dice, { method: 'POST', path: '', route: '' }, caller, world), dice.pick(kinds)),
      );
      return check(world, caller, requests);
    });
    const result = await fc.check(property, { seed: SEED, numRuns: runs, unbiased: true, endOnFailure: true });
    if (result.failed) throw result.errorInstance;
  }

  it('give the same records, refusals and tables', { timeout: (RUNS + 1) * 30_000 }, async () => {
    const [served, refused] = [new Set<Kind>(), new Set<string | undefined>()];
    const compare = async (world: World, caller: Caller, requests: Request[]) => {
      const byRest = await play(rest, world, caller, requests);
      const byMcp = await play(mcp, world, caller, requests);
      const byGraphql = await play(graphql, world, caller, requests);
      for (const [index, request] of requests.entries()) {
        const expected = byRest.outcomes[index]!;
        expect(byMcp.outcomes[index], `MCP: ${nameOf(request)}`).toEqual(expected);
        const { isBySchema, ...got } = byGraphql.outcomes[index]!;
        const message = `GraphQL: ${nameOf(request)}`;
        // A schema lacks what its caller can never do, so that refusal has a code of its own. It also lacks the fields
        // of a task for a stranger, who can read none. REST lets them ask for those, and gives only the task's id.
        const mayLack = expected.refusal !== undefined || (!caller && /"task[".]/.test(message));
        if (!isBySchema || !mayLack)
          expect(got, message).toEqual(expected.refusal ? expected : asInGraphql(request, expected));
        if (expected.refusal) refused.add(expected.refusal.code);
        else served.add(request.kind);
      }
      expect(byMcp.tables, 'MCP').toEqual(byRest.tables);
      expect(byGraphql.tables, 'GraphQL').toEqual(byRest.tables);
    };
    await search(RUNS, [...KINDS, 'list', 'list', 'create', 'update'], compare);
    // A kind that has only been refused so far gets a run of its own.
    const unserved = () => KINDS.filter((kind) => !served.has(kind));
    if (unserved().length > 0) await search(1, unserved(), compare);
    expect(unserved(), 'a kind that is only ever refused proves little').toEqual([]);
    expect(refused.size, 'kinds of refusal').toBeGreaterThan(1);
  });

  it('agree with a dry run, which changes nothing', { timeout: RUNS * 30_000 }, async () => {
    await search(Math.ceil(RUNS / 2), ['create', 'update', 'delete'], async (world, caller, requests) => {
      const untouched = await play(mcpDryRun, world, caller, []);
      const dry = await play(mcpDryRun, world, caller, requests);
      expect(dry.tables).toEqual(untouched.tables);
      // Up to the first write that succeeds, the real ones meet the same rows.
      const count = dry.outcomes.findIndex(({ refusal }) => !refusal) + 1;
      const real = await play(rest, world, caller, requests.slice(0, count));
      expect(dry.outcomes.slice(0, count)).toEqual(real.outcomes);
    });
  });
});

function withoutMoments<T>(value: T): T {
  return JSON.parse(JSON.stringify(value).replace(/"\d{4}-\d\d-\d\dT[\d:.]+Z"/g, '"a moment"'));
}

function nameOf(request: Request): string {
  return JSON.stringify(request);
}
