import { Input, type InputProps } from 'antd';
import type { ReactNode } from 'react';
import type { Control } from './control.js';
import type { Notation } from './notations/notation.js';
import { useTypedText } from './use-typed-text.js';

type NumberInputProps = Control &
  Pick<InputProps, 'placeholder' | 'inputMode' | 'size' | 'status'> & { notation: Notation };

/** A plain text box, as Ant Design's `InputNumber` and the browser's own drop the characters that they do not expect. */
export function NumberInput({ notation, ...control }: NumberInputProps): ReactNode {
  return <Input {...control} {...useTypedText(notation, control)} autoComplete="off" />;
}
