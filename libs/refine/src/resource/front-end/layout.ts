import type { FormLayout } from '#wire';
import type { FormOptions } from '../../contract/form-options.js';
import type { Member } from '../../contract/resource.js';
import { widgetOf } from './widgets.js';

type Cell = FormLayout['fieldLayouts'][number];

/** A member, under the name that a caller knows it by. */
export interface Named {
  name: string;
  member: Member;
}

const WIDE_WIDGETS = ['textarea', 'json', 'nested'];
const FEW_FIELDS = 4;
/** Holds the fields that no section names. */
const LOOSE_SECTION = '_';

export function columnsOf({ columns, fieldLayouts }: FormOptions, fields: number): number {
  return columns ?? (fieldLayouts || fields > FEW_FIELDS ? 2 : 1);
}

export function namedInLayout({ sections = [], fieldLayouts = [] }: FormOptions): string[] {
  return [...sections.flatMap(({ fields = [] }) => fields), ...fieldLayouts.map(({ field }) => field)];
}

export function sectionOf({ sections = [], fieldLayouts = [] }: FormOptions, property: string): string {
  return (
    fieldLayouts.find(({ field }) => field === property)?.sectionId ??
    sections.find(({ fields }) => fields?.includes(property))?.id ??
    LOOSE_SECTION
  );
}

export function overlap(one: Omit<Cell, 'field'>, other: Omit<Cell, 'field'>): boolean {
  const isSameRow = one.sectionId === other.sectionId && one.row === other.row;
  return isSameRow && one.column < other.column + other.colSpan && other.column < one.column + one.colSpan;
}

/** Lays out the fields that one caller has. It closes the rows and the sections that this leaves empty. */
export function layoutOf(form: FormOptions, fields: readonly Named[]): FormLayout {
  const columns = columnsOf(form, fields.length);
  const named = namedInLayout(form);
  const rankOf = ({ member }: Named): number =>
    named.includes(member.property) ? named.indexOf(member.property) : named.length;
  const ordered = fields.toSorted((left, right) => rankOf(left) - rankOf(right));
  const declared = [...(form.sections ?? []), { id: LOOSE_SECTION }];
  const fieldLayouts = declared.flatMap(({ id }) =>
    placeCells(
      form,
      id,
      columns,
      ordered.filter(({ member }) => sectionOf(form, member.property) === id),
    ),
  );
  const sections = declared
    .filter(({ id }) => fieldLayouts.some(({ sectionId }) => sectionId === id))
    .map(({ id, title, icon, collapsible = false }) => ({ id, title, icon, collapsible }));
  return { columns, gutter: form.gutter ?? 16, sections, fieldLayouts };
}

/** A field with a row keeps its place, and the others flow around those, in order. */
function placeCells(form: FormOptions, sectionId: string, columns: number, fields: readonly Named[]): Cell[] {
  const wishes = fields.map(({ name, member }) => ({
    ...form.fieldLayouts?.find(({ field }) => field === member.property),
    name,
    isWide: WIDE_WIDGETS.includes(widgetOf(member)),
  }));
  const cells = wishes.flatMap(({ name, row, column = 0, colSpan = 1 }): Cell[] =>
    row === undefined ? [] : [{ field: name, sectionId, column, row, colSpan }],
  );
  let next = 0;
  for (const { name, column, isWide, colSpan = isWide ? columns - (column ?? 0) : 1 } of wishes.filter(
    ({ row }) => row === undefined,
  )) {
    for (; ; next++) {
      const cell = { field: name, sectionId, column: next % columns, row: Math.floor(next / columns), colSpan };
      const fits = cell.column === (column ?? cell.column) && cell.column + colSpan <= columns;
      if (!fits || cells.some((other) => overlap(cell, other))) continue;
      cells.push(cell);
      break;
    }
  }
  cells.sort((left, right) => left.row - right.row || left.column - right.column);
  const rows = [...new Set(cells.map(({ row }) => row))];
  return cells.map((cell) => ({ ...cell, row: rows.indexOf(cell.row) }));
}
