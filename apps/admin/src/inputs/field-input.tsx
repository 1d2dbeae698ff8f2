import { Switch } from 'antd';
import type { ReactNode } from 'react';
import { ChoiceInput } from './choice-input.js';
import type { Control, InputField } from './control.js';
import { DateInput } from './date-input.js';
import { FileInput } from './file-input.js';
import { ListInput } from './list-input.js';
import { notationOf } from './notations/index.js';
import { NumberInput } from './number-input.js';
import { TextInput } from './text-input.js';

/** The input that suits a field's type and widget. */
export function FieldInput({ field, ...control }: Control & { field: InputField }): ReactNode {
  const { type, array, options, validation, form } = field;
  const notation = notationOf(type);
  const props = { ...control, placeholder: form.placeholder };

  if (field.file) return <FileInput {...control} field={field} />;
  if (options) return <ChoiceInput {...props} options={options} multiple={array} />;
  if (array) return <ListInput {...props} notation={notation} />;
  if (type === 'boolean') return <Switch {...control} value={control.value === true} />;
  if (type === 'date' || type === 'time' || type === 'timestamp') return <DateInput {...props} type={type} />;
  if (!notation) return <TextInput {...props} widget={form.widget} />;
  // A phone's keypad for numbers may have no minus.
  return <NumberInput {...props} notation={notation} inputMode={(validation.min ?? -1) >= 0 ? 'decimal' : undefined} />;
}
