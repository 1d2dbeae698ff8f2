import type { Actor } from '../../core/access/access.js';
import { ANONYMOUS, type Identity } from '../../core/access/identity.js';
import { badQuery, notFound, quoted, RefineException } from '../../contract/errors.js';
import type { Relation, Resource } from '../../contract/resource.js';
import type { RefineUser } from '../../contract/rule.js';
import type { Id } from '../../contract/values.js';
import type { IncludePath, InputOf, PropertyName, RelationName, Where } from '../../contract/where.js';
import { explainFailure } from '../../storage/failures.js';
import { onPrimary } from '../../storage/read-source.js';
import { aggregate } from '../../core/operations/aggregate.js';
import { requestContext, type Call, type Pipeline, type ResourceScope, scopeOf } from '../../core/operations/call.js';
import { distinctItems } from '../../core/operations/batch.js';
import { create } from '../../core/operations/create.js';
import { deleteRecords } from '../../core/operations/delete.js';
import { MemberEdit } from '../../core/operations/drafts/draft.js';
import { count, list } from '../../core/operations/list.js';
import { createUnder, editMembers, enter, relationNamed } from '../../core/operations/nested.js';
import { read, readMany } from '../../core/operations/read.js';
import { restore } from '../../core/operations/restore.js';
import { checked, checkedList, queryInputOf } from './service-input.js';
import type {
  AggregateGroup,
  AggregateOptions,
  FilterOptions,
  ListOptions,
  RecordList,
  Selected,
  SelectOptions,
  TargetOf,
} from './service-types.js';
import { update } from '../../core/operations/update.js';
import { upsert, type UpsertOptions } from '../../core/operations/upsert.js';

type Key = Id | bigint;

/**
 * The operations of a resource, in code, with the same validation, rules and hooks as over HTTP. It acts as the
 * current request's caller. Outside a request, use `as(user)` or `asSystem()`.
 */
export class ResourceService<T> {
  /** @internal */
  constructor(
    readonly resource: Resource,
    private readonly pipeline: Pipeline,
    private readonly identity: Identity,
    private readonly acting?: RefineUser | 'system',
  ) {}

  /** The same service, under the rules as they apply to this user. */
  as(user: RefineUser): ResourceService<T> {
    return new ResourceService(this.resource, this.pipeline, this.identity, { ...user });
  }

  /** The same service, past every rule and owner. It may write read-only fields, and select hidden ones by name. */
  asSystem(): ResourceService<T> {
    return new ResourceService(this.resource, this.pipeline, this.identity, 'system');
  }

  /** One page of the records that match. */
  list<F extends PropertyName<T> = never, I extends IncludePath<T> = never>(
    options?: ListOptions<T, F, I>,
  ): Promise<RecordList<Selected<T, F, I>>> {
    return this.#run(false, (call, scope) => list(call, scope, queryInputOf(scope.resource, options)));
  }

  /** How many records match. */
  count(options?: FilterOptions<T>): Promise<number> {
    return this.#run(false, (call, scope) => count(call, scope, queryInputOf(scope.resource, options)));
  }

