import { DownloadOutlined } from '@ant-design/icons';
import { Button, Dropdown } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { saveAs } from '../api/download.js';
import { isRelation, type Member } from '../api/metadata.js';
import { request } from '../api/providers.js';
import { useTask } from '../api/use-task.js';
import { filtersOf, selectionOf, type View } from '../list/view.js';
import { browserConventions } from './conventions.js';

const FORMATS = [
  { key: 'csv', label: 'CSV' },
  { key: 'xlsx', label: 'Excel' },
  { key: 'json', label: 'JSON' },
  { key: 'ndjson', label: 'JSON lines' },
];

/** Exports every page of the view: its rows, in its order, with its columns. */
export function ExportButton({
  resource,
  view,
  members,
}: {
  resource: ResourceMetadata;
  view: View;
  members: Member[];
}): ReactNode {
  const { run, running } = useTask();

  async function download(format: string): Promise<void> {
    const fields = members.map((member) =>
      isRelation(member) && member.includable ? `${member.name}.${member.labelField}` : member.name,
    );
    const query = {
      ...selectionOf(view),
      format,
      tz: browserConventions().tz,
      filters: view.filters.length > 0 ? JSON.stringify(filtersOf(view)) : undefined,
      sort: view.sort,
      fields: fields.join(','),
    };
    await saveAs(await request(`${resource.name}/export`, { query }), `${resource.name}.${format}`);
  }

  return (
    <Dropdown
      trigger={['click']}
      autoFocus
      menu={{ items: FORMATS, onClick: ({ key }) => void run(() => download(key)) }}
    >
      <Button icon={<DownloadOutlined aria-hidden />} loading={running} aria-haspopup="menu">
        Export
      </Button>
    </Dropdown>
  );
}
