import { useUpdateMany } from '@refinedev/core';
import { App, Select } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import { type ReactNode, useState } from 'react';
import { isRelation, type Member, membersNamed, type Row, useMetadata, type Values } from '../api/metadata.js';
import { FormDialog } from '../form/form-dialog.js';
import { withEmptyCleared, withJsonReplaced } from '../form/json-patches.js';
import { toWire } from '../form/values.js';
import { nameRefused } from '../record/name-refused.js';
import { counted } from '../values/format.js';

interface BulkEditDialogProps {
  resource: ResourceMetadata;
  rows: Row[];
  onSaved: () => void;
  onClose: () => void;
}

/** Whether several records can hold the same value of it. */
const canBeShared = (member: Member): boolean =>
  isRelation(member) ? !member.nested && member.type.startsWith('many') : !member.unique && !member.writeOnly;

function emptyValueOf(member: Member): unknown {
  if (isRelation(member) ? member.toMany : member.array) return [];
  if (member.type === 'boolean') return false;
  return member.type === 'text' && !member.nullable ? '' : null;
}

function valueFor(member: Member, given: unknown): unknown {
  const value = toWire(member, given ?? emptyValueOf(member));
  if (isRelation(member) || member.json?.editorType !== 'form') return value;
  return withEmptyCleared(member.json.properties, value);
}

/** A field needs the one that it depends on, and its own change leaves the choices that were made by it wrong. */
function withDependencies(offered: Member[], chosen: string[], resources: Record<string, ResourceMetadata>): Member[] {
  const isNarrowedBy = (member: Member, name: string): boolean =>
    member.form.dependentOn === name &&
    (member.form.optionsBy !== undefined ||
      (isRelation(member) && resources[member.resource ?? '']?.lists.filterable.includes(name) === true));
  const names = new Set(chosen);
  // The set grows while it is walked.
  for (const name of names) {
    for (const member of offered) {
      if (member.name === name && member.form.dependentOn) names.add(member.form.dependentOn);
      if (isNarrowedBy(member, name)) names.add(member.name);
    }
  }
  return offered.filter(({ name }) => names.has(name));
}

export function BulkEditDialog({ resource, rows, onSaved, onClose }: BulkEditDialogProps): ReactNode {
  const { message } = App.useApp();
  const { mutateAsync: updateMany } = useUpdateMany();
  const { resources } = useMetadata();
  const [names, setNames] = useState<string[]>([]);
  const offered = membersNamed(resource, resource.lists.editable).filter(canBeShared);
  const members = withDependencies(offered, names, resources).map((member) =>
    // Empty text is not one of the choices.
    member.form.optionsBy && !member.nullable ? { ...member, required: true } : member,
  );
  const records = counted(rows.length, 'record');

  async function save(given: Values): Promise<void> {
    const typed = Object.fromEntries(members.map((member) => [member.name, valueFor(member, given[member.name])]));
    const ids = rows.map(({ id }) => id);
    const values = await withJsonReplaced(resource.name, ids, members, typed);
    await updateMany({ resource: resource.name, ids, values }).catch((error: unknown) => {
      throw nameRefused(error, rows, resource.labelField);
    });
    void message.success(`Saved ${records}`);
    onSaved();
  }

  return (
    <FormDialog
      title={`Edit ${records}`}
      submitLabel="Save"
      members={members}
      disabled={names.length === 0}
      onSubmit={save}
      onClose={onClose}
    >
      <p className="muted">Every selected record gets these values. A field that you leave empty is cleared.</p>
      <Select
        mode="multiple"
        className="wide spaced"
        aria-label="Fields to change"
        placeholder="Choose the fields to change"
        optionFilterProp="label"
        options={offered.map(({ name, label }) => ({ value: name, label }))}
        value={names}
        onChange={setNames}
      />
    </FormDialog>
  );
}
