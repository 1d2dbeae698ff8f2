import { postgraphileList, refineGraphqlList } from './graphql.js';
import type { Call } from './load.js';
import type { Scenario, Values } from './scenarios.js';
import type { ServerSettings } from './servers/serve.js';

type Calls = Partial<Record<Scenario, (values: Values) => Call>>;

export interface Contender {
  name: string;
  role: 'floor' | 'yardstick' | 'ours' | 'variant' | 'peer' | 'our-graphql' | 'graphql-peer';
  /** A file in `servers/`. */
  server: string;
  settings?: Partial<ServerSettings>;
  /** The oldest major version of Node that it runs on. */
  node?: number;
  /** It sits out the scenarios that it has no call for. */
  calls: Calls;
}

const plain: Calls = {
  get: ({ id }) => ({ path: `/posts/${id}` }),
  list: ({ site, minViews }) => ({ path: `/posts?site=${site}&minViews=${minViews}` }),
  include: ({ site, minViews }) => ({ path: `/posts/full?site=${site}&minViews=${minViews}` }),
  owner: ({ token, minViews }) => ({ path: `/posts/mine?minViews=${minViews}`, token }),
  orders: ({ site }) => ({ path: '/orders', headers: { 'x-site': String(site) } }),
  create: ({ post }) => ({ path: '/posts', body: post() }),
  batch: ({ posts }) => ({ path: '/posts/batch', body: posts() }),
  update: ({ edit }) => {
    const { id, title } = edit();
    return { method: 'PATCH', path: `/posts/${id}`, body: { title } };
  },
  audited: (values) => conditionalEdit('/posts/mine', values),
  'update-batch': ({ edits }) => ({ method: 'PATCH', path: '/posts/batch', body: edits() }),
  delete: ({ edit }) => ({ method: 'DELETE', path: `/posts/${edit().id}` }),
};

function conditionalEdit(path: string, { held: { id, token, etag = '*' }, edit }: Values): Call {
  return {
    method: 'PATCH',
    path: `${path}/${id}`,
    token,
    headers: { 'if-match': etag },
    body: { title: edit().title },
  };
}

const refineList = (minViews: number): string => `/posts?filter[views][gte]=${minViews}&sort=-createdAt&pageSize=25`;
const refine: Calls = {
  ...plain,
  list: ({ site, minViews }) => ({ path: `${refineList(minViews)}&site=${site}` }),
  include: ({ site, minViews }) => ({ path: `${refineList(minViews)}&site=${site}&include=author,tags` }),
  owner: ({ token, minViews }) => ({ path: `${refineList(minViews)}&include=author,tags`, token }),
  orders: (values) => ({ ...plain.orders!(values), path: '/orders?sort=-createdAt&pageSize=25' }),
  audited: (values) => conditionalEdit('/posts', values),
};

const crudList = ({ site, minViews }: Values): string =>
  `/posts?filter=site||$eq||${site}&filter=views||$gte||${minViews}&sort=createdAt,DESC&limit=25&page=1`;
const crud: Calls = {
  get: plain.get,
  list: (values) => ({ path: crudList(values) }),
  include: (values) => ({ path: `${crudList(values)}&join=author&join=tags` }),
  create: plain.create,
  batch: ({ posts }) => ({ path: '/posts/bulk', body: { bulk: posts() } }),
  update: plain.update,
  delete: plain.delete,
};

const paginateQuery = ({ site, minViews }: Values): string =>
  `?filter.site=$eq:${site}&filter.views=$gte:${minViews}&sortBy=createdAt:DESC&limit=25`;
const paginate: Calls = {
  list: (values) => ({ path: `/posts${paginateQuery(values)}` }),
  include: (values) => ({ path: `/posts/full${paginateQuery(values)}` }),
};

export const CONTENDERS: readonly Contender[] = [
  { name: 'floor', role: 'floor', server: 'floor', calls: plain },
  { name: 'floor-in-nest', role: 'yardstick', server: 'nest-floor', calls: plain },
  { name: 'nestjs-refine', role: 'ours', server: 'refine', calls: refine },
  { name: 'hand-written', role: 'peer', server: 'hand-written', calls: plain },
  { name: '@dataui/crud', role: 'peer', server: 'dataui-crud', calls: crud },
  { name: 'nestjs-paginate', role: 'peer', server: 'paginate', calls: paginate },
  {
    name: 'graphql',
    role: 'our-graphql',
    server: 'refine',
    settings: { graphql: true },
    calls: { include: refineGraphqlList },
  },
  {
    name: 'postgraphile',
    role: 'graphql-peer',
    server: 'postgraphile',
    node: 24,
    calls: { include: postgraphileList },
  },
  { name: 'unprepared', role: 'variant', server: 'refine', settings: { postgres: { prepare: false } }, calls: refine },
  { name: 'uncompiled', role: 'variant', server: 'refine', settings: { postgres: { compiled: false } }, calls: refine },
];
