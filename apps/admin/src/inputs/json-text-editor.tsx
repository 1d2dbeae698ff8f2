import { Input } from 'antd';
import type { ReactNode } from 'react';
import type { Control } from './control.js';
import { jsonNotation } from './notations/json.js';
import { useTypedText } from './use-typed-text.js';

export function JsonTextEditor(control: Control): ReactNode {
  const text = useTypedText(jsonNotation, control);
  return (
    <Input.TextArea
      {...control}
      {...text}
      // Laying the text out anew would move the Save button from under the pointer.
      onBlur={control.onBlur}
      className="code"
      spellCheck={false}
      rows={Math.min(Math.max(text.value.split('\n').length, 4), 20)}
    />
  );
}
