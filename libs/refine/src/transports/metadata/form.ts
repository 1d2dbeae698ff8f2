import type { FieldMetadata, FormMetadata, JsonPropertyMetadata, RelationMetadata } from '#wire';
import type { RefineException } from '../../contract/errors.js';
import { emptyQuery, type QueryInput } from '../../contract/query-input.js';
import type { KeyedResource, Resource } from '../../contract/resource.js';
import type { Row } from '../../contract/values.js';
import type { Unit } from '../../core/executor.js';
import type { Call } from '../../core/operations/call.js';
import { reasonsFor, wholeRows } from '../../core/operations/rows.js';
import { entriesOf, type Entry } from '../../core/operations/visibility/entries.js';
import { jsonOf } from '../../core/records/present-value.js';
import { ALWAYS, idIn } from '../../query/conditions.js';
import { toId } from '../../resource/convert.js';
import { dependenciesOf } from '../../resource/front-end/check-form.js';
import { layoutOf } from '../../resource/front-end/layout.js';
import { askedInForm } from '../../resource/front-end/lists.js';
import { describeEntries, isRelation } from './describe-relation.js';

type MemberMetadata = FieldMetadata | RelationMetadata;
type Use = 'create' | 'update';

/** What a form asks this caller for. */
export async function formEntries(
  { access }: Call,
  resource: Resource,
  entries: readonly Entry[],
  use: Use,
): Promise<Entry[]> {
  const stamped = (await access.ownership.grants(resource))
    .filter(({ owner, values, bypass }) => owner.via.length === 0 && values?.length === 1 && bypass !== ALWAYS)
    .map(({ owner }) => owner.field.property);
  return askedInForm(
    resource,
    entries.filter((entry) => entry[use]),
    stamped,
  );
}

/** The form that creates a record, or with an `id` the one that edits it. */
export async function describeForm(unit: Unit, resource: Resource, id?: unknown): Promise<FormMetadata> {
  const use = id === undefined ? 'create' : 'update';
  await unit.admit({ resource, operation: use });
  const { call } = unit;
  const form = resource.options.form || {};
  const all = await entriesOf(call, { root: resource, resource }, ['list', 'read', use]);
  const entries = await formEntries(call, resource, all, use);
  const described = await describeEntries(call, resource, all);
  const fields = entries
    .map((entry) => described[all.indexOf(entry)]!)
    .map((field) => (use === 'update' ? forUpdate(field) : field));
  const nameOf = (property: string): string | undefined =>
    entries.find(({ member }) => member.property === property)?.name;

  const dependencies: Record<string, string[]> = {};
  const members = entries.flatMap(({ member, input }) => (input ? [member, input] : member));
  for (const pair of dependenciesOf(form, members)) {
    const [source, dependent] = pair.map(nameOf);
    if (source && dependent) dependencies[source] = [...new Set([...(dependencies[source] ?? []), dependent])];
  }
  const declared = Object.entries(form.defaultValues ?? {}).filter(([property]) => nameOf(property));
  const defaultValues =
    use === 'update'
      ? await valuesOf(unit, resource, id, fields)
      : {
          ...Object.fromEntries(fields.map((field) => [field.name, isRelation(field) ? undefined : defaultOf(field)])),
          ...Object.fromEntries(declared.map(([property, value]) => [nameOf(property)!, jsonOf(value)])),
        };
  return { fields, layout: layoutOf(form, entries), defaultValues, dependencies };
}

/** A secret is not shown, so an edit may leave it as it is. */
function forUpdate(field: MemberMetadata): MemberMetadata {
  if (!field.writeOnly) return field;
  return isRelation(field)
    ? { ...field, required: false }
    : { ...field, required: false, validation: { ...field.validation, required: false } };
}

function defaultOf(field: FieldMetadata | JsonPropertyMetadata): unknown {
  if (field.default !== undefined || field.array) return field.default;
  const properties = ('path' in field ? field.properties : field.json?.properties) ?? [];
  const inner = properties
    .map((property) => [property.name, defaultOf(property)])
    .filter(([, value]) => value !== undefined);
  return inner.length > 0 ? Object.fromEntries(inner) : undefined;
}

async function valuesOf(unit: Unit, resource: Resource, id: unknown, fields: readonly MemberMetadata[]): Promise<Row> {
  const shown = fields.filter(({ writeOnly }) => !writeOnly);
  const read = (query: QueryInput): Promise<Row> => unit.execute({ resource, operation: 'read', input: { id, query } });
  const input = {
    ...emptyQuery(),
    can: true,
    includes: includesOf(shown).map((path) => ({ path, source: 'include' })),
  };
  const record = await read(input);
  if (!(record._can as { update?: boolean } | undefined)?.update)
    throw await refusalToEdit(unit.call, resource as KeyedResource, id);
  const lazy = shown
    .filter((field) => !isRelation(field) && field.lazy && !(field.name in record))
    .map(({ name }) => name);
  if (lazy.length > 0 && !resource.dto.read) Object.assign(record, await read({ ...emptyQuery(), fields: lazy }));
  const names = [...shown.map(({ name }) => name), ...(resource.version ? [resource.version.name] : [])];
  return Object.fromEntries(names.map((name) => [name, record[name]]));
}

/** With the rule's reason, if it has one. The caller is known to be allowed to read the record. */
async function refusalToEdit(call: Call, resource: KeyedResource, id: unknown): Promise<RefineException> {
  const rows = await wholeRows(call, resource, idIn(resource.id, [toId(resource, id)!]));
  const subjects = [...rows.values()].map((row) => ({ row, path: '' }));
  const [reason] = (await reasonsFor(call, resource, call.access.rule(resource, 'update'), subjects)).values();
  return call.access.refusal(resource, 'update', { reason, ofRow: true });
}

function includesOf(fields: readonly MemberMetadata[]): string[] {
  return fields
    .filter(isRelation)
    .filter(({ includable, toMany, nested }) => includable && (toMany || nested))
    .flatMap(({ name, relations = [] }) => {
      const inner = relations.filter(({ readOnly, nested, type }) => !readOnly && (nested || type === 'many-to-many'));
      return [name, ...includesOf(inner).map((path) => `${name}.${path}`)];
    });
}
