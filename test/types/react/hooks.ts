// Never run: `npm run typecheck` fails if a line under @ts-expect-error compiles, or if any other does not.
/* oxlint-disable typescript/ban-ts-comment -- each line shows its own mistake */
import { getDefaultFilter } from '@refinedev/core';
import { type ApiError, fromCode } from 'nestjs-refine/client';
import { createHooks, type Filter } from 'nestjs-refine/react';
import { expectTypeOf } from 'vitest';
import type { Api, Author, Post } from './api.js';

const hooks = createHooks<Api>();
const { useList, useOne, useTable, useForm, useSelect, useCreate, useUpdate, useDelete } = hooks;
const resource = 'posts';

export function records(): void {
  const { result, query } = useList({ resource });
  expectTypeOf(result.data).toEqualTypeOf<Post[]>();
  expectTypeOf(query.error).toEqualTypeOf<ApiError | null>();
  expectTypeOf(useList({ resource: 'totals' }).result.data).toEqualTypeOf<{ sum: string }[]>();
  expectTypeOf(useOne({ resource: 'authors', id: 'a' }).result!.biography).toBeString();
  expectTypeOf(hooks.useMany({ resource: 'authors', ids: ['a'] }).result.data).toEqualTypeOf<Author[]>();

  const shown = hooks.useShow({ resource, meta: { include: ['author.posts'], can: true } }).result!;
  expectTypeOf(shown.author.posts).toEqualTypeOf<Post[]>();
  expectTypeOf(shown._can).toExtend<object>();
  const { pages } = hooks.useInfiniteList({ resource, meta: { fields: ['title'] } }).result.data!;
  expectTypeOf(pages[0]!.data).toEqualTypeOf<{ id: number; title: string }[]>();
  const counted = useList({ resource: 'authors', meta: { include: { posts: { limit: 1 }, 'posts._count': true } } });
  expectTypeOf(counted.result.data[0]!._count.posts).toBeNumber();

  const selected = useList({
    resource,
    meta: { include: ['author'] },
    queryOptions: { select: ({ data, total }) => ({ data: data.map(({ author }) => ({ by: author.name })), total }) },
  });
  expectTypeOf(selected.result.data).toEqualTypeOf<{ by: string }[]>();
  hooks.useExport({ resource, meta: { include: ['author'] }, mapData: ({ author }) => ({ by: author.name }) });

  // @ts-expect-error
  useList({ resource: 'postz' });
  // @ts-expect-error
  useOne({ resource: 'totals', id: 1 });
  // @ts-expect-error
  JSON.stringify(result.data[0]!.noSuchField);
  // @ts-expect-error
  JSON.stringify(result.data[0]!.author.name);
  // @ts-expect-error
  JSON.stringify(pages[0]!.data[0]!.status);
  // @ts-expect-error
  useList({ resource, paginaton: { pageSize: 5 } });
}

export function filtersAndSorters(text: string | undefined): void {
  const written: Filter<Api['posts']>[] = [{ field: 'author.name', operator: 'contains', value: text }];
  useList({ resource, filters: written });
  useList({
    resource,
    filters: [
      { field: 'status', operator: 'in', value: ['draft'] },
      { field: 'createdAt', operator: 'between', value: [new Date(), undefined] },
      { field: 'author.posts.author.name', operator: 'eq', value: 'Ada' },
      { field: 'q', operator: 'eq', value: text },
      { operator: 'or', value: [{ field: 'author.posts._count', operator: 'gt', value: 1 }, ...written] },
    ],
    sorters: [
      { field: 'author.name', order: 'asc' },
      { field: 'id', order: 'desc' },
    ],
  });
  useList({ resource, filters: [{ operator: 'not', value: [{ field: 'author.id', operator: 'null', value: true }] }] });
  useList({ resource: 'authors', filters: [{ field: 'posts', operator: 'some', value: written }] });

  // @ts-expect-error
  useList({ resource, filters: [{ field: 'titel', operator: 'eq', value: 'a' }] });
  // @ts-expect-error
  useList({ resource, filters: [{ field: 'author.nme', operator: 'eq', value: 'a' }] });
  // @ts-expect-error
  useList({ resource, filters: [{ field: 'id', operator: 'contains', value: '1' }] });
  // @ts-expect-error
  useList({ resource, filters: [{ field: 'status', operator: 'eq', value: 'gone' }] });
  // @ts-expect-error
  useList({ resource, filters: [{ operator: 'or', value: [{ field: 'name', operator: 'eq', value: 'a' }] }] });
  // @ts-expect-error
  useList({ resource, sorters: [{ field: 'status', order: 'asc' }] });
}

export function meta(text: string | null): void {
  useList({ resource, meta: { scopes: ['live'], preloads: { latest: 3 }, q: fromCode(text), deleted: 'only' } });
  useList({ resource, meta: { scopes: { live: true, popular: { least: 5 } }, headers: { 'X-Tenant': 'a' } } });

  // @ts-expect-error
  useList({ resource, meta: { include: ['autor'] } });
  // @ts-expect-error
  useList({ resource, meta: { fields: ['titel'] } });
  // @ts-expect-error
  useList({ resource, meta: { scopes: ['popular'] } });
  // @ts-expect-error
  useList({ resource, meta: { includes: ['author'], can: true } });
}

