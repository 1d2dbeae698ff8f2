import { type CrudFilter, useList } from '@refinedev/core';
import { Select } from 'antd';
import type { RelationMetadata, ResourceMetadata } from 'nestjs-refine/client';
import { type ReactNode, useState } from 'react';
import { messageOf } from '../api/errors.js';
import { type Id, labelOf, may, type Row, useResource } from '../api/metadata.js';
import { formatNumber } from '../values/format.js';
import type { Control } from './control.js';
import { FieldInput } from './field-input.js';
import { useDebounced } from './use-debounced.js';
import { useLabels } from './use-labels.js';

const PAGE_SIZE = 50;

interface RelationPickerProps extends Control<Id | Id[]> {
  relation: RelationMetadata;
  multiple?: boolean;
  /** Narrows the choices. */
  filters?: CrudFilter[];
}

/** Chooses related records by their labels. Where the caller cannot list them, it takes ids. */
export function RelationPicker({
  relation,
  multiple = relation.toMany,
  filters,
  ...control
}: RelationPickerProps): ReactNode {
  const target = useResource(relation.resource);
  if (target && may(target, 'list')) return <Picker {...control} {...{ relation, target, multiple, filters }} />;
  return (
    <FieldInput
      {...(control as Control)}
      field={{ type: 'text', array: multiple, validation: {}, form: { placeholder: 'ID' } }}
    />
  );
}

function Picker(props: RelationPickerProps & { target: ResourceMetadata }): ReactNode {
  const { relation, target, multiple, filters = [], value, onChange, ...control } = props;
  const [open, setOpen] = useState(false);
  const [typed, setTyped] = useState('');
  const search = useDebounced(typed.trim());
  const searching = searchFor(target, relation.labelField, search);
  const { result, query } = useList<Row>({
    resource: target.name,
    filters: [...filters, ...searching],
    pagination: { pageSize: PAGE_SIZE },
    queryOptions: { enabled: open },
  });
  const ids = [value ?? []].flat();
  const labelFor = useLabels(relation, ids);
  const options = result.data.map((row) => ({ value: row.id, label: labelOf(row, relation.labelField) }));
  // An id from the URL is text, and must still match its option.
  const chosen = ids.map(
    (id) => options.find((option) => String(option.value) === String(id)) ?? { value: id, label: labelFor(id) },
  );
  const more = (result.total ?? 0) - options.length;

  return (
    <Select<Id | Id[]>
      {...control}
      mode={multiple ? 'multiple' : undefined}
      value={multiple ? chosen.map((each) => each.value) : chosen[0]?.value}
      labelRender={(shown) => chosen.find((each) => each.value === shown.value)?.label}
      onChange={(next) => {
        setTyped('');
        onChange?.(next ?? null);
      }}
      options={options}
      placeholder={relation.form.placeholder ?? 'Search…'}
      loading={query.isFetching}
      notFoundContent={query.error ? messageOf(query.error) : query.isFetching ? 'Searching…' : 'Nothing matches'}
      filterOption={search === typed.trim() && searching.length > 0 && !query.isPlaceholderData ? false : undefined}
      optionFilterProp="label"
      onSearch={setTyped}
      onOpenChange={(isOpen) => {
        setOpen(isOpen);
        if (!isOpen) setTyped('');
      }}
      popupRender={(menu) => (
        <>
          {menu}
          {more > 0 && <div className="muted picker-note">Type to search {formatNumber(more)} more</div>}
        </>
      )}
      showSearch
      allowClear
    />
  );
}

/** The best search that the target allows. Without one, the loaded choices are searched in the browser. */
function searchFor(target: ResourceMetadata, labelField: string, text: string): CrudFilter[] {
  if (!text) return [];
  if (target.lists.searchable.length > 0) return [{ field: 'q', operator: 'eq', value: text }];
  const label = target.fields.find(({ name }) => name === labelField);
  if (label?.filterable && label.operators.includes('contains'))
    return [{ field: labelField, operator: 'contains', value: text }];
  return label?.name === 'id' && /^\d{1,9}$/.test(text) ? [{ field: 'id', operator: 'eq', value: text }] : [];
}
