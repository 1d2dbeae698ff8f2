import { DeleteOutlined, EditOutlined, EyeOutlined, UndoOutlined } from '@ant-design/icons';
import { Button, Flex } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { labelOf, may, type Row } from '../api/metadata.js';
import { useRemoval } from '../record/use-removal.js';
import { LinkButton } from '../shell/link-button.js';
import { paths } from '../shell/paths.js';

export function RowActions({
  resource,
  row,
  trash,
  onGone,
}: {
  resource: ResourceMetadata;
  row: Row;
  trash: boolean;
  /** The row has been deleted or restored. */
  onGone?: () => void;
}): ReactNode {
  const { remove, purge, restore } = useRemoval(resource, onGone);
  const button = (verb: string, icon: ReactNode) =>
    ({
      type: 'text',
      size: 'small',
      icon,
      title: verb,
      'aria-label': `${verb} ${labelOf(row, resource.labelField)}`,
    }) as const;

  return trash ? (
    <Flex gap={4} justify="end">
      {may(resource, 'restore') && <Button {...button('Restore', <UndoOutlined />)} onClick={() => restore([row])} />}
      {may(resource, 'purge') && (
        <Button {...button('Delete for good', <DeleteOutlined />)} danger onClick={() => purge([row])} />
      )}
    </Flex>
  ) : (
    <Flex gap={4} justify="end">
      {may(resource, 'read') && (
        <LinkButton {...button('Open', <EyeOutlined />)} to={paths.show(resource.name, row.id)} />
      )}
      {may(resource, 'update', row) && (
        <LinkButton {...button('Edit', <EditOutlined />)} to={paths.edit(resource.name, row.id)} />
      )}
      {may(resource, 'delete', row) && (
        <Button {...button('Delete', <DeleteOutlined />)} onClick={() => remove([row])} />
      )}
    </Flex>
  );
}
