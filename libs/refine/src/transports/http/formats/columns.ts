import type { Query } from '../../../contract/query.js';
import type { Field, Member, Relation, Resource } from '../../../contract/resource.js';
import { isObject, remember, type Row } from '../../../contract/values.js';
import { COUNT_KEY, RELATED_COUNT } from '../../../resource/counts.js';

/** The names in a record, and below each relation those in the related records. */
export type Outline = Map<string, Outline>;

/** One column of a table of records. */
export interface TableColumn {
  /** Dotted, for a field of a related record. */
  readonly name: string;
  /** Absent where the app's own code made the value. */
  readonly field?: Field;
  /** Below a to-many relation it is a list. */
  valueIn(record: Row): unknown;
}

/** What a query's records will show, whether or not there are any. */
export function outlineOf({ view, includes, counts }: Query): Outline {
  const { members, dto } = view!;
  const asked = includes.filter((include) => include.asked).map(({ relation }) => relation);
  const shown = dto ? [...members.filter(({ name }) => name === 'id'), ...dto.fields, ...asked] : members;
  const outline: Outline = new Map(
    shown.map(({ name }) => {
      const include = includes.find(({ relation }) => relation.name === name);
      return [name, include ? outlineOf(include.query) : (new Map() as Outline)];
    }),
  );
  if (counts) outline.set(COUNT_KEY, new Map(counts.map(({ relation }) => [relation.name, new Map()])));
  return outline;
}

/** Adds the names that some records have. */
export function addToOutline(outline: Outline, resource: Resource | undefined, records: readonly unknown[]): Outline {
  for (const record of records) {
    if (!isObject(record)) continue;
    for (const name in record) {
      const below = remember(outline, name, () => new Map() as Outline);
      const member = resource?.byName.get(name);
      if (member?.kind === 'relation') addToOutline(below, member.target, [record[name]].flat());
      else if (name === COUNT_KEY && resource && !member) addToOutline(below, undefined, [record[name]]);
    }
  }
  return outline;
}

/** A relation is a column of ids, followed by a dotted column for each field that is included. */
export function columnsOf(resource: Resource | undefined, outline: Outline): TableColumn[] {
  return [...outline].flatMap(([name, below]): TableColumn[] => {
    const member = resource?.byName.get(name);
    if (name === COUNT_KEY && below.size > 0 && !member) return [...below.keys()].map(countColumn);
    if (member?.kind !== 'relation') return [{ name, field: plainField(member), valueIn: (record) => record[name] }];
    const id: TableColumn = { name: '', field: member.target.id, valueIn: (related) => related.id };
    const others = columnsOf(member.target, below).filter((column) => column.name !== 'id');
    return [id, ...others].map((column) => through(member, column));
  });
}

/** It has the name by which it was asked for. */
function countColumn(relation: string): TableColumn {
  const valueIn = (record: Row): unknown => (record[COUNT_KEY] as Row | undefined)?.[relation];
  return { name: `${relation}.${COUNT_KEY}`, field: RELATED_COUNT, valueIn };
}

function plainField(member: Member | undefined): Field | undefined {
  return member?.kind === 'field' && !member.serialize ? member : undefined;
}

function through({ name, toMany }: Relation, column: TableColumn): TableColumn {
  // A DTO may show a relation as something other than a record, such as its name.
  const pick = (related: unknown): unknown =>
    (isObject(related) ? column.valueIn(related) : column.name ? null : related) ?? null;
  return {
    name: column.name ? `${name}.${column.name}` : name,
    field: toMany ? undefined : column.field,
    valueIn(record) {
      const related = record[name];
      if (!Array.isArray(related)) return pick(related);
      return related.length > 0 ? related.map(pick) : null;
    },
  };
}
