import { CloseOutlined, UploadOutlined } from '@ant-design/icons';
import { useOnError } from '@refinedev/core';
import { useMutation } from '@tanstack/react-query';
import { Button, Flex } from 'antd';
import { type ReactNode, useEffect, useId, useRef, useState } from 'react';
import { messageOf } from '../api/errors.js';
import { formDataOf, requestJson } from '../api/providers.js';
import { FileLink } from '../values/file-link.js';
import type { FileInfo } from '../values/use-file.js';
import type { Control, InputField } from './control.js';
import { describeLimits, faultOfChosen, faultOfUploaded } from './file-limits.js';

/** A form waits for these before it can be sent. */
export const UPLOADS = { mutationKey: ['upload'] };

/** Uploads a file at once. The field then holds its id. */
export function FileInput({ field, id, value, onChange, disabled }: Control & { field: InputField }): ReactNode {
  const limits = field.file!;
  const notesId = useId();
  const chooser = useRef<HTMLInputElement>(null);
  const button = useRef<HTMLButtonElement>(null);
  const { mutate: onError } = useOnError();
  const { mutate: uploadAll, isPending } = useMutation({ ...UPLOADS, mutationFn: attachAll });
  const [faults, setFaults] = useState<string[]>([]);
  const ids = [value || []].flat() as string[];
  // During an upload, another file may be removed, or this input's row may move.
  const latest = useRef({ ids, onChange });
  useEffect(() => {
    latest.current = { ids, onChange };
  });

  async function upload(file: File): Promise<FileInfo | { fault: string }> {
    const early = faultOfChosen(file, limits);
    if (early) return { fault: early };
    try {
      const { data } = await requestJson<{ data: FileInfo }>('_files', { method: 'POST', body: formDataOf(file) });
      const fault = faultOfUploaded(data, limits);
      return fault ? { fault } : data;
    } catch (error) {
      onError(error);
      return { fault: `${file.name} was not uploaded. ${messageOf(error)}` };
    }
  }

  async function attachAll(files: File[]): Promise<void> {
    setFaults([]);
    const results = await Promise.all(files.map(upload));
    const added = results.flatMap((result) => ('id' in result ? result.id : []));
    setFaults(results.flatMap((result) => ('fault' in result ? result.fault : [])));
    if (added.length > 0) latest.current.onChange?.(field.array ? [...latest.current.ids, ...added] : added[0]);
  }

  return (
    <Flex gap={8} align="start" vertical>
      {ids.map((each) => (
        <Flex key={each} gap={4} align="center" className="file-row">
          <FileLink id={each} />
          <Button
            type="text"
            size="small"
            aria-label="Remove the file"
            icon={<CloseOutlined />}
            disabled={disabled}
            onClick={() => {
              onChange?.(field.array ? ids.filter((other) => other !== each) : null);
              button.current?.focus();
            }}
          />
        </Flex>
      ))}
      <div hidden>
        <input
          ref={chooser}
          type="file"
          accept={limits.types?.join(',')}
          multiple={field.array}
          disabled={disabled}
          onChange={({ target }) => {
            uploadAll([...target.files!]);
            // Choosing the same file again must count as a change.
            target.value = '';
          }}
        />
      </div>
      <Button
        ref={button}
        id={id}
        aria-describedby={notesId}
        icon={<UploadOutlined aria-hidden />}
        loading={isPending}
        disabled={disabled}
        onClick={() => chooser.current?.click()}
      >
        {ids.length > 0 && !field.array ? 'Replace' : 'Upload'}
      </Button>
      <div id={notesId} className="prose">
        <div className="muted">{describeLimits(limits)}</div>
        {faults.map((fault, index) => (
          <div key={index} role="alert" className="unreadable">
            {fault}
          </div>
        ))}
      </div>
    </Flex>
  );
}
