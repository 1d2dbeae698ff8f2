import { badQuery, quoted } from '../../contract/errors.js';
import type { Mount } from '../../contract/options.js';
import type { QueryInput } from '../../contract/query-input.js';
import type { Operation } from '../../contract/resource-options.js';
import type { Resource, ResourceAction } from '../../contract/resource.js';
import { suggest } from '../../contract/suggest.js';
import type { Unit } from '../../core/executor.js';
import { type Call, type ResourceScope, scopeOf } from '../../core/operations/call.js';
import type { InputSource, OperationName, OperationResult } from '../../core/requests.js';
import { membersShown } from '../../resource/reach.js';
import { bodyOf } from './body.js';
import { type ApiStyle, API_STYLES } from './api-styles.js';
import { idInSegment } from './id-segment.js';
import { type Parameter, parametersOf } from './parameters.js';
import type { HttpRequest } from './request.js';
import type { RouteBinding } from './route-definition.js';
import { readQuery } from './spellings/read-query.js';

const FILTERING: (keyof QueryInput)[] = ['filters', 'search', 'scopes', 'deleted', 'timeZone', 'total', 'index'];

/** The parts of a query that a route can use. Giving another is a mistake, which is refused rather than ignored. */
const USES = {
  list: undefined,
  filter: FILTERING,
  groups: [...FILTERING, 'sort', 'limit', 'offset'],
  record: ['scopes', 'preloads', 'includes', 'depth', 'fields', 'deleted', 'can', 'timeZone'],
  answer: ['preloads', 'includes', 'depth', 'fields', 'can', 'timeZone'],
} satisfies Record<string, (keyof QueryInput)[] | undefined>;

const PARAMETER_NAMES: Partial<Record<keyof QueryInput, string>> = {
  search: 'q',
  limit: 'pageSize',
  includes: 'include',
  scopes: 'scope',
  preloads: 'preload',
  index: '_index',
};

/** One request, as a handler sees it. */
export class Exchange {
  readonly style: ApiStyle;
  /** The resource that the path has led to so far. A nested route moves it down. */
  scope!: ResourceScope;
  /** The id in the path, not yet checked. */
  id: unknown;
  /** What `query` has read. */
  input?: QueryInput;
  #hasBegun = false;
  readonly #given: Parameter[];
  /** Those that the handler has not taken. */
  #parameters: Parameter[] = [];

  constructor(
    readonly bound: RouteBinding,
    readonly request: HttpRequest,
    /** Express's response, or Fastify's reply. */
    readonly response: unknown,
    readonly unit: Unit,
    private readonly mounts: readonly Mount[],
    /** The query parameters that name an owner, which are not part of any query. */
    ownerParameters: ReadonlySet<string>,
  ) {
    this.style = API_STYLES[bound.mount.dialect];
    const given = parametersOf(this.url);
    this.#given = ownerParameters.size > 0 ? given.filter(({ source }) => !ownerParameters.has(source)) : given;
    this.#start();
  }

  /** Readies it for its handler, which runs again if a transaction around it has to start again. */
  begin(): this {
    if (this.#hasBegun) this.#start();
    this.#hasBegun = true;
    return this;
  }

  #start(): void {
    const { id } = this.request.params;
    this.scope = scopeOf(this.bound.resource!);
    this.id = id === undefined ? undefined : idInSegment(id);
    this.#parameters = this.#given;
  }

  get call(): Call {
    return this.unit.call;
  }

  get resource(): Resource {
    return this.scope.resource;
  }

  get url(): string {
    return this.request.originalUrl ?? this.request.url;
  }

  get path(): string {
    return this.url.split('?', 1)[0]!.replace(/\/$/, '');
  }

  /** Throws if it could not be read. */
  get body(): unknown {
    return bodyOf(this.request, this.resource);
  }

