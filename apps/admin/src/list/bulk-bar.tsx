import { Button, Flex } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import { type ReactNode, useState } from 'react';
import { may, type Permission, type Row } from '../api/metadata.js';
import { useRemoval } from '../record/use-removal.js';
import { BulkEditDialog } from './bulk-edit-dialog.js';

export function hasBulkActions(resource: ResourceMetadata, trash: boolean): boolean {
  const permissions: Permission[] = trash ? ['restore', 'purge'] : ['updateMany', 'deleteMany'];
  return resource.idField !== null && permissions.some((permission) => may(resource, permission));
}

interface BulkBarProps {
  resource: ResourceMetadata;
  rows: Row[];
  /** How many of them are not on this page. */
  elsewhere: number;
  trash: boolean;
  onDone: () => void;
}

export function BulkBar({ resource, rows, elsewhere, trash, onDone }: BulkBarProps): ReactNode {
  const { remove, purge, restore } = useRemoval(resource, onDone);
  const [editing, setEditing] = useState(false);
  const forEach = (permission: Permission): { disabled: boolean; title?: string } => {
    const disabled = rows.some((row) => row._can?.[permission] === false);
    return { disabled, title: disabled ? `You may not ${permission} some of these records` : undefined };
  };

  return (
    <Flex className="bulk-bar" gap={8} align="center" wrap role="group" aria-label="Selected records">
      <strong>{rows.length} selected</strong>
      {elsewhere > 0 && <span>({elsewhere} not on this page)</span>}
      {!trash && may(resource, 'updateMany') && (
        <Button size="small" {...forEach('update')} onClick={() => setEditing(true)}>
          Edit
        </Button>
      )}
      {!trash && may(resource, 'deleteMany') && (
        <Button size="small" danger {...forEach('delete')} onClick={() => remove(rows)}>
          Delete
        </Button>
      )}
      {trash && may(resource, 'restore') && (
        <Button size="small" onClick={() => restore(rows)}>
          Restore
        </Button>
      )}
      {trash && may(resource, 'purge') && may(resource, 'deleteMany') && (
        <Button size="small" danger onClick={() => purge(rows)}>
          Delete for good
        </Button>
      )}
      <Button size="small" type="text" onClick={onDone}>
        Clear
      </Button>
      {editing && <BulkEditDialog resource={resource} rows={rows} onSaved={onDone} onClose={() => setEditing(false)} />}
    </Flex>
  );
}
