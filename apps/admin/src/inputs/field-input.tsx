import { Input, InputNumber, Select, Switch } from 'antd';
import type { ReactNode } from 'react';
import { NUMERIC_TYPES } from '../values/format.js';
import type { Control, InputField } from './control.js';
import { DateInput } from './date-input.js';
import { FileInput } from './file-input.js';
import { typedNumber } from './typed-number.js';

const LONG_TEXT = new Set(['textarea', 'markdown', 'richtext', 'code']);
const INPUT_TYPES = new Set(['email', 'url', 'tel', 'color']);

/** Whether a value is that number with zeros at the end of its fraction. */
function isPadded(value: unknown, number: string | number | undefined): boolean {
  return typeof value === 'string' && value.includes('.') && value.replace(/\.?0+$/, '') === number;
}

/** The input that suits a field's type and widget. */
export function FieldInput({ field, ...control }: Control & { field: InputField }): ReactNode {
  const { type, array, options, form } = field;
  const { widget = '', placeholder } = form;
  const { value, onChange } = control;

  if (field.file) return <FileInput {...(control as Control<string | string[]>)} field={field} />;
  if (options || array)
    return (
      <Select
        {...control}
        value={value ?? undefined}
        onChange={(next) => onChange?.(next ?? null)}
        mode={array ? (options ? 'multiple' : 'tags') : undefined}
        options={options}
        optionFilterProp="label"
        placeholder={placeholder}
        notFoundContent={options ? undefined : 'Type a value, and press Enter'}
        showSearch
        allowClear
      />
    );
  if (type === 'boolean') return <Switch {...control} value={value === true} />;
  if (type === 'date' || type === 'time' || type === 'timestamp')
    return <DateInput {...(control as Control<string>)} type={type} placeholder={placeholder} />;
  if (NUMERIC_TYPES.has(type))
    return (
      <InputNumber
        {...(control as Control<string | number>)}
        // As text, so that no digit is lost.
        stringMode={type === 'bigint' || type === 'decimal'}
        parser={typedNumber}
        // Ant Design would show a price of 0.10 as 0.1.
        formatter={(number, { userTyping, input }) =>
          userTyping ? input : String(isPadded(value, number) ? value : (number ?? ''))
        }
        placeholder={placeholder}
        className="wide"
      />
    );

  const text = {
    ...control,
    placeholder,
    value: (value ?? '') as string,
    onChange: (event: { target: { value: string } }) => onChange?.(event.target.value),
  };
  if (widget === 'password') return <Input.Password {...text} autoComplete="new-password" />;
  if (LONG_TEXT.has(widget)) return <Input.TextArea {...text} rows={5} />;
  return <Input {...text} type={INPUT_TYPES.has(widget) ? widget : 'text'} />;
}
