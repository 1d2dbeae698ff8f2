import type { Member, Resource } from '../../contract/resource.js';
import { layoutOf, type Named, namedInLayout } from './layout.js';
import { widgetOf } from './widgets.js';

const LABEL_PROPERTIES = ['name', 'title', 'label', 'displayName', 'fullName', 'subject', 'username', 'email'];
const UNFIT_FOR_TABLES = ['textarea', 'json'];

export function namesOf(members: readonly { name: string }[]): string[] {
  return members.map(({ name }) => name);
}

/** A resource's lists and form before any rule narrows them for a caller. */
export function frontEndOf(resource: Resource): Pick<Resource, 'lists' | 'form'> {
  const members = [...resource.byName].map(([name, member]) => ({ name, member }));
  const those = (test: (member: Member) => boolean): Named[] => members.filter(({ member }) => test(member));
  const shown = those(
    (member) => !member.writeOnly && (member.kind === 'field' || !member.toMany || member.includable),
  );
  const stamped = resource.owners.filter(({ via }) => via.length === 0).map(({ field }) => field.property);
  const asked = askedInForm(
    resource,
    those(({ readOnly }) => !readOnly),
    stamped,
  );
  return {
    lists: {
      filterable: namesOf(those(({ operators }) => operators.length > 0)),
      sortable: namesOf(those(({ sortable }) => sortable)),
      searchable: namesOf(those(({ searchable }) => searchable)),
      required: namesOf(those(({ required }) => required)),
      editable: namesOf(those(({ readOnly, immutable }) => !readOnly && !immutable)),
      table: namesOf(tableOf(resource, shown, labelFieldOf(resource, shown))),
      form: namesOf(asked),
    },
    form: layoutOf(resource.options.form || {}, asked),
  };
}

/** The field that names a record to people. */
export function labelFieldOf({ options, id }: Resource, shown: readonly Named[]): string {
  const fields = shown.filter(({ member }) => member.kind === 'field' && !member.lazy);
  const texts = fields.filter(
    ({ member }) => member !== id && member.type === 'text' && !member.array && widgetOf(member) !== 'file',
  );
  const named = (among: readonly Named[], property: unknown): Named[] =>
    among.filter(({ member }) => member.property === property);
  const [best] = [
    ...named(fields, options.labelField),
    ...LABEL_PROPERTIES.flatMap((property) => named(texts, property)),
    ...texts.filter(({ member }) => member.searchable),
    ...texts.filter(({ member }) => member.required),
  ];
  return best?.name ?? 'id';
}

export function tableOf(
  { softDelete, version, options }: Resource,
  listed: readonly Named[],
  label: string,
): readonly Named[] {
  const { columns } = options;
  if (columns === 'all') return listed;
  if (columns) return columns.flatMap((property) => listed.filter(({ member }) => member.property === property));
  return listed.filter(({ member }) => {
    if (member.kind === 'relation') return member.foreignKey !== undefined;
    if (member === softDelete || member === version || member.lazy || member.type === 'binary') return false;
    return !UNFIT_FOR_TABLES.includes(widgetOf(member)) || member.name === label;
  });
}

/**
 * What a form asks for, in the layout's order. Unless the layout names them, it leaves out the properties that the
 * module stamps, and the relations that are edited from their other side.
 */
export function askedInForm<T extends Named>(
  resource: Resource,
  writable: readonly T[],
  stamped: readonly string[],
): T[] {
  const form = resource.options.form || {};
  const named = namedInLayout(form);
  const asked = writable.filter(({ member }) => {
    if (named.includes(member.property)) return true;
    if (stamped.includes(member.property)) return false;
    if (member.kind === 'field') return !member.variants;
    return member.owning || member.nested || member.required;
  });
  return layoutOf(form, asked).fieldLayouts.map(({ field }) => asked.find(({ name }) => name === field)!);
}
