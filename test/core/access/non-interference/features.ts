import { JwtService } from '@nestjs/jwt';
import { expect } from 'vitest';
import type { RefineOptions } from 'nestjs-refine';
import type { Attempt, Draw } from './draw.js';
import { Member } from './entities.js';
import { files } from './files.js';
import { relationsOf } from './model.js';
import { spreadsheets } from './spreadsheets.js';
import { audit, deleteEffects, live, resourceMetadata } from './front-end.js';
import { graphqlFeature, mcpFeature } from './transports/features.js';

/** How a feature joins the test. */
export interface Feature {
  /** The module options that switch it on. */
  options?: Partial<RefineOptions>;
  /** The one path of a transport that OpenAPI does not describe. Its `routes` are then kinds of request. */
  endpoint?: string;
  /** What to send to each of its kinds of route, by the `route` of `x-refine`. */
  routes: Record<string, (draw: Draw) => Attempt>;
  /** Changes what is sent to the routes of others. */
  amend?: (attempt: Attempt, draw: Draw) => Attempt;
}

export const SECRET = 'a secret that is long enough for HS256';

const list = (draw: Draw): Attempt => ({
  query: [...draw.filters(), ...draw.sort(), ...draw.page(), ...draw.selection()],
});
const count = (draw: Draw): Attempt => ({ query: draw.filters() });
const read = (draw: Draw): Attempt => ({ query: draw.selection() });
const listOrRead = (draw: Draw) => (draw.dice.chance(50) ? list(draw) : read(draw));
const update = (draw: Draw): Attempt => ({ query: draw.selection(), body: draw.values() });
const updateByBody = (draw: Draw): Attempt => ({ query: draw.selection(), body: draw.record() });
const remove = ({ dice }: Draw): Attempt => ({ query: dice.chance(10) ? ['purge=true'] : [] });
const members = (draw: Draw): Attempt => ({ query: draw.selection(draw.route.resource), body: { ids: draw.ids() } });
const batch = ({ dice }: Draw, body: object) => ({ ...body, options: { atomic: dice.chance(50) } });
const updateMany = (draw: Draw): Attempt => ({
  query: draw.selection(),
  body: batch(
    draw,
    draw.dice.chance(50)
      ? { ids: draw.ids(), values: draw.values() }
      : { items: draw.dice.several(1, 2, () => draw.record()) },
  ),
});

const core: Feature = {
  routes: {
    list,
    count,
    read,
    readMany: (draw) => ({ query: [`ids=${[...draw.ids(), ...draw.ids()].join()}`, ...draw.selection()] }),
    aggregate: (draw) => {
      const { dice, resource } = draw;
      const path = () => (dice.chance(60) ? draw.field().field : dice.pick(Object.keys(relationsOf(resource))));
      const own = `${dice.pick(['sum', 'max'])}:${draw.field(resource, 'keys', 0).field}`;
      const metric = dice.pick([own, `distinct:${path()}`]);
      return {
        query: [
          `groupBy=${dice.several(1, 2, path).join()}`,
          `metrics=count,${metric}`,
          `labels=${dice.chance(60)}`,
          ...dice.pick([[], ['sort=-count', 'limit=2'], [`sort=${metric}`, 'limit=2']]),
          ...dice.pick([[], [], ['having[count][gte]=2'], [`having[distinct:${path()}][lt]=2`]]),
          ...draw.filters(),
        ],
      };
    },
    create: (draw) => ({ query: [...draw.conflict(), ...draw.selection()], body: draw.record() }),
    createMany: (draw) => ({
      query: [...draw.conflict(), ...draw.selection()],
      body: batch(draw, { items: draw.dice.several(1, 2, () => draw.record()) }),
    }),
    update,
    replace: update,
    updateByBody,
    replaceByBody: updateByBody,
    updateMany,
    replaceMany: updateMany,
    delete: remove,
    deleteByQuery: (draw) => ({ query: [`id=${draw.id()}`] }),
    deleteMany: (draw) => ({ body: batch(draw, { ids: draw.ids() }) }),
    restore: read,
    restoreMany: (draw) => ({ body: batch(draw, { ids: draw.ids() }) }),
    action: () => ({}),
    listRelated: list,
    listAction: listOrRead,
    countRelated: count,
    readRelated: read,
    createRelated: (draw) => ({ body: draw.dice.chance(50) ? { id: draw.id() } : draw.values() }),
    updateRelated: update,
    replaceRelated: update,
    deleteRelated: remove,
    unlinkRelated: () => ({}),
    attach: members,
    detach: members,
  },
};

