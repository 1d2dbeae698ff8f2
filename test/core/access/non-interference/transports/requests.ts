import type { Draw, Filter, Test } from '../draw.js';
import { MODELS, relationsOf, type Row } from '../model.js';

// Random requests in no transport's spelling, so that each transport can be asked the same.

/** What an answer is to show of a record. */
export interface Selection {
  fields: string[];
  relations: Include[];
}

export interface Include extends Selection {
  name: string;
  resource: string;
  isMany: boolean;
  filters?: Test[];
  sort?: string[];
  limit?: number;
}

interface Filtered {
  filters: Filter[];
  search?: string;
  deleted?: 'include' | 'only';
}

interface Inputs {
  list: Filtered & { sort?: string[]; offset: number; pageSize: number; selection: Selection };
  get: { id: number; selection: Selection };
  aggregate: Filtered & { groupBy: string[]; metrics: string[]; sort?: string[]; limit?: number };
  create: { data: Row; selection: Selection };
  update: { id: number; data: Row; selection: Selection };
  delete: { id: number };
  action: { action: 'publish' | 'ping'; id?: number };
}

const NESTED = ['posts.comments', 'projects.tasks', 'tasks.post'];
const PASSED_OVER = ['deletedAt', 'phone'];

export type Kind = keyof Inputs;
export type Request = { [K in Kind]: Inputs[K] & { kind: K; resource: string } }[Kind];

const INPUTS: { [K in Kind]: (draw: Draw) => Inputs[K] & { resource?: string } } = {
  list: (draw) => ({
    ...filtered(draw),
    sort: sort(draw, draw.resource),
    offset: draw.dice.pick([0, 0, 1]),
    pageSize: draw.dice.pick([2, 20]),
    selection: selection(draw),
  }),
  get: (draw) => ({ id: draw.id(), selection: selection(draw) }),
  aggregate(draw) {
    const { dice, resource } = draw;
    const metric = `${dice.pick(['max', 'min', 'distinct'])}:${dice.pick(['id', 'name'])}`;
    const { field } = draw.field(resource, 'keys', 1);
    const top = dice.chance(30) && { sort: ['-count'], limit: 2 };
    return {
      ...filtered(draw),
      groupBy: dice.chance(80) && !field.endsWith('.id') ? [field] : [],
      metrics: ['count', metric],
      ...top,
    };
  },
  create: (draw) => ({ data: bodyOf(draw.resource, draw.values()), selection: selection(draw) }),
  update: (draw) => ({ id: draw.id(), data: bodyOf(draw.resource, draw.values()), selection: selection(draw) }),
  delete: (draw) => ({ id: draw.id() }),
  action: (draw) => ({
    resource: 'posts',
    ...(draw.dice.chance(70) ? { action: 'publish', id: draw.id('posts') } : { action: 'ping' }),
  }),
};

export const KINDS = Object.keys(INPUTS) as Kind[];

export function randomRequest(draw: Draw, kind: Kind): Request {
  return { kind, resource: draw.resource, ...INPUTS[kind](draw) } as Request;
}

/** Without what REST would pass over and a GraphQL input has no field for, and with each link as `{ id }`. */
function bodyOf(resource: string, values: Row): Row {
  const relations = relationsOf(resource);
  const entries = Object.entries(values).filter(([name]) => !PASSED_OVER.includes(name));
  return Object.fromEntries(
    entries.map(([name, value]) => {
      const linkOf = (given: unknown): Row => {
        const record = typeof given === 'number' ? { id: given } : (given as Row);
        return NESTED.includes(`${resource}.${name}`) ? bodyOf(relations[name]!, record) : { id: record.id ?? 1 };
      };
      return [name, name in relations ? (Array.isArray(value) ? value.map(linkOf) : linkOf(value)) : value];
    }),
  );
}

function filtered(draw: Draw): Filtered {
  const { dice, resource } = draw;
  const hasTrash = 'deletedAt' in MODELS[resource]!.columns;
  return {
    filters: dice.several(0, 1, () => byRelation(draw.group(resource, 2))),
    search: dice.chance(15) ? dice.pick(['a', 'b']) : undefined,
    deleted: hasTrash && dice.chance(20) ? dice.pick(['include', 'only'] as const) : undefined,
  };
}

/** GraphQL's `{ author: { id } }` is REST's test of `author` itself, which differs from one of `author.id` on null. */
function byRelation<F extends Filter>(filter: F): F {
  const { field, operator, value } = filter;
  return {
    field: field?.replace(/\.id$/, ''),
    operator,
    value: isGroup(filter) ? (value as Filter[]).map(byRelation) : value,
  } as F;
}

export function isGroup({ operator }: Filter): boolean {
  return ['and', 'or', 'not', 'some', 'none', 'every'].includes(operator);
}

function sort(draw: Draw, resource: string): string[] | undefined {
  return draw.dice.chance(50) ? [draw.dice.pick(['', '-']) + draw.field(resource, 'keys', 1).field] : undefined;
}

function selection(draw: Draw, resource = draw.resource, depth = 2): Selection {
  const { dice } = draw;
  const { columns, members } = MODELS[resource]!;
  const fields = new Set(['id', 'name', ...dice.several(0, 1, () => dice.pick(Object.keys(columns)))]);
  const many = Object.keys(members).filter((name) => name !== 'profile');
  if (many.length > 0 && dice.chance(20)) fields.add(`${dice.pick(many)}._count`);
  const chosen = new Map(dice.several(0, depth, () => dice.pick(Object.entries(relationsOf(resource)))));
  const relations = [...chosen].map(([name, target]): Include => {
    const isMany = many.includes(name);
    const narrowed = isMany &&
      dice.chance(40) && {
        filters: dice.several(0, 1, () => byRelation(draw.test(target))),
        sort: sort(draw, target),
        limit: dice.pick([1, 2, undefined]),
      };
    return { name, resource: target, isMany, ...narrowed, ...selection(draw, target, depth - 1) };
  });
  return { fields: [...fields], relations };
}

/** Each include of a selection, at any depth, under its dotted path. */
export function includesIn({ relations }: Selection, prefix = ''): (Include & { path: string })[] {
  return relations.flatMap((include) => {
    const path = prefix + include.name;
    return [{ ...include, path }, ...includesIn(include, `${path}.`)];
  });
}
