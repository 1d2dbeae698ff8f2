import { PaperClipOutlined } from '@ant-design/icons';
import { Button } from 'antd';
import type { ReactNode } from 'react';
import { saveAs } from '../api/download.js';
import { request } from '../api/providers.js';
import { useTask } from '../api/use-task.js';

export function FileLink({ id, name = 'Download' }: { id: string; name?: string }): ReactNode {
  const { run, running } = useTask();
  const download = async (): Promise<void> => saveAs(await request(`_files/${encodeURIComponent(id)}`), id);
  return (
    <Button
      type="link"
      size="small"
      icon={<PaperClipOutlined aria-hidden />}
      loading={running}
      onClick={() => void run(download)}
    >
      {name}
    </Button>
  );
}
