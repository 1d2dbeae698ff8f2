import { Input, type InputProps } from 'antd';
import { type ChangeEvent, type ReactNode, useState } from 'react';
import { textOf } from '../values/format.js';
import type { Control } from './control.js';

const LONG_TEXT = new Set(['textarea', 'markdown', 'richtext', 'code']);
/** These choose only a phone's keyboard. As an input's `type`, they would let the browser rewrite the text. */
const KEYBOARDS = ['email', 'url', 'tel'] as const;

type TextInputProps = Control & Pick<InputProps, 'placeholder' | 'size'> & { widget?: string };

export function TextInput({ widget = '', value, onChange, ...control }: TextInputProps): ReactNode {
  const text = textOf(value ?? '');
  // A one-line box drops line breaks, and a larger one turns each into `\n`.
  const found = /\r\n?|\n/.exec(text)?.[0];
  const [lineBreak, setLineBreak] = useState(found);
  if (found && !lineBreak) setLineBreak(found);

  const props = {
    ...control,
    value: text.replace(/\r\n?/g, '\n'),
    onChange: ({ target }: ChangeEvent<HTMLInputElement | HTMLTextAreaElement>) =>
      onChange?.(target.value.replaceAll('\n', lineBreak ?? '\n')),
  };
  if (widget === 'password') return <Input.Password {...props} autoComplete="new-password" />;
  if (LONG_TEXT.has(widget) || lineBreak) return <Input.TextArea {...props} rows={LONG_TEXT.has(widget) ? 5 : 3} />;
  if (widget === 'color') return <Input {...props} type="color" />;
  const inputMode = KEYBOARDS.find((keyboard) => keyboard === widget);
  return <Input {...props} {...(inputMode && { inputMode, autoCapitalize: 'none', spellCheck: false })} />;
}
