import { DeleteOutlined, PlusOutlined } from '@ant-design/icons';
import { Alert, Button, Flex, Form } from 'antd';
import { type ReactNode, useRef } from 'react';
import { isRelation } from '../api/metadata.js';
import { useFocusOnAdd } from '../inputs/use-focus-on-add.js';
import { Group, type GroupProps } from './group.js';
import { itemOf, nameAt } from './field-position.js';
import { STORED } from './values.js';

/** Nested children, or a list of objects. */
export function RepeatedGroup({ member, position, blank, items }: GroupProps): ReactNode {
  const form = Form.useFormInstance();
  const limit = (isRelation(member) ? member.maxItems : undefined) ?? Infinity;
  const focus = useFocusOnAdd();
  const addButton = useRef<HTMLButtonElement>(null);
  // What the server said of the list, such as that it is required, was about the old one.
  const clearErrors = (): void => form.setFields([{ name: position.path, errors: [] }]);
  return (
    <Group member={member} position={position}>
      <Form.List name={nameAt(position)}>
        {(rows, { add, remove }, { errors }) => (
          <>
            {rows.map(({ key, name: index }) => (
              <Flex
                key={key}
                ref={focus.ref}
                gap={8}
                className="form-row"
                role="group"
                aria-label={`${member.label} ${index + 1}`}
              >
                <div className="form-fields">
                  {items(itemOf(position, index), form.getFieldValue([...position.path, index, STORED]) === true)}
                </div>
                <Button
                  type="text"
                  aria-label={`Remove ${member.label} ${index + 1}`}
                  icon={<DeleteOutlined />}
                  onClick={() => {
                    remove(index);
                    clearErrors();
                    addButton.current?.focus();
                  }}
                />
              </Flex>
            ))}
            {errors.map((error, index) => (
              <Alert key={index} className="spaced" type="error" showIcon message={error} />
            ))}
            <Button
              ref={addButton}
              className="group-button"
              type="dashed"
              icon={<PlusOutlined aria-hidden />}
              aria-label={`Add to ${member.label}`}
              disabled={rows.length >= limit}
              onClick={() => {
                focus.expect();
                add(blank);
                clearErrors();
              }}
            >
              Add
            </Button>
          </>
        )}
      </Form.List>
    </Group>
  );
}
