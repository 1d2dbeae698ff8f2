// Never run: `npm run typecheck` fails if a line under @ts-expect-error compiles, or if any other does not.
/* oxlint-disable typescript/ban-ts-comment -- each line shows its own mistake */
import { useForm, useModalForm, useSelect, useSimpleList, useTable } from '@refinedev/antd';
import { createHooks } from 'nestjs-refine/react';
import { expectTypeOf } from 'vitest';
import type { Api, Author, Post, PostCreate } from './api.js';

const { tableOptions, formOptions, selectOptions } = createHooks<Api>();

export function tables(): void {
  const { tableProps } = useTable(tableOptions({ resource: 'posts', meta: { include: ['author'] } }));
  expectTypeOf(tableProps.dataSource![0]!.author.name).toBeString();
  const { listProps } = useSimpleList(tableOptions({ resource: 'authors' }));
  expectTypeOf(listProps.dataSource!).toEqualTypeOf<Author[]>();
  const searched = useTable({
    ...tableOptions({ resource: 'posts', sorters: { initial: [{ field: 'author.name', order: 'asc' }] } }),
    onSearch: ({ words }: { words: string }) => [{ field: 'q', operator: 'eq', value: words }],
  });
  expectTypeOf(searched.result.data).toEqualTypeOf<Post[]>();

  // @ts-expect-error
  JSON.stringify(tableProps.dataSource![0]!.noSuchField);
  // @ts-expect-error
  useTable(tableOptions({ resource: 'posts', sorters: { initial: [{ field: 'status', order: 'asc' }] } }));
}

export function forms(): void {
  const { form, query } = useForm(formOptions({ resource: 'posts', action: 'create' }));
  expectTypeOf(form.getFieldsValue()).toEqualTypeOf<PostCreate>();
  expectTypeOf(query!.data!.data).toEqualTypeOf<Post>();
  const modal = useModalForm({ ...formOptions({ resource: 'posts', action: 'edit' }), action: 'edit' });
  expectTypeOf(modal.form.getFieldsValue()).toEqualTypeOf<Partial<PostCreate>>();

  // @ts-expect-error
  form.setFieldsValue({ titel: 'a' });
}

export function selects(): void {
  const { query } = useSelect(selectOptions({ resource: 'authors', optionLabel: 'name' }));
  expectTypeOf(query.data!.data).toEqualTypeOf<Author[]>();

  // @ts-expect-error
  useSelect(selectOptions({ resource: 'authors', optionLabel: 'nme' }));
}
