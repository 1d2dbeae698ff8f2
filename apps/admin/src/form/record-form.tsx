import { useIsMutating } from '@tanstack/react-query';
import { Button, Flex, Form, Modal } from 'antd';
import type { FormMetadata } from 'nestjs-refine/client';
import { type ReactNode, type Ref, useEffect, useImperativeHandle, useRef, useState } from 'react';
import { useBlocker, useNavigate } from 'react-router';
import type { Values } from '../api/metadata.js';
import { UPLOADS } from '../inputs/file-input.js';
import { LinkButton } from '../shell/link-button.js';
import { ApiForm } from './api-form.js';
import { Sections } from './sections.js';
import { toBody, toFormValues } from './values.js';

export interface RecordFormHandle {
  hasEdits: () => boolean;
}

interface RecordFormProps {
  ref?: Ref<RecordFormHandle>;
  metadata: FormMetadata;
  /** Whether it edits a record that exists. */
  stored: boolean;
  /** Gives the page to go to, or nothing to stay. */
  save: (body: Values) => Promise<string | undefined>;
  cancelTo: string;
  /** Stands above the buttons. */
  notice?: ReactNode;
  saveLabel: string;
}

export function RecordForm({ ref, metadata, stored, save, cancelTo, notice, saveLabel }: RecordFormProps): ReactNode {
  const { fields } = metadata;
  const [form] = Form.useForm();
  const [initial] = useState(() => toFormValues(fields, metadata.defaultValues));
  const navigate = useNavigate();
  const saved = useRef(false);
  // Some inputs give themselves a value when they appear, which is nobody's edit.
  const untouched = useRef(initial);
  useEffect(() => {
    untouched.current = form.getFieldsValue(true) as Values;
  }, [form]);
  const isUploading = useIsMutating(UPLOADS) > 0;
  const hasEdits = (): boolean =>
    !saved.current &&
    (isUploading || Object.keys(toBody(fields, form.getFieldsValue(true) as Values, untouched.current)).length > 0);
  useImperativeHandle(ref, () => ({ hasEdits }));
  const blocker = useBlocker(hasEdits);

  useEffect(() => {
    const warn = (event: Event): void => (hasEdits() ? event.preventDefault() : undefined);
    addEventListener('beforeunload', warn);
    return () => removeEventListener('beforeunload', warn);
  });

  async function submit(values: Values): Promise<void> {
    const next = await save(toBody(fields, values, stored ? initial : undefined));
    if (next === undefined) return;
    saved.current = true;
    await navigate(next);
  }

  return (
    <div className="record-form">
      <ApiForm
        form={form}
        members={fields}
        initialValues={initial}
        onSubmit={submit}
        footer={(sending) => (
          <>
            {notice}
            <Flex gap={8}>
              <Button type="primary" htmlType="submit" loading={sending}>
                {saveLabel}
              </Button>
              <LinkButton to={cancelTo}>Cancel</LinkButton>
            </Flex>
          </>
        )}
      >
        <Sections form={metadata} stored={stored} />
      </ApiForm>
      <Modal
        open={blocker.state === 'blocked'}
        title="Leave without saving?"
        okText="Discard my changes"
        okButtonProps={{ danger: true }}
        cancelText="Keep editing"
        onOk={() => blocker.proceed?.()}
        onCancel={() => blocker.reset?.()}
      >
        Your changes to this record will be lost.
      </Modal>
    </div>
  );
}
