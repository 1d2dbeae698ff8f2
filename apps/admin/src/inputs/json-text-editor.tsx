import { Input } from 'antd';
import { type ReactNode, useState } from 'react';
import type { Control } from './control.js';

/** Stands in a form for text that does not parse, so that the form cannot be sent with an older value. */
export class InvalidJson {
  constructor(readonly reason: string) {}
}

const print = (value: unknown): string => (value == null ? '' : JSON.stringify(value, null, 2));

function parse(text: string): unknown {
  try {
    return text.trim() ? JSON.parse(text) : null;
  } catch (error) {
    return new InvalidJson((error as Error).message);
  }
}

export function JsonTextEditor({ value, onChange, ...control }: Control): ReactNode {
  const [text, setText] = useState(() => print(value));
  return (
    <Input.TextArea
      {...control}
      className="code"
      spellCheck={false}
      rows={Math.min(Math.max(text.split('\n').length, 4), 20)}
      value={text}
      onChange={({ target }) => {
        setText(target.value);
        onChange?.(parse(target.value));
      }}
    />
  );
}
