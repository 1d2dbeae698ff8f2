import type { FieldMetadata } from 'nestjs-refine/client';
import type { Unreadable } from './unreadable.js';

/** What a form's item gives its input. A value is as the API spells it, or else `Unreadable`. */
export interface Control<T = unknown> {
  id?: string;
  value?: T | Unreadable | null;
  onChange?: (value: T | Unreadable | null) => void;
  /** The person has finished typing, so an error may show. */
  onBlur?: () => void;
  disabled?: boolean;
}

/** What an input needs to know of a field, or of a value inside JSON. */
export type InputField = Pick<FieldMetadata, 'type' | 'array' | 'options' | 'validation' | 'form' | 'file'>;
