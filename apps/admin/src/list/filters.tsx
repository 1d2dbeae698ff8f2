import { CloseOutlined, FilterOutlined } from '@ant-design/icons';
import { Button, Space } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { isRelation, type Member, membersOf } from '../api/metadata.js';
import { useLabels } from '../inputs/use-labels.js';
import { formatValue } from '../values/format.js';
import { FilterEditor } from './filter-editor.js';
import { operatorsFor, takesNoValue } from './operators.js';
import { Popup } from './popup.js';
import type { ViewProps } from './use-view.js';
import type { Filter } from './view.js';

const keyOf = ({ field, operator, values }: Filter): string => JSON.stringify([field, operator, values]);

/** A chip for each filter, and a button that adds one. */
export function Filters({ resource, view, change }: ViewProps & { resource: ResourceMetadata }): ReactNode {
  const members = membersOf(resource).filter((member) => member.filterable && operatorsFor(member).length > 0);
  const without = (...gone: Filter[]): Filter[] =>
    view.filters.filter((filter) => !gone.map(keyOf).includes(keyOf(filter)));
  const editor = (old?: Filter) => (close: () => void) => (
    <FilterEditor
      members={members}
      initial={old}
      onApply={(filter) => {
        close();
        change({ filters: [...without(filter, old ?? filter), filter] });
      }}
    />
  );

  return (
    <>
      {members.length > 0 && (
        <Popup label="Add a filter" icon={<FilterOutlined aria-hidden />} content={editor()}>
          Filter
        </Popup>
      )}
      {view.filters.map((filter) => (
        <Space.Compact key={keyOf(filter)} className="chip">
          <Popup label="Change the filter" color="primary" variant="filled" content={editor(filter)}>
            <Description filter={filter} member={members.find(({ name }) => name === filter.field)} />
          </Popup>
          <Button
            color="primary"
            variant="filled"
            aria-label={`Remove the filter on ${filter.field}`}
            icon={<CloseOutlined />}
            onClick={() => change({ filters: without(filter) })}
          />
        </Space.Compact>
      ))}
    </>
  );
}

function Description({ filter: { field, operator, values }, member }: { filter: Filter; member?: Member }): ReactNode {
  const shown = takesNoValue(operator) ? [] : values;
  const labelFor = useLabels(member && isRelation(member) ? member : undefined, shown);
  const texts = shown.map((value) =>
    !member ? value : isRelation(member) ? labelFor(value) : formatValue(member, value),
  );
  const wording = member && operatorsFor(member).find(({ value }) => value === operator)?.label;
  return (
    <span className="clipped">
      {member?.label ?? field} {wording ?? operator}{' '}
      <strong>{texts.join(operator === 'between' ? ' and ' : ', ')}</strong>
    </span>
  );
}
