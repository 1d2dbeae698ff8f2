import {
  useCan,
  useCreate,
  useCreateMany,
  useDelete,
  useDeleteMany,
  useExport,
  useForm,
  useImport,
  useInfiniteList,
  useInvalidate,
  useList,
  useMany,
  useOne,
  useSelect,
  useShow,
  useTable,
  useUpdate,
  useUpdateMany,
} from '@refinedev/core';
import type { At, ResourceName } from '../typed/resource-types.js';
import type { FormOptions, UseForm } from './form.js';
import type { Retyped } from './meta.js';
import type { UseDelete, UseImport, UseWrite } from './mutations.js';
import type { UseExport, UseInfiniteList, UseList, UseMany, UseOne, UseShow } from './reads.js';
import type { SelectOptions, UseSelect } from './select.js';
import type { TableOptions, UseTable } from './table.js';

export type { Filter, Sorter } from './filters.js';

/** What the access control provider answers for: Refine's own actions, an operation, or the name of an `@Action`. */
type Permission<R> =
  ('list' | 'show' | 'create' | 'clone' | 'edit' | 'delete' | 'audit') | At<R, 'operations'> | keyof At<R, 'actions'>;

/** Refine's hooks, in which the resource's name decides the types of the record, the filters, the sorters and `meta`. */
export interface Hooks<Api> {
  useList: UseList<Api>;
  useInfiniteList: UseInfiniteList<Api>;
  useOne: UseOne<Api>;
  useMany: UseMany<Api>;
  useShow: UseShow<Api>;
  useTable: UseTable<Api>;
  useSelect: UseSelect<Api>;
  useForm: UseForm<Api>;
  useCreate: UseWrite<Api, 'create'>;
  useCreateMany: UseWrite<Api, 'createMany'>;
  useUpdate: UseWrite<Api, 'update'>;
  useUpdateMany: UseWrite<Api, 'updateMany'>;
  useDelete: UseDelete<Api, 'delete'>;
  useDeleteMany: UseDelete<Api, 'deleteMany'>;
  useExport: UseExport<Api>;
  useImport: UseImport<Api>;
  useCan: <N extends ResourceName<Api>>(
    props: Retyped<Parameters<typeof useCan>[0], { resource: N; action: Permission<Api[N]> }>,
  ) => ReturnType<typeof useCan>;
  useInvalidate: () => (
    props: Retyped<Parameters<ReturnType<typeof useInvalidate>>[0], { resource?: ResourceName<Api> }>,
  ) => Promise<void>;
  /** Checks the props of a UI package's table hook, which then infers the record from them. */
  tableOptions: TableOptions<Api>;
  /** The same for a form, and its values. */
  formOptions: FormOptions<Api>;
  /** The same for a select. */
  selectOptions: SelectOptions<Api>;
}

const unchanged = (props: object): object => props;

/**
 * Refine's own hooks, typed for the `Api` that `nestjs-refine types` has written.
 *
 * @example
 * export const { useList, useForm } = createHooks<Api>();
 * const { result } = useList({ resource: 'posts', meta: { include: ['author'] } });
 */
export function createHooks<Api>(): Hooks<Api> {
  const hooks: Record<keyof Hooks<Api>, unknown> = {
    useList,
    useInfiniteList,
    useOne,
    useMany,
    useShow,
    useTable,
    useSelect,
    useForm,
    useCreate,
    useCreateMany,
    useUpdate,
    useUpdateMany,
    useDelete,
    useDeleteMany,
    useExport,
    useImport,
    useCan,
    useInvalidate,
    tableOptions: unchanged,
    formOptions: unchanged,
    selectOptions: unchanged,
  };
  return hooks as Hooks<Api>;
}
