import { Select, type SelectProps } from 'antd';
import type { Choice } from 'nestjs-refine/client';
import { type ReactNode, useState } from 'react';
import { isBlank } from '../api/metadata.js';
import type { Control } from './control.js';
import { Unreadable } from './unreadable.js';

type Key = Choice['value'];

interface ChoiceInputProps extends Control, Omit<SelectProps<Key | Key[]>, keyof Control | 'options' | 'mode'> {
  options: Choice[];
  multiple?: boolean;
  /** Names a value that is not among the options. */
  labelFor?: (value: Key) => string;
}

/** No stored value starts with a NUL. */
const keyOf = (item: unknown): Key => (item instanceof Unreadable ? `\0${item.text}` : (item as Key));

/** A list to choose from. Text that is left in its search box is the option of that name, or else an error. */
export function ChoiceInput(props: ChoiceInputProps): ReactNode {
  const { options, multiple, labelFor = String, value, onChange, onBlur, onSearch, ...select } = props;
  // The select would forget this text when its list closes, which a click on Save does first.
  const [search, setSearch] = useState('');
  // An id from the URL is text, and must still match its option.
  const optionOf = (item: unknown): Choice | undefined =>
    options.find((option) => String(option.value) === String(item));
  const items = [isBlank(value) ? [] : value].flat().map((item: unknown) => optionOf(item)?.value ?? item);
  const itemOf = (key: Key): unknown => items.find((item) => keyOf(item) === key) ?? key;

  function labelOf(item: unknown): ReactNode {
    if (item instanceof Unreadable) return <span className="unreadable">{item.text}</span>;
    return optionOf(item)?.label ?? labelFor(item as Key);
  }

  function changeSearch(text: string): void {
    setSearch(text);
    onSearch?.(text);
  }

  function leave(): void {
    // The box also loses the focus when the person looks into another window.
    if (!document.hasFocus()) return;
    const text = search.trim();
    changeSearch('');
    if (text) {
      const named = options.filter(({ label }) => label.toLowerCase() === text.toLowerCase());
      const item =
        named.length === 1 ? named[0]!.value : new Unreadable(text, `Choose from the list, or remove "${text}"`);
      onChange?.(multiple ? [...items.filter((other) => keyOf(other) !== keyOf(item)), item] : item);
    }
    onBlur?.();
  }

  return (
    <div onInput={({ target }) => changeSearch((target as HTMLInputElement).value)}>
      <Select<Key | Key[]>
        {...select}
        mode={multiple ? 'multiple' : undefined}
        options={options}
        optionFilterProp="label"
        value={multiple ? items.map(keyOf) : keyOf(items[0])}
        labelRender={(shown) => labelOf(itemOf(shown.value))}
        onChange={(next) => onChange?.(Array.isArray(next) ? next.map(itemOf) : (next ?? null))}
        searchValue={search}
        autoClearSearchValue={false}
        onSelect={() => changeSearch('')}
        onDeselect={() => changeSearch('')}
        onClear={() => changeSearch('')}
        onInputKeyDown={({ key }) => key === 'Escape' && changeSearch('')}
        onBlur={leave}
        showSearch
        allowClear
      />
    </div>
  );
}
