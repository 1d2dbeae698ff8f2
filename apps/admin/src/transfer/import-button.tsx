import { UploadOutlined } from '@ant-design/icons';
import { Button } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import { type ReactNode, useState } from 'react';
import { ImportDialog } from './import-dialog.js';

export function ImportButton({ resource }: { resource: ResourceMetadata }): ReactNode {
  const [open, setOpen] = useState(false);
  return (
    <>
      <Button icon={<UploadOutlined aria-hidden />} onClick={() => setOpen(true)}>
        Import
      </Button>
      {open && <ImportDialog resource={resource} onClose={() => setOpen(false)} />}
    </>
  );
}
