import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import type { StreamableFile } from '@nestjs/common';
import { refineEntities, ResourceRegistry } from 'nestjs-refine';
import { afterAll, expect, it } from 'vitest';
import { RouteTable } from '../../../../libs/refine/src/transports/http/route-table.js';
import { auth } from '../../../fixtures/callers.js';
import { Part, Specimen, SpecimenActions, SPECIMENS, Tag, TAGS } from './museum.js';
import { badRequest, type Target, targetsOf, type World } from './requests.js';
import { seededDice, Values } from './values.js';
import { DATABASE, describeOnAdapters, useApp } from '../../../support/index.js';
import { ownDocumentOf } from '../../openapi/support.js';

/** On each adapter. PostgreSQL is tested on two, and so with both stores. */
const REQUESTS = Number(process.env.MALFORMED_REQUESTS ?? (DATABASE === 'postgres' ? 5_000 : 2_000));
const SEED = Number(process.env.MALFORMED_SEED ?? 20_260_301);
const REQUESTS_BETWEEN_RESETS = 125;
const NO_ANSWER = 599;
const MOUNTS = (['native', 'simple-rest', 'nestjsx-crud'] as const).map((dialect) => ({ prefix: dialect, dialect }));
const PAGES = [
  '/swagger',
  '/swagger.json',
  '/swagger/{file}',
  '/admin',
  '/admin/_assets/{file}',
  '/healthz',
  '/readyz',
];

describeOnAdapters('malformed requests', (adapter) => {
  const folder = mkdtempSync(join(tmpdir(), 'refine-malformed-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const reached = new Set<string>();
  const app = useApp({
    adapter,
    resources: [Specimen, Part, Tag],
    entities: refineEntities,
    providers: [SpecimenActions],
    refine: {
      ...MOUNTS[0],
      mounts: MOUNTS.slice(1),
      auth: {
        ...auth,
        login: {
          check: ({ email }) => email !== '' && { sub: '1', email },
          throttle: { attempts: 1e6, perAccount: 1e6, perAddress: 1e6 },
        },
      },
      files: { folder },
      admin: { directory: adminBuildIn(folder) },
      rateLimit: { requests: 1e6 },
      health: { timeoutMs: 30_000 },
      audit: true,
      cache: true,
      idempotency: true,
      live: true,
      transactions: true,
    },
    setup(nest) {
      const table = nest.get(RouteTable);
      const bind = table.bind.bind(table);
      table.bind = (mount, resource) =>
        bind(mount, resource).map(({ route, ...bound }) => ({
          ...bound,
          route: {
            ...route,
            async handle(exchange) {
              reached.add(`${mount.prefix} ${route.name}`);
              const reply = await route.handle(exchange);
              // The stream would never end.
              if (route.name === 'live') setImmediate(() => (reply.body as StreamableFile).getStream().push(null));
              return reply;
            },
          },
        }));
    },
  });

  async function restock(): Promise<World> {
    await app.reset();
    const session = (await app.post('/native/auth/login', { email: 'ada', password: 'any' })).body;
    const options = { token: session.token };
    const form = new FormData();
    form.set('file', new Blob(['some text']), 'note.txt');
    const upload = await app.post('/native/_files', form, options);
    await app.post('/native/tags/batch', TAGS, options);
    expect((await app.post('/native/specimens/batch', SPECIMENS, options)).status).toBe(201);
    const { resources } = (await app.get('/native/_meta', options)).body;
    const namesIn = (members: { name: string }[]) => members.map(({ name }) => name);
    const names = Object.keys(resources).map((name) => {
      const [fields, relations] = [namesIn(resources[name].fields), namesIn(resources[name].relations)];
      return [name, { fields: [...fields, ...relations], relations: [...relations, 'all'] }];
    });
    return { ...session, fileId: upload.body.data.id, names: Object.fromEntries(names) };
  }

  it(`gives no 500 for ${REQUESTS} of them, over every route`, { timeout: 600_000 }, async () => {
    const document = ownDocumentOf(app.app);
    const values = new Values(seededDice(SEED + Number(adapter === 'fastify')), document.components.schemas);
    const pages = PAGES.map((path): Target => ({ method: 'GET', path, operation: { responses: {} } }));
    const targets = [...targetsOf(document), ...pages];
    // Every route has its turn, and then the ones with the most grammar get more.
    const rich = targets.filter(({ path }) =>
      /^\/native\/specimens(\/[^/]+)?$|^\/[^/]+\/specimens$|import$|_transaction$/.test(path),
    );
    const lists = rich.filter(({ method, path }) => method === 'GET' && path.endsWith('specimens'));

    const faults: string[] = [];
    let queried = 0;
    let world!: World;
    for (let count = 0; count < REQUESTS; count++) {
      if (count % REQUESTS_BETWEEN_RESETS === 0) world = await restock();
      const target =
        count % 2 ? values.dice.pick(count % 6 === 1 ? lists : rich) : targets[(count / 2) % targets.length]!;
      const request = await badRequest(values, target, world);
      app.logs.clear();
      app.statements.clear();
      const { status } = await app.request(...request).catch(() => ({ status: NO_ANSWER }));
      if (app.statements.length > 0) queried++;
      // An item of a batch, or an export, may fail after the status has been chosen.
      const logged = app.logs.find((line) => line.startsWith('ERROR'));
      const [method, path, { raw, headers }] = request;
      if (status >= 500 || logged)
        faults.push(
          `${status} ${method} ${path.slice(0, 300)} ${inspect([headers, raw?.toString()], { breakLength: Infinity, maxStringLength: 300 })} ${logged?.slice(0, 300)}`,
        );
    }

    expect(faults).toEqual([]);
    expect(({} as { polluted?: unknown }).polluted).toBeUndefined();
    expect(queried, 'requests that got as far as the database').toBeGreaterThan(REQUESTS / 4);
    const table = app.app.get(RouteTable);
    const offered = MOUNTS.flatMap((mount) =>
      [undefined, ...app.app.get(ResourceRegistry).all()]
        .flatMap((resource) => table.bind(mount, resource as never))
        .flatMap(({ offered, route }) => (offered ? `${mount.prefix} ${route.name}` : [])),
    );
    expect(
      [...new Set(offered)].filter((route) => !reached.has(route)),
      'routes that no request reached',
    ).toEqual([]);
  });
});

function adminBuildIn(folder: string): string {
  const build = join(folder, 'admin');
  mkdirSync(join(build, '_assets'), { recursive: true });
  writeFileSync(join(build, 'index.html'), '<!doctype html><head></head>');
  return build;
}
