import { DeleteOutlined, PlusOutlined } from '@ant-design/icons';
import { Button, Form } from 'antd';
import type { ReactNode } from 'react';
import type { Values } from '../api/metadata.js';
import { useFocusOnAdd } from '../inputs/use-focus-on-add.js';
import { Group, type GroupProps } from './group.js';
import { STORED } from './values.js';

/** One nested record or object, which may be absent. */
export function OptionalGroup({ member, position, blank, items }: GroupProps): ReactNode {
  const form = Form.useFormInstance();
  Form.useWatch(position.path, { form, preserve: true });
  const value = form.getFieldValue(position.path) as Values | null | undefined;
  const focus = useFocusOnAdd();
  return (
    <Group member={member} position={position}>
      {value && (
        <div ref={focus.ref} className="form-fields">
          {items(position, value[STORED] === true)}
        </div>
      )}
      <Button
        className="group-button"
        type="dashed"
        icon={value ? <DeleteOutlined aria-hidden /> : <PlusOutlined aria-hidden />}
        aria-label={`${value ? 'Remove' : 'Add'} ${member.label}`}
        onClick={() => {
          if (!value) focus.expect();
          form.setFieldValue(position.path, value ? null : blank);
        }}
      >
        {value ? 'Remove' : 'Add'}
      </Button>
    </Group>
  );
}