  /** Counts and sums the records that match, by group. */
  aggregate(options: AggregateOptions<T> = {}): Promise<AggregateGroup[]> {
    const { groupBy = [], metrics = [], timeZone } = options;
    return this.#run(false, (call, scope) =>
      aggregate(call, scope, { ...queryInputOf(scope.resource, options), timeZone }, groupBy, metrics),
    );
  }

  /** Throws `not_found` if the caller cannot read it. */
  get<F extends PropertyName<T> = never, I extends IncludePath<T> = never>(
    id: Key,
    options?: SelectOptions<T, F, I> & Pick<FilterOptions<T>, 'deleted'>,
  ): Promise<Selected<T, F, I>> {
    return this.#run(false, (call, scope) => read(call, scope, id, queryInputOf(scope.resource, options)));
  }

  /** The one record that matches. Throws `not_found` for none, and `several_found` for more. */
  getOne<F extends PropertyName<T> = never, I extends IncludePath<T> = never>(
    where: Where<T>,
    options?: SelectOptions<T, F, I>,
  ): Promise<Selected<T, F, I>> {
    return this.#run(false, async (call, scope) => {
      // Unlike a list's, this condition cannot be left out.
      const { data } = await list(
        call,
        scope,
        queryInputOf(scope.resource, { ...options, where: where ?? null, pageSize: 2, total: 'none' }),
      );
      if (data.length > 1)
        throw new RefineException('several_found', `More than one record of ${scope.resource.name} matches`);
      if (data.length === 0) throw notFound(scope.resource);
      return data[0];
    });
  }

  /** In the order asked. Unknown ids are left out. */
  getMany<F extends PropertyName<T> = never, I extends IncludePath<T> = never>(
    ids: readonly Key[],
    options?: SelectOptions<T, F, I>,
  ): Promise<Selected<T, F, I>[]> {
    return this.#run(false, (call, scope) =>
      readMany(call, scope, checkedList('ids', ids), queryInputOf(scope.resource, options)),
    );
  }

  /** Returns the new record. */
  create<F extends PropertyName<T> = never, I extends IncludePath<T> = never>(
    input: InputOf<T>,
    options?: SelectOptions<T, F, I>,
  ): Promise<Selected<T, F, I>> {
    return this.#run(
      true,
      async (call, scope) =>
        (await create(call, scope, [{ body: input, path: '' }], { input: queryInputOf(scope.resource, options) }))[0],
    );
  }

  /** Creates all of them or none. */
  createMany(inputs: readonly InputOf<T>[]): Promise<Selected<T>[]> {
    return this.#run(true, (call, scope) =>
      create(
        call,
        scope,
        checkedList('inputs', inputs).map((body, index) => ({ body, path: String(index) })),
        { batch: true },
      ),
    );
  }

  /** Creates the record unless a unique key finds one. The key is the primary one unless named. */
  createIfAbsent(
    input: InputOf<T>,
    key?: readonly PropertyName<T>[],
  ): Promise<{ record: Selected<T>; created: boolean }> {
    return this.#upsert(input, 'ignore', key);
  }

  /** Updates the record that a unique key finds, or creates it. */
  upsert(input: InputOf<T>, key?: readonly PropertyName<T>[]): Promise<{ record: Selected<T>; created: boolean }> {
    return this.#upsert(input, 'update', key);
  }

  /** Changes the given fields, as `PATCH` does. */
  update<F extends PropertyName<T> = never, I extends IncludePath<T> = never>(
    id: Key,
    input: InputOf<T>,
    options?: SelectOptions<T, F, I>,
  ): Promise<Selected<T, F, I>> {
    return this.#run(
      true,
      async (call, scope) =>
        (
          await update(call, scope, [{ id, body: input, path: '' }], { input: queryInputOf(scope.resource, options) })
        )[0],
    );
  }

  /** Changes one field. */
  updateField<K extends keyof InputOf<T>>(id: Key, field: K, value: InputOf<T>[K]): Promise<Selected<T>> {
    return this.update(id, { [field]: value } as InputOf<T>);
  }

  /** Gives every one of the records the same values. */
  updateMany(ids: readonly Key[], input: InputOf<T>): Promise<Selected<T>[]> {
    return this.#run(true, (call, scope) =>
      update(
        call,
        scope,
        distinctItems(
          scope.resource,
          checkedList('ids', ids).map((id) => ({ id, body: input })),
        ),
        { batch: true },
      ),
    );
  }

  /** With soft delete it moves the record to the trash, unless `purge` is set. */
  async delete(id: Key, options: { purge?: boolean } = {}): Promise<void> {
    await this.#run(true, (call, scope) =>
      deleteRecords(call, scope, [{ id, path: '' }], { purge: checked(options).purge, quiet: true }),
    );
  }

  /** Deletes all of them or none. */
  async deleteMany(ids: readonly Key[], options: { purge?: boolean } = {}): Promise<void> {
    await this.#run(true, (call, scope) =>
      deleteRecords(
        call,
        scope,
        distinctItems(
          scope.resource,
          checkedList('ids', ids).map((id) => ({ id, body: {} })),
        ),
        { purge: checked(options).purge, quiet: true, batch: true },
      ),
    );
  }

  /** Takes a record out of the trash. */
  restore(id: Key): Promise<Selected<T>> {
    return this.#run(true, (call, scope) => restore(call, scope, id));
  }

  /** One page of a relation's members. */
  listRelated<
    K extends RelationName<T>,
    F extends PropertyName<TargetOf<T, K>> = never,
    I extends IncludePath<TargetOf<T, K>> = never,
  >(
    id: Key,
    relation: K,
    options?: ListOptions<TargetOf<T, K>, F, I>,
  ): Promise<RecordList<Selected<TargetOf<T, K>, F, I>>> {
    return this.#below(false, id, relation, (call, scope) => list(call, scope, queryInputOf(scope.resource, options)));
  }

  /** How many members of a relation match. */
  countRelated<K extends RelationName<T>>(
    id: Key,
    relation: K,
    options?: FilterOptions<TargetOf<T, K>>,
  ): Promise<number> {
    return this.#below(false, id, relation, (call, scope) => count(call, scope, queryInputOf(scope.resource, options)));
  }

  /** Creates a record under this parent, and returns the new record. */
  createRelated<K extends RelationName<T>>(
    id: Key,
    relation: K,
    input: InputOf<TargetOf<T, K>>,
  ): Promise<Selected<TargetOf<T, K>>> {
    return this.#below(true, id, relation, async (call, scope) => (await createUnder(call, scope, input)).record);
  }

  /** Links records to a relation, and leaves its other members. */
  attach(id: Key, relation: RelationName<T>, ids: readonly Key[]): Promise<Selected<T>> {
    return this.#editMembers(id, relation, 'attach', ids);
  }

  /** Unlinks records from a relation, and leaves its other members. */
  detach(id: Key, relation: RelationName<T>, ids: readonly Key[]): Promise<Selected<T>> {
    return this.#editMembers(id, relation, 'detach', ids);
  }

  #upsert<R>(body: unknown, onConflict: UpsertOptions['onConflict'], key: UpsertOptions['key']): Promise<R> {
    return this.#run(
      true,
      async (call, scope) => (await upsert(call, scope, [{ body, path: '' }], checked({ onConflict, key })))[0],
    );
  }

  #editMembers(id: Key, name: string, kind: MemberEdit['kind'], ids: readonly Key[]): Promise<Selected<T>> {
    return this.#run(true, async (call, scope) => {
      const relation = await this.#relation(call, scope, name);
      return editMembers(call, scope, id, relation, new MemberEdit(kind, checkedList('ids', ids)));
    });
  }

  #below<R>(
    writing: boolean,
    id: Key,
    name: string,
    work: (call: Call, scope: ResourceScope) => Promise<unknown>,
  ): Promise<R> {
    return this.#run(writing, async (call, scope) =>
      work(call, await enter(call, scope, id, await this.#relation(call, scope, name))),
    );
  }

  async #relation(call: Call, scope: ResourceScope, name: string): Promise<Relation> {
    const relation = await relationNamed(call, scope, name);
    if (!relation)
      throw badQuery('relation', `${scope.resource.className} has no relation ${quoted(name)} with @Relation`);
    return relation;
  }

  async #run<R>(writing: boolean, work: (call: Call, scope: ResourceScope) => Promise<unknown>): Promise<R> {
    const run = async (): Promise<unknown> => work(this.pipeline.call(await this.#actor()), scopeOf(this.resource));
    try {
      return (await (writing ? onPrimary(run) : run())) as R;
    } catch (error) {
      throw explainFailure(error, writing);
    }
  }

  async #actor(): Promise<Actor> {
    const { acting, identity } = this;
    const { actor, request = actor?.request } = requestContext.getStore() ?? {};
    if (acting && acting !== 'system')
      return { caller: await identity.callerFor(acting, request), request, channel: 'code' };
    // The system still records who caused a change, where that is known.
    if (acting)
      return {
        caller: actor?.caller ?? (request && (await identity.knownCallerOf(request))) ?? ANONYMOUS,
        request,
        channel: 'system',
      };
    if (actor) return { ...actor, channel: actor.channel === 'system' ? 'system' : 'code' };
    if (request) return { caller: await identity.callerOf(request), request, channel: 'code' };
    throw new Error(
      `ResourceService<${this.resource.className}> was used outside a request, where there is no caller. Use .as(user) or .asSystem()`,
    );
  }
}
