import type { InputOf, PropertyName } from './where.js';

/** A property of the entity, or of one of its input DTOs. */
type FormField<T> = PropertyName<T> | (string & {});

export interface FormSection<T = unknown> {
  id: string;
  title?: string;
  icon?: string;
  collapsible?: boolean;
  /** They fill the section's rows in this order. */
  fields?: readonly FormField<T>[];
}

/** One field's place. Rows and columns count from 0, within the section. Without a `row`, it takes the next that fits. */
export interface FieldLayout<T = unknown> {
  field: FormField<T>;
  sectionId?: string;
  column?: number;
  row?: number;
  colSpan?: number;
}

/** How a front end lays out a resource's form. The fields that it does not name come last. */
export interface FormOptions<T = unknown> {
  columns?: number;
  /** The gap between columns, in pixels. 16 by default. */
  gutter?: number;
  sections?: readonly FormSection<T>[];
  fieldLayouts?: readonly FieldLayout<T>[];
  /** What a new form starts with, besides the columns' own defaults. A create does not apply them. */
  defaultValues?: InputOf<T>;
  /** For each field, those that depend on it. `form.dependentOn` on a field says the same. */
  dependencies?: Readonly<Record<string, readonly FormField<T>[]>>;
}