/** Signs in, and goes on with the refresh token. That is random, so it is left out of what is compared. */
const withSession = ({ caller }: Draw): Attempt => ({
  async run(send, path) {
    const first = await send('POST', '/auth/login', { body: { email: 'one', password: caller ? 'right' : 'wrong' } });
    const { status, body } = path.endsWith('login') ? first : await send('POST', path, { body: first.body });
    return { status, text: JSON.stringify({ ...body, refreshToken: undefined }) };
  },
});

const login: Feature = {
  options: {
    auth: {
      jwt: { secret: SECRET },
      login: {
        check: ({ password }, { em }) => password === 'right' && em.findOne(Member, 1, { cache: false }),
        throttle: false,
      },
    },
  },
  routes: { login: withSession, refresh: withSession, logout: withSession, me: () => ({}) },
};

const transactions: Feature = {
  options: { transactions: true },
  routes: {
    transaction(draw) {
      const { dice, resource } = draw;
      const operation = dice.pick(['create', 'update', 'update', 'delete', 'restore']);
      const first = {
        resource,
        operation,
        as: 'first',
        id: operation === 'create' ? undefined : draw.id(),
        data: operation.endsWith('ate') ? draw.values() : undefined,
      };
      const name = { $ref: `first.${draw.field(resource, 'keys', 0).field}` };
      const second = { resource: 'posts', operation: 'update', id: draw.id('posts'), data: { name } };
      return { body: { steps: dice.chance(50) ? [first] : [first, second] } };
    },
  },
};

const frontEnd: Feature = {
  options: { audit: true, live: true },
  routes: {
    metadata: () => ({}),
    types: () => ({}),
    options: () => ({}),
    createForm: () => ({}),
    updateForm: () => ({}),
    resourceMetadata,
    deleteEffects,
    audit,
    live: (draw) => live(draw, SECRET),
  },
};

/** Sends some writes twice under one key, so that the answer is the stored one. */
const idempotency: Feature = {
  options: { idempotency: true },
  routes: {},
  amend(attempt, { dice, route }) {
    if (route.method === 'GET' || attempt.run || !dice.chance(20)) return attempt;
    const options = { ...attempt, headers: { ...attempt.headers, 'idempotency-key': String(dice.between(1, 30)) } };
    return {
      ...attempt,
      run: (send, path) => send(route.method, path, options).then(() => send(route.method, path, options)),
    };
  },
};

/** Sends some reads twice, so that the answer is the cached one. */
const cache: Feature = {
  options: { cache: true },
  routes: {},
  amend(attempt, { dice, route }) {
    if (route.method !== 'GET' || attempt.run || !dice.chance(30)) return attempt;
    const run: Attempt['run'] = async (send, path) => {
      const [first, second] = [await send('GET', path, attempt), await send('GET', path, attempt)];
      if (first.status === 200 && route.route !== 'export') expect(second.text, path).toBe(first.text);
      return second;
    };
    return { ...attempt, run };
  },
};

/** Lets somebody who reads other rows ask first, so that an entry of theirs in MikroORM's result cache would show. */
const ormCache: Feature = {
  routes: {},
  amend(attempt, { dice, route }) {
    if (route.method !== 'GET' || attempt.run || !dice.chance(40)) return attempt;
    const other = { sub: dice.between(2, 8), org: dice.between(2, 9), roles: dice.pick([[], ['admin']]) };
    const token = new JwtService().sign(other, { secret: SECRET, expiresIn: '1y' });
    return { ...attempt, run: (send, path) => send('GET', path, { token }).then(() => send('GET', path, attempt)) };
  },
};

// prettier-ignore
export const FEATURES: Feature[] = [
  core, login, frontEnd, transactions, idempotency, spreadsheets, files, graphqlFeature, mcpFeature, ormCache, cache,
];
