import { notFound, RefineException } from '../../contract/errors.js';
import type { QueryInput } from '../../contract/query-input.js';
import type { Resource } from '../../contract/resource.js';
import type { RefineUser } from '../../contract/rule.js';
import type { Id } from '../../contract/values.js';
import type {
  FieldName,
  IncludePath,
  InputOf,
  PropertyName,
  RelationName,
  TargetOf,
  Where,
} from '../../contract/where.js';
import { ANONYMOUS, type Identity } from '../auth/identity.js';
import type { Actor } from '../../core/actor.js';
import type { Executor } from '../../core/executor.js';
import { requestContext } from '../../core/operations/request-context.js';
import type { OperationInput, OperationName, OperationResult, Upserted } from '../../core/requests.js';
import { onPrimary } from '../../storage/read-source.js';
import { aggregateInputOf, checked, checkedList, queryInputOf } from './service-input.js';
import type {
  AggregateGroup,
  AggregateOptions,
  FilterOptions,
  ListOptions,
  RecordList,
  Selected,
  SelectOptions,
} from './service-types.js';

/** The id of a record, as code gives it. */
export type Key = Id | bigint;

const READS: ReadonlySet<OperationName> = new Set(['list', 'count', 'aggregate', 'read', 'readMany'] as const);

/**
 * The operations of a resource, in code, with the same validation, rules and hooks as over HTTP. It acts as the
 * current request's caller. Outside a request, use `as(user)` or `asSystem()`.
 */
export class ResourceService<T> {
  /** @internal */
  constructor(
    readonly resource: Resource,
    private readonly executor: Executor,
    private readonly identity: Identity,
    private readonly acting?: RefineUser | 'system',
  ) {}

  /** The same service, under the rules as they apply to this user. */
  as(user: RefineUser): ResourceService<T> {
    return new ResourceService(this.resource, this.executor, this.identity, { ...user });
  }

  /** The same service, past every rule and owner. It may write read-only fields, and select hidden ones by name. */
  asSystem(): ResourceService<T> {
    return new ResourceService(this.resource, this.executor, this.identity, 'system');
  }

  /** One page of the records that match. */
  list<F extends FieldName<T> = never, I extends IncludePath<T> = never>(
    options?: ListOptions<T, F, I>,
  ): Promise<RecordList<Selected<T, F, I>>> {
    return this.#run('list', () => ({ query: this.#query(options) }));
  }

  /** How many records match. */
  count(options?: FilterOptions<T>): Promise<number> {
    return this.#run('count', () => ({ query: this.#query(options) }));
  }

  /** Counts and sums the records that match, by group. */
  aggregate(options: AggregateOptions<T> = {}): Promise<AggregateGroup[]> {
    return this.#run('aggregate', () => aggregateInputOf(this.resource, options));
  }

  /** Throws `not_found` if the caller cannot read it. */
  get<F extends FieldName<T> = never, I extends IncludePath<T> = never>(
    id: Key,
    options?: SelectOptions<T, F, I> & Pick<FilterOptions<T>, 'deleted'>,
  ): Promise<Selected<T, F, I>> {
    return this.#run('read', () => ({ id, query: this.#query(options) }));
  }

