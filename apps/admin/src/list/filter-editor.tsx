import { Button, Form, Radio, Select } from 'antd';
import { type ReactNode, useId, useState } from 'react';
import { isBlank, isRelation, type Member } from '../api/metadata.js';
import type { Control } from '../inputs/control.js';
import { FieldInput } from '../inputs/field-input.js';
import { RelationPicker } from '../inputs/relation-picker.js';
import { findUnreadable, Unreadable } from '../inputs/unreadable.js';
import { textOf } from '../values/format.js';
import { operatorsFor, takesNoValue } from './operators.js';
import { type Filter, LIST_OPERATORS } from './view.js';

const YES_OR_NO = [
  { value: 'true', label: 'Yes' },
  { value: 'false', label: 'No' },
];

const startOf = (member: Member): Filter => ({
  field: member.name,
  operator: operatorsFor(member)[0]!.value,
  values: [],
});
const shapeOf = (operator: string): string =>
  takesNoValue(operator) ? 'none' : operator === 'between' ? 'pair' : LIST_OPERATORS.has(operator) ? 'list' : 'one';

/** A filter whose values may not be readable yet. */
type Draft = Omit<Filter, 'values'> & { values: (string | Unreadable)[] };

interface FilterEditorProps {
  members: Member[];
  initial?: Filter;
  onApply: (filter: Filter) => void;
}

export function FilterEditor({ members, initial, onApply }: FilterEditorProps): ReactNode {
  const id = useId();
  const named = (name?: string): Member | undefined => members.find((member) => member.name === name);
  const [draft, setDraft] = useState((): Draft =>
    initial && named(initial.field) ? initial : startOf(members.find(({ name }) => name !== 'id') ?? members[0]!),
  );
  const { field, operator, values } = draft;
  const member = named(field)!;
  const shape = shapeOf(operator);
  const isComplete = shape === 'none' || values.filter((value) => !isBlank(value)).length >= (shape === 'pair' ? 2 : 1);

  // Text is unreadable while it is half typed, so an error waits until the person leaves the input, or applies.
  const [checked, setChecked] = useState(false);

  function setValues(next: unknown[]): void {
    setChecked(false);
    setDraft({ ...draft, values: next.map((value) => (value instanceof Unreadable ? value : textOf(value ?? ''))) });
  }

  function apply(): void {
    setChecked(true);
    if (isComplete && !findUnreadable(values))
      onApply({ field, operator, values: shape === 'none' ? ['true'] : (values as string[]) });
  }

  const errorOf = (value: unknown): string | undefined => (checked ? findUnreadable(value)?.reason : undefined);
  const item = (label: string, value: unknown, onChange: (value: unknown) => void): ReactNode => (
    <Form.Item
      label={label}
      htmlFor={`${id}${label}`}
      validateStatus={errorOf(value) ? 'error' : ''}
      help={errorOf(value) && <span id={`${id}${label}_help`}>{errorOf(value)}</span>}
    >
      <ValueInput
        key={field}
        id={`${id}${label}`}
        member={member}
        multiple={shape === 'list'}
        value={value}
        onChange={onChange}
        onBlur={() => setChecked(true)}
        {...(errorOf(value) && { 'aria-invalid': true, 'aria-describedby': `${id}${label}_help` })}
      />
    </Form.Item>
  );

  return (
    <Form layout="vertical" className="filter-editor" onFinish={apply}>
      <Form.Item label="Field" htmlFor={`${id}field`}>
        <Select
          id={`${id}field`}
          options={members.map(({ name, label }) => ({ value: name, label }))}
          optionFilterProp="label"
          value={field}
          onChange={(name) => setDraft(startOf(named(name)!))}
          showSearch
        />
      </Form.Item>
      <Form.Item label="Condition" htmlFor={`${id}operator`}>
        <Select
          id={`${id}operator`}
          options={operatorsFor(member)}
          value={operator}
          onChange={(next) => setDraft({ field, operator: next, values: shapeOf(next) === shape ? values : [] })}
        />
      </Form.Item>
      {shape === 'one' && item('Value', values[0], (value) => setValues([value]))}
      {shape === 'list' && item('Value', values, (list) => setValues((list ?? []) as unknown[]))}
      {shape === 'pair' && item('From', values[0], (value) => setValues([value, values[1]]))}
      {shape === 'pair' && item('To', values[1], (value) => setValues([values[0], value]))}
      <Button type="primary" htmlType="submit" disabled={!isComplete}>
        Apply
      </Button>
    </Form>
  );
}

function ValueInput({ member, multiple, ...control }: Control & { member: Member; multiple: boolean }): ReactNode {
  if (isRelation(member)) return <RelationPicker {...control} relation={member} multiple={multiple} />;
  if (member.type === 'boolean')
    return (
      <Radio.Group
        options={YES_OR_NO}
        value={control.value}
        onChange={({ target }) => control.onChange?.(target.value)}
      />
    );
  const field = {
    // People filter by days, and not by seconds.
    type: member.type === 'timestamp' ? 'date' : member.type,
    array: multiple,
    options: member.options?.map(({ value, label }) => ({ value: String(value), label })),
    validation: {},
    form: {},
  } as const;
  return <FieldInput {...control} field={field} />;
}
