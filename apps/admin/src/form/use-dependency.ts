import type { CrudFilter } from '@refinedev/core';
import { Form } from 'antd';
import type { Choice } from 'nestjs-refine/client';
import { useEffect, useRef } from 'react';
import { isBlank, isRelation, type Member, useResource } from '../api/metadata.js';
import { findUnreadable } from '../inputs/unreadable.js';
import { textOf } from '../values/format.js';
import type { FieldPosition } from './field-position.js';

interface Dependency {
  /** The field that this one depends on has no value yet. */
  waiting?: boolean;
  options?: Choice[];
  filters?: CrudFilter[];
}

/** Follows `dependentOn`: narrows this field's choices by the other's value, and clears it when that changes. */
export function useDependency(member: Member, { path }: FieldPosition): Dependency {
  const form = Form.useFormInstance();
  const target = useResource(isRelation(member) ? member.resource : null);
  const { dependentOn, optionsBy } = member.form;
  const otherPath = [...path.slice(0, -1), ...(dependentOn ?? '').split('.')];
  Form.useWatch(otherPath, { form, preserve: true });
  const other: unknown = form.getFieldValue(otherPath);
  const key = textOf(other);
  const narrowsPicker = dependentOn !== undefined && target?.lists.filterable.includes(dependentOn);

  const previous = useRef(key);
  const isUnreadable = findUnreadable(other) !== undefined;
  useEffect(() => {
    // A typing mistake in the other field, once mended, must not have cleared this one.
    if (isUnreadable) return;
    if (previous.current !== key && (optionsBy || narrowsPicker))
      form.setFieldValue(path, Array.isArray(form.getFieldValue(path)) ? [] : null);
    previous.current = key;
  });

  if (!dependentOn) return {};
  if (isUnreadable) return { waiting: true };
  const choices = optionsBy && (Object.hasOwn(optionsBy, key) ? optionsBy[key]! : []);
  const labelOf = (value: Choice['value']): string =>
    (!isRelation(member) && member.options?.find((option) => option.value === value)?.label) || String(value);
  return {
    waiting: choices ? choices.length === 0 : isBlank(other) || other === false,
    options: choices?.map((value) => ({ value, label: labelOf(value) })),
    filters: narrowsPicker && !isBlank(other) ? [{ field: dependentOn, operator: 'in', value: [other].flat() }] : [],
  };
}
