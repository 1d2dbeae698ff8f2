import type * as Refine from '@refinedev/core';
import type { ApiError } from '../api-error.js';
import type { At, ResourceName } from '../typed/resource-types.js';
import type { AnswerMeta, BaseMeta, ReadMeta, Retyped, Row, UpdateMeta } from './meta.js';

/** Without an `action` the route decides, and so the values may be either body. */
type Values<R, Action> = Action extends 'edit' ? At<R, 'update'> : At<R, 'create'>;

type FormName<Api> = ResourceName<Api, 'create'> | ResourceName<Api, 'update'>;

type PlainProps<R, Action, I, F, Can> = Refine.UseFormProps<Row<R, 'read', I, F, Can>, ApiError, Values<R, Action>>;

type FormProps<Api, N extends keyof Api, Action, I, F, Can> = Retyped<
  PlainProps<Api[N], Action, I, F, Can>,
  {
    resource: N;
    action?: Action;
    /** For both the read and the write, so it shapes both records. */
    meta?: AnswerMeta<Api[N], 'read', I, F, Can> & UpdateMeta;
    queryMeta?: Pick<ReadMeta<Api[N], 'read', never, never, false>, 'scopes' | 'deleted' | keyof BaseMeta>;
    mutationMeta?: BaseMeta & UpdateMeta;
  }
>;

export type UseForm<Api> = <
  N extends FormName<Api>,
  Action extends Refine.FormAction = Refine.FormAction,
  const I = never,
  F extends string = never,
  Can extends boolean = false,
>(
  props: FormProps<Api, N, Action, I, F, Can>,
) => Refine.UseFormReturnType<Row<Api[N], 'read', I, F, Can>, ApiError, Values<Api[N], Action>>;

export type FormOptions<Api> = <
  N extends FormName<Api>,
  Action extends Refine.FormAction = Refine.FormAction,
  const I = never,
  F extends string = never,
  Can extends boolean = false,
>(
  props: FormProps<Api, N, Action, I, F, Can>,
) => PlainProps<Api[N], Action, I, F, Can>;
