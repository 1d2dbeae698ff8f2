import type * as Refine from '@refinedev/core';
import type { ApiError } from '../api-error.js';
import type { At, ResourceName } from '../typed/resource-types.js';
import type { AnswerMeta, BaseMeta, DeleteMeta, Retyped, Row, UpdateMeta } from './meta.js';

/** The props and the result of Refine's hook for each write of the resource `R`, which answers with records of type `T`. */
interface PlainHooks<R, T extends Refine.BaseRecord> {
  create: typeof Refine.useCreate<T, ApiError, At<R, 'create'>>;
  createMany: typeof Refine.useCreateMany<T, ApiError, At<R, 'create'>>;
  update: typeof Refine.useUpdate<T, ApiError, At<R, 'update'>>;
  updateMany: typeof Refine.useUpdateMany<T, ApiError, At<R, 'update'>>;
  delete: typeof Refine.useDelete<Deleted<R>, ApiError, never>;
  deleteMany: typeof Refine.useDeleteMany<Deleted<R>, ApiError, never>;
}

type Deleted<R> = { id: At<R, 'id'> & Refine.BaseKey };

interface Metas<R, I, F, Can> {
  create: AnswerMeta<R, 'read', I, F, Can>;
  createMany: this['create'];
  update: this['create'] & UpdateMeta;
  updateMany: this['create'];
  delete: DeleteMeta;
  deleteMany: DeleteMeta;
}

type Write = keyof Metas<never, never, never, never>;

type HookOf<R, W extends Write, I, F, Can> = PlainHooks<R, Row<R, 'read', I, F, Can>>[W];
type MutateOf<R, W extends Write, I, F, Can> = ReturnType<HookOf<R, W, I, F, Can>>['mutateAsync'];

interface Target<Api, W extends Write, N extends keyof Api, I, F, Can> {
  resource?: N;
  meta?: Metas<Api[N], I, F, Can>[W];
}

/** A call takes what the hook was given, unless it has a `resource` or a `meta` of its own. */
type Mutate<Api, W extends Write, Waits, HookN extends keyof Api, HookI, HookF, HookCan> = <
  N extends ResourceName<Api, W> | HookN = HookN,
  const I = HookI,
  F extends string | HookF = HookF,
  Can extends boolean | HookCan = HookCan,
>(
  variables?: ([HookN] extends [never] ? { resource: N } : unknown) &
    Retyped<NonNullable<Parameters<MutateOf<Api[N], W, I, F, Can>>[0]>, Target<Api, W, N, I, F, Can>>,
  options?: Parameters<MutateOf<Api[N], W, I, F, Can>>[1],
) => Waits extends true ? ReturnType<MutateOf<Api[N], W, I, F, Can>> : void;

/** A hook that is given no resource may write any, so its own callbacks and state know nothing of the records. */
type ResourceOf<Api, N extends keyof Api> = [N] extends [never] ? UnknownResource : Api[N];

interface UnknownResource {
  id: Refine.BaseKey;
  read: { id: Refine.BaseKey };
  create: object;
  update: object;
  relations: object;
}

type Mutation<Api, W extends Write, N extends keyof Api, I, F, Can> = Retyped<
  ReturnType<HookOf<ResourceOf<Api, N>, W, I, F, Can>>,
  { mutate: Mutate<Api, W, false, N, I, F, Can>; mutateAsync: Mutate<Api, W, true, N, I, F, Can> }
>;

export type UseWrite<Api, W extends Exclude<Write, `delete${string}`>> = <
  N extends ResourceName<Api, W> = never,
  const I = never,
  F extends string = never,
  Can extends boolean = false,
>(
  props?: Retyped<NonNullable<Parameters<HookOf<ResourceOf<Api, N>, W, I, F, Can>>[0]>, Target<Api, W, N, I, F, Can>>,
) => Mutation<Api, W, N, I, F, Can>;

/** Refine's hooks for deletes take the resource only in each call. */
export type UseDelete<Api, W extends 'delete' | 'deleteMany'> = (
  props?: Parameters<HookOf<UnknownResource, W, never, never, false>>[0],
) => Mutation<Api, W, never, never, never, false>;

/** `Line` is a row of the file, and `mapData` makes the body of a create of it. */
export type UseImport<Api> = <N extends ResourceName<Api, 'create'>, Line = Record<string, string>>(
  props: Retyped<
    Refine.ImportOptions<Line, At<Api[N], 'create'>, Row<Api[N], 'read', never, never, false>>,
    { resource: N; meta?: BaseMeta }
  >,
) => Refine.UseImportReturnType<Row<Api[N], 'read', never, never, false>, At<Api[N], 'create'>, ApiError>;
