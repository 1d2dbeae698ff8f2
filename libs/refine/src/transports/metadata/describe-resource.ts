import type { ActionMetadata, FieldMetadata, ResourceMetadata } from '#wire';
import type { Member, Resource, ResourceAction, Shape } from '../../contract/resource.js';
import type { Call } from '../../core/operations/call.js';
import { entriesOf, inputEntriesOf, isShown } from '../../core/operations/visibility/entries.js';
import { permissionsOf } from '../../core/operations/visibility/permissions.js';
import { COUNT_KEY, isCountQueryable } from '../../resource/counts.js';
import { labelFieldOf, namesOf, tableOf } from '../../resource/front-end/lists.js';
import { labelOf } from '../../resource/naming.js';
import { describeField } from './describe-member.js';
import { byKind, describeEntries } from './describe-relation.js';
import { formEntries } from './form.js';

/** Nothing, for a caller who can do nothing with the resource. */
export async function describeResource(call: Call, resource: Resource): Promise<ResourceMetadata | undefined> {
  const permissions = await permissionsOf(call, resource);
  if (!permissions) return undefined;

  const entries = await entriesOf(call, { root: resource, resource });
  const described = await describeEntries(call, resource, entries);
  if (resource.options.sorting === false) for (const member of described) member.sortable = false;
  const flagged = (flag: 'filterable' | 'sortable' | 'searchable' | 'required'): string[] =>
    namesOf(described.filter((member) => member[flag]));
  const labelField = labelFieldOf(resource, entries.filter(isShown));
  return {
    name: resource.name,
    label: resource.label,
    icon: resource.icon,
    idField: resource.id ? 'id' : null,
    labelField,
    softDelete: resource.softDelete !== undefined,
    versionField: entries.find(({ member, read }) => member === resource.version && read)?.name,
    pageSize: resource.pageSize,
    maxPageSize: resource.limits.pageSize,
    pagination: resource.options.pagination !== false,
    operations: [...resource.operations.keys()],
    ...byKind(described),
    defaultSort: await defaultSortOf(call, resource),
    filters: [...resource.parameters.scopes].map(([name, shape]) => ({
      name,
      label: labelOf(name),
      description: (resource.options.scopes || {})[name]?.description,
      params: describeInput(shape),
    })),
    lists: {
      filterable: flagged('filterable'),
      sortable: flagged('sortable'),
      searchable: flagged('searchable'),
      required: flagged('required'),
      editable: namesOf(entries.filter(({ update }) => update)),
      table: namesOf(
        tableOf(
          resource,
          entries.filter(({ list }) => list),
          labelField,
        ),
      ),
      form: namesOf(await formEntries(call, resource, entries, 'create')),
    },
    permissions: permissions.operations,
    actions: [...permissions.actions].map(describeAction),
  };
}

function describeAction([action, permission]: [ResourceAction, true | 'row']): ActionMetadata {
  const { name, label, description, method, on, input } = action;
  return { name, label, description, method, on, permission, input: describeInput(input) };
}

function describeInput(shape: Shape | undefined): FieldMetadata[] {
  const entries = inputEntriesOf(shape?.fields ?? []);
  return entries.map((entry) => describeField(entry, entries));
}

/** Only the keys that the caller could ask for, so that a table can send them back. */
async function defaultSortOf({ access }: Call, resource: Resource): Promise<ResourceMetadata['defaultSort']> {
  if (!(await access.allows(resource, 'list')) || resource.options.sorting === false) return [];
  await access.prepare(resource, 'list');
  return resource.defaultSort.flatMap((key) => {
    const names: string[] = [];
    let owner: Resource | undefined = resource;
    for (const property of key.replace(/^-/, '').split('.')) {
      const member: Member | undefined = owner?.byProperty.get(property);
      if (member?.kind === 'relation' && isCountQueryable(member, names.length === 0) && access.sees(member) === true) {
        names.push(member.name, COUNT_KEY);
        break;
      }
      if (!member?.sortable || (member !== owner?.id && access.sees(member) !== true)) return [];
      names.push(member.name);
      owner = member.kind === 'relation' ? member.target : undefined;
    }
    return { field: names.join('.'), order: key.startsWith('-') ? 'desc' : 'asc' };
  });
}
