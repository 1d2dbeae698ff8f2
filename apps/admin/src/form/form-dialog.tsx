import { Button, Flex, Modal } from 'antd';
import type { ReactNode } from 'react';
import type { Member, Values } from '../api/metadata.js';
import { ApiForm } from './api-form.js';
import { MemberItem } from './member-item.js';
import { ROOT } from './field-position.js';

interface FormDialogProps {
  title: string;
  submitLabel: string;
  members: readonly Member[];
  initialValues?: Values;
  onSubmit: (values: Values) => Promise<void>;
  onClose: () => void;
  /** Stands above the inputs. */
  children?: ReactNode;
  disabled?: boolean;
}

/** Asks for a few values. It closes once they are accepted. */
export function FormDialog({
  title,
  submitLabel,
  onSubmit,
  onClose,
  children,
  disabled,
  ...form
}: FormDialogProps): ReactNode {
  return (
    <Modal open title={title} footer={null} maskClosable={false} onCancel={onClose}>
      {children}
      <ApiForm
        {...form}
        onSubmit={(values) => onSubmit(values).then(onClose)}
        footer={(sending) => (
          <Flex gap={8} justify="end">
            <Button onClick={onClose}>Cancel</Button>
            <Button type="primary" htmlType="submit" loading={sending} disabled={disabled}>
              {submitLabel}
            </Button>
          </Flex>
        )}
      >
        {form.members.map((member) => (
          <MemberItem key={member.name} member={member} parent={ROOT} stored={false} />
        ))}
      </ApiForm>
    </Modal>
  );
}