export function tables(): void {
  const table = useTable({
    resource,
    filters: { permanent: [{ field: 'author.name', operator: 'eq', value: 'Ada' }], defaultBehavior: 'replace' },
    sorters: { initial: [{ field: 'title', order: 'asc' }] },
    meta: { include: ['author'] },
  });
  expectTypeOf(table.result.data[0]!.author.name).toBeString();
  table.setFilters([{ field: 'author.posts.title', operator: 'contains', value: 'a' }], 'merge');
  table.setFilters((current) => [...current, { field: 'id', operator: 'gt', value: 1 }]);
  table.setFilters(() => [{ field: 'status', operator: 'eq', value: 'live' }]);
  table.setSorters([{ field: 'author.name', order: 'desc' }]);
  hooks.useExport({ resource, filters: table.filters, sorters: table.sorters });
  getDefaultFilter('title', table.filters);

  // @ts-expect-error
  useTable({ resource, filters: { initial: [{ field: 'titel', operator: 'eq', value: 'a' }] } });
  // @ts-expect-error
  table.setFilters([{ field: 'id', operator: 'eq', value: 'one' }]);
  // @ts-expect-error
  table.setSorters([{ field: 'status', order: 'asc' }]);
}

export function selects(): void {
  expectTypeOf(useSelect({ resource }).options).toExtend<{ label: string; value: number }[]>();
  expectTypeOf(useSelect({ resource, optionValue: 'status' }).options[0]!.value).toEqualTypeOf<Post['status']>();
  useSelect({ resource: 'authors', optionLabel: ({ name }) => name, optionValue: ({ id }) => id, searchField: 'name' });
  useSelect({
    resource,
    onSearch: (value) => [
      { field: 'author.name', operator: 'contains', value },
      { field: 'status', operator: 'eq', value: 'live' },
    ],
  });

  // @ts-expect-error
  useSelect({ resource: 'authors' });
  // @ts-expect-error
  useSelect({ resource: 'authors', optionLabel: 'biography' });
  // @ts-expect-error
  useSelect({ resource, searchField: 'titel' });
  // @ts-expect-error
  useSelect({ resource, optionValue: 'titel' });
}

export async function forms(): Promise<void> {
  const create = useForm({ resource, action: 'create' });
  await create.onFinish({ title: 'a', author: 'b' });
  const edit = useForm({
    resource,
    meta: { include: ['author'] },
    onMutationSuccess: ({ data }) => expectTypeOf(data.author.name).toBeString(),
  });
  await edit.onFinish({ status: 'live' });
  expectTypeOf(edit.query!.data!.data.author.name).toBeString();

  // @ts-expect-error
  await create.onFinish({ title: 'a' });
  // @ts-expect-error
  await edit.onFinish({ titel: 'a' });
  // @ts-expect-error
  useForm({ resource: 'totals' });
}

export async function mutations(): Promise<void> {
  const values = { title: 'a', author: 'b' };
  const posts = useCreate({ resource, meta: { include: ['author'] } });
  expectTypeOf((await posts.mutateAsync({ values })).data.author.name).toBeString();
  expectTypeOf(posts.mutation.data!.data.author.name).toBeString();
  const { mutate } = useCreate();
  mutate({ resource: 'authors', values: { name: 'a' } }, { onSuccess: ({ data }) => data.biography });
  useUpdate({ resource, id: 1 }).mutate({ values: { status: 'live' }, meta: { original: values } });
  const created = await hooks.useCreateMany().mutateAsync({ resource, values: [values] });
  expectTypeOf(created.data).toEqualTypeOf<Post[]>();
  hooks.useUpdateMany().mutate({ resource, ids: [1], values: { status: 'live' } });
  useDelete().mutate({ resource, id: 1, meta: { purge: true } });
  hooks.useDeleteMany().mutate({ resource, ids: [1] });
  hooks.useImport({ resource, mapData: (line) => ({ ...values, title: line.Title ?? '', status: 'live' }) });
  hooks.useCan({ resource, action: 'publish' });
  await hooks.useInvalidate()({ resource, invalidates: ['list'] });

  // @ts-expect-error
  posts.mutate({ values: { title: 'a' } });
  // @ts-expect-error
  mutate({ resource: 'authors', values });
  // @ts-expect-error
  mutate({ values });
  // @ts-expect-error
  useUpdate().mutate({ resource, id: 1, values: { status: 'gone' } });
  // @ts-expect-error
  useUpdate({ resource: 'authors' });
  // @ts-expect-error
  useDelete().mutate({ resource: 'authors', id: 'a' });
  // @ts-expect-error
  useDelete().mutate({ resource });
  // @ts-expect-error
  hooks.useCan({ resource: 'authors', action: 'publish' });
}
