import { Form, type FormRule } from 'antd';
import { type ReactNode, useRef, useState } from 'react';
import { isBlank, isRelation, type Member } from '../api/metadata.js';
import { FieldInput } from '../inputs/field-input.js';
import { JsonTextEditor } from '../inputs/json-text-editor.js';
import { JsonTreeEditor } from '../inputs/json-tree-editor.js';
import { RelationPicker } from '../inputs/relation-picker.js';
import { findUnreadable } from '../inputs/unreadable.js';
import { nameAt, type FieldPosition } from './field-position.js';
import { faultOfEdit } from './json-patches.js';
import { useDependency } from './use-dependency.js';

const IS_READABLE: FormRule = {
  // Text is unreadable while it is half typed, so this waits for a save, or for the person to leave the input.
  validateTrigger: [],
  validator: async (_rule, value: unknown) => {
    const unreadable = findUnreadable(value);
    if (unreadable) throw new Error(unreadable.reason);
  },
};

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
  const isGiven: FormRule = {
    validator: async (_rule, value: unknown) => {
      if (required && !wasBlank && isBlank(value)) throw new Error(`${member.label} is required`);
    },
  };

  // A `null` that came with a colleague's save is stored already, so only what this person typed is checked.
  const typed = useRef<unknown>(undefined);
  const isStorable: FormRule = {
    validator: async (_rule, value: unknown) => {
      const fault = stored && member.type === 'json' && value === typed.current && faultOfEdit(initial, value);
      if (fault) throw new Error(fault);
    },
  };

  function input(): ReactNode {
    // Checking a readable value would wipe the server's message about it.
    const onBlur = (): void => {
      if (findUnreadable(form.getFieldValue(position.path))) form.validateFields([position.path]).catch(() => {});
    };
    const control = { disabled, onBlur, onChange: (value: unknown) => void (typed.current = value) };
    if (isRelation(member)) return <RelationPicker {...control} relation={member} filters={filters} />;
    if (!isJson) return <FieldInput {...control} field={{ ...member, options: options ?? member.options }} />;
    if (member.json?.editorType !== 'tree' || disabled) return <JsonTextEditor {...control} />;
    return <JsonTreeEditor {...control} label={member.label} expanded={member.json.defaultExpanded} />;
  }

  return (
    <Form.Item
      name={nameAt(position)}
      label={member.label}
      tooltip={member.form.tooltip}
      extra={member.form.help ?? (keepsSecret ? 'Leave it empty to keep the current value.' : undefined)}
      required={required}
      rules={[isGiven, IS_READABLE, isStorable]}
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
