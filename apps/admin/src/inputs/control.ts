import type { FieldMetadata } from 'nestjs-refine/client';

/** What a form's item gives its input. Values are always as the API spells them. */
export interface Control<T = unknown> {
  id?: string;
  value?: T | null;
  onChange?: (value: T | null) => void;
  disabled?: boolean;
}

/** What an input needs to know of a field, or of a value inside JSON. */
export type InputField = Pick<FieldMetadata, 'type' | 'array' | 'options' | 'validation' | 'form' | 'file'>;
