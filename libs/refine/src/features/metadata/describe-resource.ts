import type { ActionMetadata, FieldMetadata, ResourceMetadata } from '#wire';
import { OPERATIONS } from '../../contract/resource-options.js';
import type { Member, Resource, Shape } from '../../contract/resource.js';
import type { Call } from '../../operations/call.js';
import { labelOf } from '../../resource/naming.js';
import { labelFieldOf, namesOf, tableOf } from '../../resource/front-end/lists.js';
import { describeField } from './describe-member.js';
import { byKind, describeEntries } from './describe-relation.js';
import { entriesOf, inputEntriesOf, isShown } from './entries.js';
import { formEntries } from './form.js';

/** Nothing, for a caller who can do nothing with the resource. */
export async function describeResource(call: Call, resource: Resource): Promise<ResourceMetadata | undefined> {
  const permissions = await permissionsOf(call, resource);
  const actions = await actionsOf(call, resource);
  if (actions.length === 0 && !Object.values(permissions).some(Boolean)) return undefined;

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
    permissions,
    actions,
  };
}

async function permissionsOf({ access, pipeline }: Call, resource: Resource): Promise<ResourceMetadata['permissions']> {
  const { operations, softDelete, options } = resource;
  const deletes = operations.has('delete') || operations.has('deleteMany');
  const permissions = {} as ResourceMetadata['permissions'];
  for (const operation of OPERATIONS)
    permissions[operation] = operations.has(operation) && (await access.allows(resource, operation));
  // Each imported row is a create or an update, and the log tells only of the rows that can be listed.
  if (!permissions.create && !permissions.createMany && !permissions.update) permissions.import = false;
  permissions.purge = deletes && softDelete !== undefined && (await access.allows(resource, 'purge'));
  const isAudited = Boolean(pipeline.options.audit) && options.audit !== false && resource.id !== undefined;
  permissions.audit = isAudited && permissions.list !== false && (await access.allows(resource, 'audit'));
  return permissions;
}

async function actionsOf({ access }: Call, resource: Resource): Promise<ActionMetadata[]> {
  const actions: ActionMetadata[] = [];
  for (const action of resource.actions) {
    const { name, label, description, method, on, input } = action;
    const permission = await access.allows(resource, action);
    if (permission === true || (permission === 'row' && on === 'record'))
      actions.push({ name, label, description, method, on, permission, input: describeInput(input) });
  }
  return actions;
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
      if (!member?.sortable || (member !== owner?.id && access.sees(member) !== true)) return [];
      names.push(member.name);
      owner = member.kind === 'relation' ? member.target : undefined;
    }
    return { field: names.join('.'), order: key.startsWith('-') ? 'desc' : 'asc' };
  });
}