  /** The one record that matches. Throws `not_found` for none, and `several_found` for more. */
  async getOne<F extends FieldName<T> = never, I extends IncludePath<T> = never>(
    where: Where<T>,
    options?: SelectOptions<T, F, I>,
  ): Promise<Selected<T, F, I>> {
    // Unlike a list's, this condition cannot be left out.
    const { data } = await this.#execute('list', () => ({
      query: this.#query({ ...options, where: where ?? null, pageSize: 2, total: 'none' }),
    }));
    if (data.length > 1)
      throw new RefineException('several_found', `More than one record of ${this.resource.name} matches`);
    if (data.length === 0) throw notFound(this.resource);
    return data[0] as Selected<T, F, I>;
  }

  /** In the order asked. Unknown ids are left out. */
  getMany<F extends FieldName<T> = never, I extends IncludePath<T> = never>(
    ids: readonly Key[],
    options?: SelectOptions<T, F, I>,
  ): Promise<Selected<T, F, I>[]> {
    return this.#run('readMany', () => ({ ids: checkedList('ids', ids), query: this.#query(options) }));
  }

  /** Returns the new record. */
  async create<F extends FieldName<T> = never, I extends IncludePath<T> = never>(
    input: InputOf<T>,
    options?: SelectOptions<T, F, I>,
  ): Promise<Selected<T, F, I>> {
    const { record } = await this.#execute('create', () => ({ data: input, query: this.#query(options) }));
    return record as Selected<T, F, I>;
  }

  /** Creates all of them or none. */
  async createMany(inputs: readonly InputOf<T>[]): Promise<Selected<T>[]> {
    const { records } = await this.#execute('createMany', () => ({ items: checkedList('inputs', inputs) }));
    return records as Selected<T>[];
  }

  /** Creates the record unless a unique key finds one. The key is the primary one unless named. */
  createIfAbsent(
    input: InputOf<T>,
    key?: readonly PropertyName<T>[],
  ): Promise<{ record: Selected<T>; created: boolean }> {
    return this.#run('create', () => ({ data: input, conflict: checked({ onConflict: 'ignore', key } as const) }));
  }

  /** Updates the record that a unique key finds, or creates it. */
  upsert(input: InputOf<T>, key?: readonly PropertyName<T>[]): Promise<{ record: Selected<T>; created: boolean }> {
    return this.#run('create', () => ({ data: input, conflict: checked({ onConflict: 'update', key } as const) }));
  }

  /** Changes the given fields, as `PATCH` does. */
  update<F extends FieldName<T> = never, I extends IncludePath<T> = never>(
    id: Key,
    input: InputOf<T>,
    options?: SelectOptions<T, F, I>,
  ): Promise<Selected<T, F, I>> {
    return this.#run('update', () => ({ id, data: input, query: this.#query(options) }));
  }

  /** Changes one field. */
  updateField<K extends keyof InputOf<T>>(id: Key, field: K, value: InputOf<T>[K]): Promise<Selected<T>> {
    return this.update(id, { [field]: value } as InputOf<T>);
  }

  /** Gives every one of the records the same values. */
  async updateMany(ids: readonly Key[], input: InputOf<T>): Promise<Selected<T>[]> {
    const items = checkedList('ids', ids).map((id) => ({ id, data: input }));
    return (await this.#execute('updateMany', () => ({ items }))).records as Selected<T>[];
  }

  /** With soft delete it moves the record to the trash, unless `purge` is set. */
  async delete(id: Key, options: { purge?: boolean } = {}): Promise<void> {
    await this.#execute(checked(options).purge ? 'purge' : 'delete', () => ({ id, quiet: true }));
  }

  /** Deletes all of them or none. */
  async deleteMany(ids: readonly Key[], options: { purge?: boolean } = {}): Promise<void> {
    await this.#execute(checked(options).purge ? 'purgeMany' : 'deleteMany', () => ({
      ids: checkedList('ids', ids),
      quiet: true,
    }));
  }

  /** Takes a record out of the trash. */
  restore(id: Key): Promise<Selected<T>> {
    return this.#run('restore', () => ({ id }));
  }

  /** One page of a relation's members. */
  listRelated<
    K extends RelationName<T>,
    F extends FieldName<TargetOf<T, K>> = never,
    I extends IncludePath<TargetOf<T, K>> = never,
  >(
    id: Key,
    relation: K,
    options?: ListOptions<TargetOf<T, K>, F, I>,
  ): Promise<RecordList<Selected<TargetOf<T, K>, F, I>>> {
    return this.#below(id, relation, 'list', (target) => ({ query: queryInputOf(target, options) }));
  }

  /** How many members of a relation match. */
  countRelated<K extends RelationName<T>>(
    id: Key,
    relation: K,
    options?: FilterOptions<TargetOf<T, K>>,
  ): Promise<number> {
    return this.#below(id, relation, 'count', (target) => ({ query: queryInputOf(target, options) }));
  }

  /** Creates a record under this parent, and returns the new record. */
  async createRelated<K extends RelationName<T>>(
    id: Key,
    relation: K,
    input: InputOf<TargetOf<T, K>>,
  ): Promise<Selected<TargetOf<T, K>>> {
    const { record } = await this.#below<'create', Upserted>(id, relation, 'create', () => ({ data: input }));
    return record as Selected<TargetOf<T, K>>;
  }

  /** Links records to a relation, and leaves its other members. */
  attach(id: Key, relation: RelationName<T>, ids: readonly Key[]): Promise<Selected<T>> {
    return this.#run('attach', () => ({ id, relation, ids: checkedList('ids', ids) }));
  }

  /** Unlinks records from a relation, and leaves its other members. */
  detach(id: Key, relation: RelationName<T>, ids: readonly Key[]): Promise<Selected<T>> {
    return this.#run('detach', () => ({ id, relation, ids: checkedList('ids', ids) }));
  }

  #query(options: object | undefined): QueryInput {
    return queryInputOf(this.resource, options);
  }

  async #execute<K extends OperationName>(operation: K, input: () => OperationInput<K>): Promise<OperationResult<K>> {
    return this.executor.execute({ resource: this.resource, operation, input }, await this.#actorFor(operation));
  }

  /** The same, for a result that has the types of the entity. */
  #run<K extends OperationName, R>(operation: K, input: () => OperationInput<K>): Promise<R> {
    return this.#execute(operation, input) as Promise<R>;
  }

  async #below<K extends 'list' | 'count' | 'create', R>(
    id: Key,
    relation: string,
    operation: K,
    inputFor: (target: Resource) => OperationInput<K>,
  ): Promise<R> {
    const { resource } = this;
    const unit = this.executor.unit(await this.#actorFor(operation));
    return unit.run({ name: `${operation}Related`, resource, writes: !READS.has(operation) }, async () => {
      const scope = await unit.execute({ resource, operation: 'follow', input: { id, relation } });
      return unit.execute({
        resource: scope.resource,
        scope,
        operation,
        input: inputFor(scope.resource),
      }) as Promise<R>;
    });
  }

  /** The caller is looked up before any interceptor runs, and a write must not go by a replica's copy of it. */
  #actorFor(operation: OperationName): Promise<Actor> {
    return READS.has(operation) ? this.#actor() : onPrimary(() => this.#actor());
  }

  async #actor(): Promise<Actor> {
    const { acting, identity } = this;
    const { actor, request = actor?.request } = requestContext.getStore() ?? {};
    // What a hook or an action changes has come in by the same way as the operation that ran it.
    const app = { request, transport: actor?.transport, privilege: 'app', representation: 'entity' } as const;
    if (acting && acting !== 'system') return { ...app, caller: await identity.callerFor(acting, request) };
    if (acting || actor?.privilege === 'system') {
      // The system still records who caused a change, where that is known.
      const caller = actor?.caller ?? (request && (await identity.knownCallerOf(request))) ?? ANONYMOUS;
      return { ...app, caller, privilege: 'system' };
    }
    if (actor) return { ...app, caller: actor.caller };
    if (request) return { ...app, caller: await identity.callerOf(request) };
    throw new Error(
      `ResourceService<${this.resource.className}> was used outside a request, where there is no caller. Use .as(user) or .asSystem()`,
    );
  }
}
