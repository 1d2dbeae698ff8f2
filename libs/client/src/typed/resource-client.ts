import type { ImportReport } from '../imports.js';
import type { ActionArguments, ActionName, ActionResult } from './actions.js';
import type {
  Batch,
  BatchOptions,
  Change,
  DeleteOptions,
  FileFormat,
  FilterOptions,
  ImportOptions,
  IterateOptions,
  Page,
  PageOptions,
  ReadOptions,
  RequestOptions,
  SortedOptions,
  TotalKind,
  UpsertOptions,
} from './options.js';
import type { AggregateOptions, Group } from './reports.js';
import type { At, RelationName, RelationOf, TargetOf } from './resource-types.js';
import type { Selected, Selection } from './selected.js';

type IdOf<R> = At<R, 'id'>;

/** The relations whose links a caller may change. */
type Linkable<R> = RelationName<R, { includable: true }> & keyof At<R, 'update'>;

/** Every call that a resource may have. `Create` is the body of a create, in which a parent may give its own link. */
export interface ResourceCalls<R, Create = At<R, 'create'>> {
  /**
   * One page.
   *
   * @example
   * const { data, total } = await api.posts.list({ where: { status: 'draft' }, sort: '-views', include: ['author'] });
   */
  list<
    const I = never,
    F extends string = never,
    S extends string = never,
    Can extends boolean = false,
    Total extends TotalKind = 'exact',
  >(
    options?: SortedOptions<R, S> & Selection<R, 'list', I, F, Can> & PageOptions<Total>,
  ): Promise<Page<Selected<R, 'list', I, F, Can>, Total>>;

  /**
   * Every record of a list. A page is read when the last one has been used.
   *
   * @example
   * for await (const post of api.posts.iterate({ fields: ['title'] })) console.log(post.title);
   */
  iterate<const I = never, F extends string = never, S extends string = never, Can extends boolean = false>(
    options?: SortedOptions<R, S> & Selection<R, 'list', I, F, Can> & IterateOptions,
  ): AsyncGenerator<Selected<R, 'list', I, F, Can>, void>;

  /** One record. */
  get<const I = never, F extends string = never, Can extends boolean = false>(
    id: IdOf<R>,
    options?: ReadOptions<R> & Selection<R, 'read', I, F, Can>,
  ): Promise<Selected<R, 'read', I, F, Can>>;

  /** Those of the records that exist for the caller. */
  getMany<const I = never, F extends string = never, Can extends boolean = false>(
    ids: readonly IdOf<R>[],
    options?: ReadOptions<R> & Selection<R, 'list', I, F, Can>,
  ): Promise<Selected<R, 'list', I, F, Can>[]>;

  count(options?: FilterOptions<R>): Promise<number>;

  /**
   * Groups of records, with their metrics.
   *
   * @example
   * await api.posts.aggregate({ groupBy: ['author'], metrics: ['sum:views'], sort: '-sum:views', limit: 10 });
   */
  aggregate<G extends string = never, M extends string = never, Labels extends boolean = false>(
    options?: AggregateOptions<R, G, M, Labels>,
  ): Promise<Group<R, G, M, Labels>[]>;

  create<const I = never, F extends string = never, Can extends boolean = false>(
    values: Create,
    options?: UpsertOptions<R> & Selection<R, 'read', I, F, Can>,
  ): Promise<Selected<R, 'read', I, F, Can>>;

  createMany<const I = never, F extends string = never, Can extends boolean = false>(
    items: readonly Create[],
    options?: UpsertOptions<R> & BatchOptions & Selection<R, 'read', I, F, Can>,
  ): Promise<Batch<Selected<R, 'read', I, F, Can>>>;

  /** Changes the fields that `values` names. */
  update<const I = never, F extends string = never, Can extends boolean = false>(
    id: IdOf<R>,
    values: At<R, 'update'>,
    options?: RequestOptions & Selection<R, 'read', I, F, Can>,
  ): Promise<Selected<R, 'read', I, F, Can>>;

  /** The same, and resets the optional fields that `values` leaves out. */
  replace: this['update'];

  /** Changes each record by its own values. */
  updateMany<const I = never, F extends string = never, Can extends boolean = false>(
    items: readonly ({ id: IdOf<R> } & At<R, 'update'>)[],
    options?: BatchOptions & Selection<R, 'read', I, F, Can>,
  ): Promise<Batch<Selected<R, 'read', I, F, Can>>>;

