import type { BaseRecord } from '@refinedev/core';
import type { fromCode } from '../meta.js';
import type { RequestMeta } from '../query.js';
import type { At, View } from '../typed/resource-types.js';
import type { Named, Selected, Selection } from '../typed/selected.js';

/** `Selected`, in a form that Refine's generics accept. `& BaseRecord` would give it every name. */
export type Row<R, V extends View, I, F, Can> = Extract<Selected<R, V, I, F, Can>, BaseRecord>;

/** Refine's props, with some of them typed more narrowly. */
export type Retyped<Props, Own> = Own & Omit<Props, keyof Own>;

type OrFromCode<T> = T | ReturnType<typeof fromCode<T | null | undefined>>;

/** What any request takes in `meta`. */
export type BaseMeta = Pick<RequestMeta, 'query' | 'headers'>;

/** The `meta` of a request that answers with records. */
export interface AnswerMeta<R, V extends View, I, F, Can> extends Selection<R, V, I, F, Can>, BaseMeta {}

/** The `meta` of a read. */
export interface ReadMeta<R, V extends View, I, F, Can> extends AnswerMeta<R, V, I, F, Can> {
  scopes?: Named<At<R, 'scopes'>>;
  /** Shows the trash too, or alone. */
  deleted?: OrFromCode<'include' | 'only'>;
}

/** The `meta` of a list. */
export interface ListMeta<R, I, F, Can> extends ReadMeta<R, 'list', I, F, Can>, Pick<RequestMeta, 'cursor'> {
  /** Words to search for. */
  q?: OrFromCode<string>;
}

/** What an update takes in `meta`, besides what shapes its answer. */
export interface UpdateMeta extends Pick<RequestMeta, 'original' | 'resolved'> {
  /** `put` replaces the record. */
  method?: 'put' | 'patch';
}

/** The `meta` of a delete. */
export type DeleteMeta = BaseMeta & Pick<RequestMeta, 'purge' | 'original'>;
