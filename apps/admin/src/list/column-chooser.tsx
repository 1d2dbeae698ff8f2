import { InsertRowRightOutlined } from '@ant-design/icons';
import { Button, Checkbox, Flex } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { showableIn, shownIn } from './columns.js';
import { Popup } from './popup.js';
import type { ViewProps } from './use-view.js';

export function ColumnChooser({ resource, view, change }: ViewProps & { resource: ResourceMetadata }): ReactNode {
  const shown = shownIn(resource, view.columns).map(({ name }) => name);
  const choose = (columns: string[] | undefined): void => change({ columns, page: view.page }, { replace: true });
  const options = showableIn(resource).map(({ name, label }) => ({
    value: name,
    label,
    disabled: shown.join() === name,
  }));
  return (
    <Popup
      label="Columns"
      icon={<InsertRowRightOutlined aria-hidden />}
      content={() => (
        <Flex vertical gap={12}>
          <Checkbox.Group className="column-choices" options={options} value={shown} onChange={choose} />
          <Button size="small" disabled={!view.columns} onClick={() => choose(undefined)}>
            Reset
          </Button>
        </Flex>
      )}
    >
      Columns
    </Popup>
  );
}