  /** Runs an operation on the resource that the path has led to. */
  execute<K extends OperationName>(
    operation: K,
    input: InputSource<K>,
    action?: ResourceAction,
  ): Promise<OperationResult<K>> {
    const { scope } = this;
    return this.unit.execute({ resource: scope.resource, scope, operation, action, input });
  }

  header(name: string): string | undefined {
    const value = this.request.headers[name];
    return Array.isArray(value) ? value.join(', ') : value;
  }

  /** Takes a route's own parameters of one name out of the query, or only those that pass a test. */
  takeAll(name: string, passes?: (parameter: Parameter) => boolean): Parameter[] {
    const isTaken = (parameter: Parameter): boolean => parameter.name === name && (passes?.(parameter) ?? true);
    const taken = this.#parameters.filter(isTaken);
    if (taken.length > 0) this.#parameters = this.#parameters.filter((parameter) => !isTaken(parameter));
    return taken;
  }

  take(name: string): string | undefined {
    const values = this.takeAll(name);
    if (values.length > 1 || values[0]?.keys.length) throw badQuery(name, 'it takes one value');
    return values[0] && (values[0].value ?? '');
  }

  /** A list is `a,b`, or repeated, or written with `[]` to keep commas. */
  takeList(name: string): string[] | undefined {
    const values = this.takeAll(name);
    if (values.length === 0) return undefined;
    const texts = values.map(({ value }) => value ?? '');
    return values.length === 1 && values[0]!.keys.length === 0 ? texts[0]!.split(',').filter(Boolean) : texts;
  }

  takeChoice<T extends string>(name: string, choices: readonly T[]): T | undefined {
    const value = this.take(name);
    if (value === undefined || choices.includes(value as T)) return value as T | undefined;
    throw badQuery(name, `${quoted(value)} is not allowed.${suggest(value, choices)}`);
  }

  takeFlag(name: string): boolean | undefined {
    const value = this.takeChoice(name, ['true', 'false']);
    return value === undefined ? undefined : value === 'true';
  }

  /** Takes all that is left. */
  takeRest(): Parameter[] {
    const rest = this.#parameters;
    this.#parameters = [];
    return rest;
  }

  /** For a route that takes no more parameters. */
  refuseRest(): void {
    const [stray] = this.#parameters;
    if (stray) throw badQuery(stray.source, 'it does not apply to this route');
  }

  /**
   * Reads what is left of the query string, in the names that this caller sees on this operation. Its errors name
   * fields, so call it from the function that gives an operation its input.
   */
  async query(operation: Operation, use: keyof typeof USES = 'list'): Promise<QueryInput> {
    const { resource } = this;
    const asks = this.#parameters.length > 0;
    const names = asks ? await visibleNames(this.call, this.scope, operation) : new Set<string>();
    const input = readQuery(this.#parameters, {
      resource,
      dialect: this.bound.mount.dialect,
      mounts: this.mounts,
      names,
    });
    if (use !== 'list') this.#refuseUnused(input, USES[use]);
    return (this.input = input);
  }

  #refuseUnused(input: QueryInput, usable: readonly string[]): void {
    input.unpaged = undefined;
    if (this.#parameters.length === 0) return;
    for (const [part, value] of Object.entries(input) as [keyof QueryInput, unknown][]) {
      if (usable.includes(part) || value === undefined || (Array.isArray(value) && value.length === 0)) continue;
      const source = (value as { source?: string }[])[0]?.source;
      throw badQuery(source ?? PARAMETER_NAMES[part] ?? part, 'it does not apply to this route');
    }
  }
}

/** The names of the fields and relations that a caller sees on an operation. */
export async function visibleNames(
  { access }: Call,
  { resource, parent }: ResourceScope,
  operation: Operation,
): Promise<Set<string>> {
  await access.prepare(resource, operation);
  const names = new Set<string>();
  for (const member of membersShown(resource, parent?.relation))
    if (member === resource.id || access.sees(member)) names.add(member.name);
  return names;
}
