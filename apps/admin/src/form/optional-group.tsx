import { DeleteOutlined, PlusOutlined } from '@ant-design/icons';
import { Button, Form } from 'antd';
import type { ReactNode } from 'react';
import type { Values } from '../api/metadata.js';
import { Group, type GroupProps } from './group.js';
import { STORED } from './values.js';

/** One nested record or object, which may be absent. */
export function OptionalGroup({ member, place, blank, items }: GroupProps): ReactNode {
  const form = Form.useFormInstance();
  Form.useWatch(place.path, { form, preserve: true });
  const value = form.getFieldValue(place.path) as Values | null | undefined;
  return (
    <Group member={member} place={place}>
      {value && <div className="form-fields">{items(place, value[STORED] === true)}</div>}
      <Button
        className="group-button"
        type="dashed"
        icon={value ? <DeleteOutlined aria-hidden /> : <PlusOutlined aria-hidden />}
        aria-label={`${value ? 'Remove' : 'Add'} ${member.label}`}
        onClick={() => form.setFieldValue(place.path, value ? null : blank)}
      >
        {value ? 'Remove' : 'Add'}
      </Button>
    </Group>
  );
}
