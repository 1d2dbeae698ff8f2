import { type ChangeEvent, useState } from 'react';
import type { Control } from './control.js';
import { type Notation, readText, writeText } from './notations/notation.js';
import { Unreadable } from './unreadable.js';

interface TypedText {
  value: string;
  onChange: (event: ChangeEvent<HTMLInputElement | HTMLTextAreaElement>) => void;
  onBlur: () => void;
}

/**
 * The props of a text box for a value. The form has the meaning of every keystroke at once, so a save can never come too
 * early. On leaving, the box shows how its text was read.
 */
export function useTypedText(notation: Notation, { value, onChange, onBlur }: Control): TypedText {
  const [initial] = useState(value);
  const [typed, setTyped] = useState<{ text: string; readAs: string }>();
  const written = writeText(notation, value);

  function read(text: string): unknown {
    // What is stored, such as `infinity`, may be more than one can type. Undoing an edit brings it back.
    const isUndone = text !== '' && !(initial instanceof Unreadable) && text === writeText(notation, initial);
    return isUndone ? initial : readText(notation, text);
  }

  return {
    // The form may have changed the value since.
    value: typed?.readAs === written ? typed.text : written,
    onChange({ target: { value: text } }) {
      const next = read(text);
      setTyped({ text, readAs: writeText(notation, next) });
      onChange?.(next);
    },
    onBlur() {
      setTyped(undefined);
      onBlur?.();
    },
  };
}
