import type { Answer, RequestOptions, TestApp } from '../../../support/index.js';
import type { Dice } from './dice.js';
import { type Caller, IDS, MODELS, relationsOf, type Row, type World } from './model.js';

/** One operation of the OpenAPI document. */
export interface Route {
  method: string;
  path: string;
  /** The kind of route, from `x-refine`. */
  route: string;
  resource?: string;
  relation?: string;
}

export type Send = (method: string, path: string, options?: RequestOptions) => Promise<Answer>;

/** What is compared between the two worlds. */
export type Seen = Pick<Answer, 'status'> & Partial<Pick<Answer, 'headers' | 'text' | 'bytes'>>;

/** What to send to a route. Every random choice must be made before `run`, which is called once in each world. */
export interface Attempt extends RequestOptions {
  query?: string[];
  /** For a route that takes more than one request, or whose answer has random parts to leave out. */
  run?: (send: Send, path: string, app: TestApp) => Promise<Seen>;
}

export interface Test {
  field: string;
  operator: string;
  value: unknown;
}

/** As Refine writes it. */
export type Filter = Test | { field?: string; operator: string; value: Filter[] };

const OPERATORS = ['eq', 'ne', 'gt', 'lte', 'in', 'nin', 'null', 'nnull'];

/** Random parts of a request to one route. They often name what the caller may not read. */
export class Draw {
  /** The resource whose records the route answers with: on a nested route, the relation's target. */
  readonly resource: string;

  constructor(
    readonly dice: Dice,
    readonly route: Route,
    readonly caller: Caller,
    private readonly world: World,
  ) {
    const { resource = dice.pick(Object.keys(MODELS)), relation } = route;
    this.resource = relation ? relationsOf(resource)[relation]! : resource;
  }

  /** The route's path, with its parameters filled in. */
  path(): string {
    const { path, resource = this.resource, relation } = this.route;
    const id = this.id(resource);
    const related = relation ? this.#relatedIds(resource, id, relation) : [];
    const relatedId = related.length > 0 && this.dice.chance(70) ? this.dice.pick(related) : this.id();
    return path.replace('{id}', String(id)).replace('{relatedId}', String(relatedId));
  }

  /** Often one of the caller's own, so that writes get far. */
  id(resource = this.resource): number {
    const own = [...this.world.rows[resource]!.values()].filter((row) =>
      resource === 'members'
        ? row.id === 1
        : (row.author ?? 1) === 1 && MODELS[resource]!.readable(row, this.caller, this.world),
    );
    return own.length > 0 && this.dice.chance(60) ? (this.dice.pick(own).id as number) : this.dice.pick(IDS);
  }

  ids(resource = this.resource): number[] {
    return this.dice.several(1, 2, () => this.id(resource));
  }

  /** Filters in every spelling, a search, a scope and the trash. */
  filters(resource = this.resource): string[] {
    const { dice } = this;
    const query = dice.several(0, 2, () => {
      const { field, operator, value } = this.test(resource);
      if (dice.chance(50)) return `filter[${field}][${operator}]=${String(value)}`;
      return `filters=${encodeURIComponent(JSON.stringify([this.group(resource, 2)]))}`;
    });
    if (dice.chance(15)) query.push(`q=${dice.pick(['a', 'b'])}`);
    if (dice.chance(10)) query.push('_or=true');
    if (resource === 'posts' && dice.chance(15)) query.push('scope=tagged');
    if ('deletedAt' in MODELS[resource]!.columns && dice.chance(20))
      query.push(`deleted=${dice.pick(['include', 'only'])}`);
    return [...new Map(query.map((part) => [part.split('=')[0], part])).values()];
  }

  sort(resource = this.resource): string[] {
    return this.dice.chance(60) ? [`sort=${this.dice.pick(['', '-'])}${this.field(resource, 'keys').field}`] : [];
  }

  page(): string[] {
    return this.dice.pick([
      [],
      ['pageSize=2', 'page=2'],
      ['pageSize=2', 'cursor='],
      ['total=estimate'],
      ['pagination=false'],
    ]);
  }

  /** Includes, fields and `_can`. */
  selection(resource = this.resource): string[] {
    const { dice } = this;
    const [first, target] = dice.pick(Object.entries(relationsOf(resource)));
    const many = first in MODELS[resource]!.members && first !== 'profile';
    const { field, operator, value } = this.test(target);
    return [
      ...dice.pick([
        [],
        ['include=all'],
        [`include=${first}.${dice.pick(Object.keys(relationsOf(target)))}`],
        [`fields=id,${this.field(resource).field}`],
        many ? [`include=${first}._count`] : [],
        many ? [`include[${first}][limit]=1`, `include[${first}][sort]=${this.field(target, 'keys').field}`] : [],
        many ? [`include[${first}][filter][${field}][${operator}]=${String(value)}`] : [`include=${first}`],
        resource === 'projects' ? [`include=${dice.pick(['parent', 'children'])}`, 'depth=3'] : [`include=${first}`],
      ]),
      ...(dice.chance(20) ? ['can=true'] : []),
    ];
  }

