import type { Member, KeyedResource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import { ALWAYS } from '../../../query/conditions.js';
import { fieldRefusal, pathTo } from '../../records/faults.js';
import { convert, Invalid } from '../../../resource/convert.js';
import { storedField } from '../../../resource/keys.js';
import type { Call } from '../call.js';
import { type Draft, type DraftContext, hasChanges } from './draft.js';
import { errorName } from './read-body.js';

/** Gives new records their owner, and refuses a body that names another. Runs before relations are linked. */
export async function stampOwners(
  context: DraftContext,
  drafts: readonly Draft[],
  named: (draft: Draft, member: Member) => boolean,
): Promise<void> {
  const { call, resource, faults } = context;
  for (const { owner, values = [] } of await call.access.ownership.grants(resource)) {
    const member = resource.byProperty.get(owner.field.property)!;
    if (owner.via.length > 0 || (member.primary && member.readOnly)) continue;
    for (const draft of drafts) {
      if (draft.previous || named(draft, member)) continue;
      if (values.length === 1) draft.values[member.property] = values[0];
      else if (values.length > 1 && !member.hidden && !member.readOnly)
        faults.add(pathTo(draft.path, errorName(context, member)), 'is required');
      else if (!member.nullable && !call.access.system) throw call.access.refusal(resource, 'create');
    }
  }
}

/** Nobody gives a record to another owner, unless they may reach every owner's. */
export async function refuseOtherOwners(context: DraftContext, drafts: readonly Draft[]): Promise<void> {
  const { call, resource } = context;
  for (const { owner, values = [], bypass } of await call.access.ownership.grants(resource)) {
    const member = resource.byProperty.get(owner.field.property)!;
    if (owner.via.length > 0 || bypass === ALWAYS) continue;
    const strangers = drafts.filter(
      (draft) => member.property in draft.values && !values.includes(draft.values[member.property]),
    );
    if (strangers.length === 0) continue;
    throw fieldRefusal(
      'forbidden',
      Object.fromEntries(strangers.map(({ path }) => [pathTo(path, errorName(context, member)), ['must be your own']])),
    );
  }
}

/** Fills `createdBy` and `updatedBy`. */
export function stampAuthors({ call, resource }: DraftContext, drafts: readonly Draft[]): void {
  const updatedBy = authorStamps(call, resource, 'updatedBy');
  const createdBy = authorStamps(call, resource, 'createdBy');
  for (const draft of drafts) {
    if (!draft.previous) Object.assign(draft.values, createdBy, updatedBy);
    else if (hasChanges(draft)) Object.assign(draft.values, updatedBy);
  }
}

/** The caller's `sub`, as each member with that stamp stores it. */
export function authorStamps(call: Call, resource: KeyedResource, stamp: 'createdBy' | 'updatedBy'): Row {
  const values: Row = {};
  const sub = call.access.context.user?.sub;
  if (sub === undefined) return values;
  for (const member of resource.byProperty.values()) {
    if (member.options.stamp !== stamp) continue;
    const value = convert(storedField(member)!, String(sub));
    if (value instanceof Invalid)
      throw new Error(`${resource.className}.${member.property} cannot hold the caller's \`sub\`: it ${value.reason}`);
    values[member.property] = value;
  }
  return values;
}