  /** The same, and resets the optional fields that an item leaves out. */
  replaceMany: this['updateMany'];

  /** Deletes a record, or moves it to the trash. */
  delete(id: IdOf<R>, options?: DeleteOptions<R>): Promise<void>;

  deleteMany(ids: readonly IdOf<R>[], options?: DeleteOptions<R> & BatchOptions): Promise<Batch<{ id: IdOf<R> }>>;

  /** Takes a record out of the trash. */
  restore<const I = never, F extends string = never, Can extends boolean = false>(
    id: IdOf<R>,
    options?: RequestOptions & Selection<R, 'read', I, F, Can>,
  ): Promise<Selected<R, 'read', I, F, Can>>;

  restoreMany<const I = never, F extends string = never, Can extends boolean = false>(
    ids: readonly IdOf<R>[],
    options?: BatchOptions & Selection<R, 'read', I, F, Can>,
  ): Promise<Batch<Selected<R, 'read', I, F, Can>>>;

  /** Links records to this one, and answers with it. */
  attach<Name extends Linkable<R>, const I = never, F extends string = never, Can extends boolean = false>(
    id: IdOf<R>,
    relation: Name,
    ids: readonly IdOf<TargetOf<R, Name>>[],
    options?: RequestOptions & Selection<R, 'read', I, F, Can>,
  ): Promise<Selected<R, 'read', I, F, Can>>;

  /** Unlinks them. */
  detach: this['attach'];

  /**
   * The members of a to-many relation, by their nested routes.
   *
   * @example
   * await api.posts.related(1, 'comments').create({ text: 'Thank you.' });
   */
  related<Name extends RelationName<R, { many: true; includable: true }>>(
    id: IdOf<R>,
    relation: Name,
  ): RelatedClient<TargetOf<R, Name>, At<RelationOf<R, Name>, 'parent'>>;

  /**
   * Runs an `@Action`.
   *
   * @example
   * await api.products.action('sell', { id: 7, input: { quantity: 2 } });
   */
  action<Name extends ActionName<R>, const I = never, F extends string = never, Can extends boolean = false>(
    name: Name,
    ...options: ActionArguments<R, Name, Selection<R, 'read', I, F, Can>>
  ): Promise<ActionResult<R, Name, I, F, Can>>;

  /** Runs an `@Action` that answers with a file. */
  download<Name extends ActionName<R>>(name: Name, ...options: ActionArguments<R, Name>): Promise<Blob>;

  /** Every record of a list, as a file. It is CSV by default. */
  export<const I = never, F extends string = never, S extends string = never>(
    options?: SortedOptions<R, S> & Selection<R, 'list', I, F, never> & { format?: FileFormat },
  ): Promise<Blob>;

  /** Writes the rows of a file. */
  import(file: Blob, options?: ImportOptions<R>): Promise<ImportReport>;

  /** Hears of each change to a record that the caller may list, until the returned function is called. */
  subscribe(listener: (change: Change<IdOf<R>>) => void): () => void;
}

/** The calls that each operation brings beside the one of its own name. */
interface CallsOf {
  list: 'iterate' | 'getMany' | 'subscribe';
  read: 'get' | 'related';
  update: 'replace' | 'attach' | 'detach';
  updateMany: 'replaceMany';
  restore: 'restoreMany';
}

type Offered<R> = (At<R, 'operations'> | At<CallsOf, At<R, 'operations'>> | 'action' | 'download') &
  keyof ResourceCalls<R>;

/** The calls of one resource: only those of the operations that it offers. */
export type ResourceClient<R> = { [Name in Offered<R>]: ResourceCalls<R>[Name] };

// prettier-ignore
type NestedCall =
  | 'list' | 'iterate' | 'get' | 'count' | 'create' | 'update' | 'replace' | 'delete' | 'restore'
  | 'related' | 'action' | 'download';

/** The calls on the members of a relation. `Parent` are the names in a body that the route gives. */
export type RelatedClient<R, Parent> = {
  [Name in Offered<R> & NestedCall]: ResourceCalls<R, Omit<At<R, 'create'>, Parent & string>>[Name];
};
