import { useUpdateMany } from '@refinedev/core';
import { App, Select } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import { type ReactNode, useState } from 'react';
import { isRelation, type Member, membersNamed, type Row, type Values } from '../api/metadata.js';
import { FormDialog } from '../form/form-dialog.js';
import { toWire } from '../form/values.js';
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

export function BulkEditDialog({ resource, rows, onSaved, onClose }: BulkEditDialogProps): ReactNode {
  const { message } = App.useApp();
  const { mutateAsync: updateMany } = useUpdateMany();
  const [names, setNames] = useState<string[]>([]);
  const offered = membersNamed(resource, resource.lists.editable).filter(canBeShared);
  // A field whose choices depend on another brings that one along.
  const needed = new Set(membersNamed(resource, names).flatMap(({ name, form }) => [form.dependentOn ?? name, name]));
  const members = membersNamed(resource, [...needed]).filter((member) => offered.includes(member));
  const records = counted(rows.length, 'record');

  async function save(given: Values): Promise<void> {
    const values = Object.fromEntries(
      members.map((member) => [member.name, toWire(member, given[member.name] ?? emptyValueOf(member))]),
    );
    await updateMany({ resource: resource.name, ids: rows.map(({ id }) => id), values });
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
