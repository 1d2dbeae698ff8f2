import { Form, type FormRule } from 'antd';
import { type ReactNode, useState } from 'react';
import { isBlank, isRelation, type Member } from '../api/metadata.js';
import { FieldInput } from '../inputs/field-input.js';
import { InvalidJson, JsonTextEditor } from '../inputs/json-text-editor.js';
import { JsonTreeEditor } from '../inputs/json-tree-editor.js';
import { RelationPicker } from '../inputs/relation-picker.js';
import { nameAt, type FieldPosition } from './field-position.js';
import { useDependency } from './use-dependency.js';

export function InputItem({
  member,
  position,
  stored,
}: {
  member: Member;
  position: FieldPosition;
  stored: boolean;
}): ReactNode {
  const { waiting, options, filters } = useDependency(member, position);
  const form = Form.useFormInstance();
  const [initial] = useState((): unknown => form.getFieldValue(position.path));
  // A stored blank that stays blank is not sent, so it must not stop the other fields from being saved.
  const wasBlank = stored ? isBlank(initial) : initial === '';
  const disabled = waiting || member.readOnly || (stored && member.immutable) || undefined;
  const keepsSecret = stored && member.writeOnly;
  const required = member.required && !disabled && !keepsSecret && member.type !== 'boolean';
  const isJson = member.type === 'json' || member.type === 'embedded';

  // The server knows every other rule, and its messages land on the same fields.
  const rule: FormRule = {
    validator: async (_rule, value: unknown) => {
      if (required && !wasBlank && isBlank(value)) throw new Error(`${member.label} is required`);
      if (value instanceof InvalidJson) throw new Error(`This is not valid JSON: ${value.reason}`);
    },
  };

  function input(): ReactNode {
    if (isRelation(member)) return <RelationPicker relation={member} filters={filters} disabled={disabled} />;
    if (!isJson) return <FieldInput field={{ ...member, options: options ?? member.options }} disabled={disabled} />;
    if (member.json?.editorType !== 'tree' || disabled) return <JsonTextEditor disabled={disabled} />;
    return <JsonTreeEditor label={member.label} expanded={member.json.defaultExpanded} />;
  }

  return (
    <Form.Item
      name={nameAt(position)}
      label={member.label}
      tooltip={member.form.tooltip}
      extra={member.form.help ?? (keepsSecret ? 'Leave it empty to keep the current value.' : undefined)}
      required={required}
      rules={[rule]}
      // An action's required switch must be sent even if nobody touches it.
      initialValue={
        member.required && member.type === 'boolean' && !stored && !('default' in member) ? false : undefined
      }
      className={isJson || member.form.widget === 'textarea' ? 'whole-row' : undefined}
    >
      {input()}
    </Form.Item>
  );
}
