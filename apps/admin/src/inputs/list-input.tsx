import { Select } from 'antd';
import type { ReactNode } from 'react';
import type { Control } from './control.js';
import { type Notation, writeText } from './notations/notation.js';
import { Unreadable } from './unreadable.js';

const AS_TYPED: Notation = { read: (text) => text, write: String };

interface ListInputProps extends Control {
  notation?: Notation;
  placeholder?: string;
}

/** An array's items as tags. The select knows an item by its position, so that equal ones stay apart, and a new one by its text. */
export function ListInput(props: ListInputProps): ReactNode {
  const { notation = AS_TYPED, placeholder = 'Type a value, and press Enter', value, onChange, ...control } = props;
  const items: unknown[] = Array.isArray(value) ? value : [];

  function labelOf(item: unknown): ReactNode {
    return <span className={item instanceof Unreadable ? 'unreadable' : undefined}>{writeText(notation, item)}</span>;
  }

  return (
    <Select<(number | string)[]>
      {...control}
      mode="tags"
      open={false}
      suffixIcon={null}
      placeholder={placeholder}
      value={items.map((_, position) => position)}
      labelRender={(shown) => labelOf(items[shown.value as number])}
      onChange={(next) => onChange?.(next.map((key) => (typeof key === 'number' ? items[key] : notation.read(key))))}
      allowClear
    />
  );
}
