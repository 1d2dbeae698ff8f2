import { DeleteOutlined } from '@ant-design/icons';
import { Button, Flex, Select } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { may } from '../api/metadata.js';
import { ColumnChooser } from './column-chooser.js';
import { Filters } from './filters.js';
import { SearchBox } from './search-box.js';
import type { ViewProps } from './use-view.js';

export function Toolbar(props: ViewProps & { resource: ResourceMetadata }): ReactNode {
  const { resource, view, change } = props;
  const scopes = resource.filters.filter(({ params }) => params.every(({ required }) => !required));
  return (
    <Flex className="toolbar" gap={8} wrap>
      {resource.lists.searchable.length > 0 && <SearchBox {...props} />}
      {scopes.length > 0 && (
        <Select
          className="scopes"
          aria-label="Named filter"
          placeholder="All records"
          options={scopes.map(({ name, label, description }) => ({ value: name, label, title: description }))}
          value={view.scope}
          onChange={(scope) => change({ scope })}
          allowClear
        />
      )}
      <Filters {...props} />
      <Flex gap={8} className="toolbar-end">
        {resource.softDelete && may(resource, 'restore') && (
          <Button
            icon={<DeleteOutlined aria-hidden />}
            color={view.trash ? 'primary' : 'default'}
            variant="outlined"
            aria-pressed={view.trash}
            onClick={() => change({ trash: !view.trash })}
          >
            Trash
          </Button>
        )}
        <ColumnChooser {...props} />
      </Flex>
    </Flex>
  );
}
