import type { FormLayout } from '#wire';
import { ConfigurationError } from '../../contract/errors.js';
import type { FormOptions } from '../../contract/form-options.js';
import type { Member, Resource } from '../../contract/resource.js';
import { suggest } from '../../contract/suggest.js';
import { columnsOf, namedInLayout, overlap, sectionOf } from './layout.js';

/** Refine's and Ant Design's grids have 24 columns. */
const MOST_COLUMNS = 24;

/** Stops the boot at a form that could not be drawn. */
export function checkForm(resource: Resource): void {
  const { className, dto, options } = resource;
  const form = options.form || {};
  const fromDtos = Object.values(dto).flatMap((one) => one?.shape.fields ?? []);
  const members = [...resource.byProperty.values(), ...fromDtos].filter(({ hidden }) => !hidden);
  const known = members.map(({ property }) => property);
  const demandKnown = (path: string, names: readonly (string | undefined)[]): void => {
    const stray = names.find((name) => name !== undefined && !known.includes(name));
    if (stray !== undefined)
      throw new ConfigurationError(
        `${className}.${path}`,
        `there is no field "${stray}".${suggest(stray, known)}`,
        'Name a property that is not hidden',
      );
  };

  demandKnown('labelField', [options.labelField]);
  demandKnown('form', namedInLayout(form));
  demandKnown('form.defaultValues', Object.keys(form.defaultValues ?? {}));
  demandKnown('form.dependencies', Object.entries(form.dependencies ?? {}).flat(2));
  for (const { property, options: own } of members)
    demandKnown(`${property}: form.dependentOn`, [own.form?.dependentOn]);
  checkSections(`${className}.form`, form);
  checkCells(`${className}.form`, form);
  refuseCycles(`${className}.form`, dependenciesOf(form, members));
}

/** Pairs of properties, of which the second depends on the first. */
export function dependenciesOf({ dependencies = {} }: FormOptions, members: readonly Member[]): [string, string][] {
  return [
    ...members.flatMap(({ property, options: { form } }): [string, string][] =>
      form?.dependentOn ? [[form.dependentOn, property]] : [],
    ),
    ...Object.entries(dependencies).flatMap(([source, dependents]) =>
      dependents.map((dependent): [string, string] => [source, dependent]),
    ),
  ];
}

function repeatIn(names: readonly string[]): string | undefined {
  return names.find((name, index) => names.indexOf(name) !== index);
}

function checkSections(path: string, { sections = [], fieldLayouts = [] }: FormOptions): void {
  const ids = sections.map(({ id }) => id);
  const twin = repeatIn(ids);
  if (twin) throw new ConfigurationError(path, `two sections have the id "${twin}"`, 'Give each its own');
  const twice =
    repeatIn(sections.flatMap(({ fields = [] }) => fields)) ??
    repeatIn(fieldLayouts.map(({ field }) => field)) ??
    fieldLayouts.find(
      ({ field, sectionId }) =>
        sectionId && sections.some(({ id, fields }) => id !== sectionId && fields?.includes(field)),
    )?.field;
  if (twice) throw new ConfigurationError(path, `"${twice}" is placed twice`, 'Keep one of its places');
  for (const { field, sectionId } of fieldLayouts) {
    if (sectionId === undefined || ids.includes(sectionId)) continue;
    throw new ConfigurationError(
      path,
      `"${field}" is in the section "${sectionId}", which does not exist.${suggest(sectionId, ids)}`,
      'Add it to `sections`',
    );
  }
}

function checkCells(path: string, form: FormOptions): void {
  const columns = columnsOf(form, 0);
  const isFrom = (least: number, value: number): boolean => Number.isInteger(value) && value >= least;
  if (!isFrom(1, columns) || columns > MOST_COLUMNS)
    throw new ConfigurationError(
      `${path}.columns`,
      `it is ${columns}`,
      `Give a whole number from 1 to ${MOST_COLUMNS}`,
    );
  if (!isFrom(0, form.gutter ?? 0))
    throw new ConfigurationError(`${path}.gutter`, `it is ${form.gutter}`, 'Give a whole number of pixels, 0 or more');
  const fixed: FormLayout['fieldLayouts'] = [];
  for (const { field, row, column = 0, colSpan = 1 } of form.fieldLayouts ?? []) {
    if (!isFrom(0, row ?? 0) || !isFrom(0, column) || !isFrom(1, colSpan) || column + colSpan > columns)
      throw new ConfigurationError(
        path,
        `"${field}" lies outside the grid of ${columns} columns`,
        'Count rows and columns from 0, and keep `column` plus `colSpan` within `columns`',
      );
    if (row === undefined) continue;
    const cell = { field, sectionId: sectionOf(form, field), row, column, colSpan };
    const rival = fixed.find((other) => overlap(cell, other));
    if (rival)
      throw new ConfigurationError(path, `"${rival.field}" and "${field}" overlap in row ${row}`, 'Move one of them');
    fixed.push(cell);
  }
}

function refuseCycles(path: string, pairs: readonly [string, string][]): void {
  for (const [start] of pairs) {
    const reached = new Set(pairs.flatMap(([source, dependent]) => (source === start ? dependent : [])));
    for (const name of reached) for (const [source, dependent] of pairs) if (source === name) reached.add(dependent);
    if (reached.has(start))
      throw new ConfigurationError(
        path,
        `"${start}" depends on itself`,
        'Remove one of the dependencies that lead back to it',
      );
  }
}
