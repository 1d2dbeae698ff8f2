import { InboxOutlined } from '@ant-design/icons';
import { Flex, Select, Upload } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { may } from '../api/metadata.js';
import type { ImportChoices } from './send-import.js';

interface ImportSourceProps {
  resource: ResourceMetadata;
  choices?: ImportChoices;
  disabled: boolean;
  onChange: (choices: ImportChoices) => void;
}

/** The file, and what its rows do when they match stored records. */
export function ImportSource({ resource, choices, disabled, onChange }: ImportSourceProps): ReactNode {
  const keys = resource.fields
    .filter(({ name, unique }) => unique || name === 'id')
    .map(({ name, label }) => ({ value: name, label }));
  const conflicts = [
    { value: 'refuse', label: 'Only add new records' },
    { value: 'ignore', label: 'Skip records that exist' },
    ...(may(resource, 'update') ? [{ value: 'update', label: 'Update records that exist' }] : []),
  ];

  return (
    <>
      <Upload.Dragger
        accept=".csv,.tsv,.txt,.xlsx,.json,.ndjson,.jsonl"
        disabled={disabled}
        showUploadList={false}
        beforeUpload={(file) => {
          onChange({ ...choices, file });
          return false;
        }}
      >
        <p className="drop-title">
          <InboxOutlined aria-hidden /> {choices?.file.name ?? 'Choose a file, or drop it here'}
        </p>
        {!choices && <p className="muted">CSV, Excel or JSON, with the columns {resource.lists.form.join(', ')}</p>}
      </Upload.Dragger>
      {choices && (
        <Flex gap={8} align="center" wrap>
          <Select
            aria-label="Records that exist"
            popupMatchSelectWidth={false}
            disabled={disabled}
            options={conflicts}
            value={choices.onConflict ?? 'refuse'}
            onChange={(value) =>
              onChange({ ...choices, onConflict: value === 'ignore' || value === 'update' ? value : undefined })
            }
          />
          {choices.onConflict && (
            <>
              matched by
              <Select
                aria-label="Matched by"
                popupMatchSelectWidth={false}
                disabled={disabled}
                options={keys}
                value={choices.key ?? 'id'}
                onChange={(key) => onChange({ ...choices, key: key === 'id' ? undefined : key })}
              />
            </>
          )}
        </Flex>
      )}
    </>
  );
}
