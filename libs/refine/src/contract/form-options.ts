import type { InputOf, PropertyName } from './where.js';

/** A property of the entity, or of one of its input DTOs. */
export type FormField<T> = PropertyName<T> | (string & {});

/** A group of fields in a form. */
export interface FormSection<T = unknown> {
  /** What `fieldLayouts` refers to it by. */
  id: string;
  /** Its heading. */
  title?: string;
  /** The name of an icon, for the front end to look up. */
  icon?: string;
  /** Whether it can be folded away. */
  collapsible?: boolean;
  /** They fill the section's rows in this order. */
  fields?: readonly FormField<T>[];
}

/** One field's place. Rows and columns count from 0, within the section. Without a `row`, it takes the next that fits. */
export interface FieldLayout<T = unknown> {
  /** The property. */
  field: FormField<T>;
  /** The `id` of one of the form's sections. */
  sectionId?: string;
  /** The column that it starts in. */
  column?: number;
  /** Its row in the section. */
  row?: number;
  /** The columns that it covers. */
  colSpan?: number;
}

/** How a front end lays out a resource's form. The fields that it does not name come last. */
export interface FormOptions<T = unknown> {
  /** The width of the grid. 1 for up to four fields, and otherwise 2. */
  columns?: number;
  /** The gap between columns, in pixels. 16 by default. */
  gutter?: number;
  /** Groups of fields, in order. */
  sections?: readonly FormSection<T>[];
  /** Puts single fields in exact places. */
  fieldLayouts?: readonly FieldLayout<T>[];
  /** What a new form starts with, besides the columns' own defaults. A create does not apply them. */
  defaultValues?: InputOf<T>;
  /** For each field, those that depend on it. `form.dependentOn` on a field says the same. */
  dependencies?: Readonly<Record<string, readonly FormField<T>[]>>;
}