  /** A dotted path to a column or a count, with the values that it takes. */
  field(
    resource = this.resource,
    through: 'keys' | 'all' = 'all',
    depth = 2,
  ): { field: string; values: readonly unknown[] } {
    const { dice } = this;
    const { columns, keys, members } = MODELS[resource]!;
    const toOne = { ...keys, ...(members.profile && { profile: members.profile }) };
    const relations = Object.entries(through === 'keys' ? toOne : relationsOf(resource));
    if (depth > 0 && relations.length > 0 && dice.chance(55)) {
      const [name, target] = dice.pick(relations);
      const inner = this.field(target, through, depth - 1);
      return { ...inner, field: `${name}.${inner.field}` };
    }
    const many = Object.keys(members).filter((name) => name !== 'profile');
    if (many.length > 0 && dice.chance(25)) return { field: `${dice.pick(many)}._count`, values: [0, 1, 2] };
    const field = dice.chance(60) ? dice.pick(['name', 'id']) : dice.pick(Object.keys(columns));
    return { field, values: columns[field] ?? IDS };
  }

  /** A body for a create or an update, with links and nested records. */
  values(resource = this.resource, depth = 1): Row {
    const { dice } = this;
    const { columns, keys, members } = MODELS[resource]!;
    const body: Row = { name: dice.pick(columns.name!) };
    const linkTo = (target: string): unknown => {
      if (depth === 0 || dice.chance(70)) return this.id(target);
      return { ...(dice.chance(60) && { id: this.id(target) }), ...this.values(target, depth - 1) };
    };
    for (const [name, values] of Object.entries(columns))
      if (dice.chance(name === 'pin' ? 50 : 8)) body[name] = dice.pick(values);
    if (dice.chance(15)) delete body.name;
    if ('author' in keys && dice.chance(80)) body.author = 1;
    if ('project' in keys && dice.chance(80)) body.project = this.id('projects');
    if ('tag' in keys && dice.chance(80)) Object.assign(body, { member: 1, tag: this.id('tags') });
    for (const [name, target] of Object.entries(keys)) if (dice.chance(15)) body[name] = linkTo(target);
    for (const [name, target] of Object.entries(members))
      if (dice.chance(20)) body[name] = name === 'profile' ? linkTo(target) : dice.several(0, 2, () => linkTo(target));
    return body;
  }

  record(resource = this.resource): Row {
    return { id: this.id(resource), ...this.values(resource) };
  }

  conflict(): string[] {
    if (this.dice.chance(60)) return [];
    const key = this.resource === 'projects' && this.dice.chance(50) ? 'code' : 'id';
    return [`onConflict=${this.dice.pick(['ignore', 'update'])}`, `key=${key}`];
  }

  test(resource: string): Test {
    const { field, values } = this.field(resource);
    const operator = this.dice.pick(OPERATORS);
    const value = operator.endsWith('null')
      ? true
      : this.dice.pick(values.filter((each) => each !== null) as (string | number | boolean)[]);
    return { field, operator, value: operator.endsWith('in') ? [value] : value };
  }

  group(resource: string, depth: number): Filter {
    const { dice } = this;
    const many = Object.entries(MODELS[resource]!.members).filter(([name]) => name !== 'profile');
    if (depth === 0 || dice.chance(30)) return this.test(resource);
    if (many.length === 0 || dice.chance(50))
      return {
        operator: dice.pick(['and', 'or', 'not']),
        value: dice.several(1, 2, () => this.group(resource, depth - 1)),
      };
    const [field, target] = dice.pick(many);
    return { field, operator: dice.pick(['some', 'none', 'every']), value: [this.group(target, depth - 1)] };
  }

  #relatedIds(resource: string, id: number, relation: string): number[] {
    const { rows, links } = this.world;
    if (relation === 'tags') return links.flatMap(([post, tag]) => (post === id ? tag : []));
    if (relation === 'interests' || relation === 'fans') {
      const [from, to] = relation === 'fans' ? ['tag', 'member'] : ['member', 'tag'];
      return [...rows.interests!.values()].flatMap((row) => (row[from] === id ? (row[to] as number) : []));
    }
    if (resource === 'tags') return links.flatMap(([post, tag]) => (tag === id ? post : []));
    const [back] = Object.entries(MODELS[this.resource]!.keys).find(([, target]) => target === resource) ?? [''];
    return [...rows[this.resource]!].flatMap(([other, row]) => (row[back] === id ? other : []));
  }
}
