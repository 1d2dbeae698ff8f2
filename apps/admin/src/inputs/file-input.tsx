import { CloseOutlined, UploadOutlined } from '@ant-design/icons';
import { useMutation } from '@tanstack/react-query';
import { Button, Flex, Upload } from 'antd';
import { type ReactNode, useState } from 'react';
import { formDataOf, requestJson } from '../api/providers.js';
import { useTask } from '../api/use-task.js';
import { FileLink } from '../values/file-link.js';
import type { Control, InputField } from './control.js';

/** A form waits for these before it can be sent. */
export const UPLOADS = { mutationKey: ['upload'] };

/** Uploads a file at once. The field then holds its id. */
export function FileInput({
  field,
  id,
  value,
  onChange,
  disabled,
}: Control<string | string[]> & { field: InputField }): ReactNode {
  const { run, running } = useTask();
  const { mutateAsync: send } = useMutation({ ...UPLOADS, mutationFn: upload });
  const [names, setNames] = useState<Record<string, string>>({});
  const ids = [value || []].flat();
  const { types } = field.file as { types?: string[] };

  async function upload(file: File): Promise<void> {
    const { data } = await requestJson<{ data: { id: string; name: string } }>('_files', {
      method: 'POST',
      body: formDataOf(file),
    });
    setNames({ ...names, [data.id]: data.name });
    onChange?.(field.array ? [...ids, data.id] : data.id);
  }

  return (
    <Flex gap={8} align="center" wrap>
      <Upload
        accept={types?.join(',')}
        disabled={disabled}
        showUploadList={false}
        hasControlInside
        beforeUpload={(file) => {
          void run(() => send(file));
          return false;
        }}
      >
        <Button id={id} icon={<UploadOutlined aria-hidden />} loading={running} disabled={disabled}>
          {ids.length > 0 && !field.array ? 'Replace' : 'Upload'}
        </Button>
      </Upload>
      {ids.map((each) => (
        <span key={each}>
          <FileLink id={each} name={names[each]} />
          <Button
            type="text"
            size="small"
            aria-label="Remove the file"
            icon={<CloseOutlined />}
            disabled={disabled}
            onClick={() => onChange?.(field.array ? ids.filter((other) => other !== each) : null)}
          />
        </span>
      ))}
    </Flex>
  );
}
