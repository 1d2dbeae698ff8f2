import { type CrudFilter, useList } from '@refinedev/core';
import type { RelationMetadata, ResourceMetadata } from 'nestjs-refine/client';
import { type ReactNode, useState } from 'react';
import { messageOf } from '../api/errors.js';
import { type Id, labelOf, may, type Row, useResource } from '../api/metadata.js';
import { formatNumber } from '../values/format.js';
import { ChoiceInput } from './choice-input.js';
import type { Control } from './control.js';
import { FieldInput } from './field-input.js';
import { Unreadable } from './unreadable.js';
import { useDebounced } from './use-debounced.js';
import { useLabels } from './use-labels.js';

const PAGE_SIZE = 50;

interface RelationPickerProps extends Control {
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
    <FieldInput {...control} field={{ type: 'text', array: multiple, validation: {}, form: { placeholder: 'ID' } }} />
  );
}

function Picker(props: RelationPickerProps & { target: ResourceMetadata }): ReactNode {
  const { relation, target, multiple, filters = [], value, ...control } = props;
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
  const ids = [value ?? []].flat().filter((id) => !(id instanceof Unreadable)) as Id[];
  const labelFor = useLabels(relation, ids);
  const options = result.data.map((row) => ({ value: row.id, label: labelOf(row, relation.labelField) }));
  const more = (result.total ?? 0) - options.length;

  return (
    <ChoiceInput
      {...control}
      multiple={multiple}
      value={value}
      labelFor={labelFor}
      options={options}
      placeholder={relation.form.placeholder ?? 'Search…'}
      loading={query.isFetching}
      notFoundContent={query.error ? messageOf(query.error) : query.isFetching ? 'Searching…' : 'Nothing matches'}
      filterOption={search === typed.trim() && searching.length > 0 && !query.isPlaceholderData ? false : undefined}
      onSearch={setTyped}
      onOpenChange={setOpen}
      popupRender={(menu) => (
        <>
          {menu}
          {more > 0 && <div className="muted picker-note">Type to search {formatNumber(more)} more</div>}
        </>
      )}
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
