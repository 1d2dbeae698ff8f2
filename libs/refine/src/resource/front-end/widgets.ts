import type { FieldType } from '#wire';
import type { FileFieldOptions } from '../../contract/files.js';
import type { Member } from '../../contract/resource.js';

const WIDGETS: Partial<Record<FieldType, string>> = {
  integer: 'number',
  bigint: 'number',
  decimal: 'number',
  float: 'number',
  boolean: 'switch',
  date: 'date',
  time: 'time',
  timestamp: 'datetime',
  enum: 'select',
  json: 'json',
  embedded: 'json',
};

const FORMAT_WIDGETS: Record<string, string> = { email: 'email', uri: 'url', url: 'url' };
const LONG_TEXT = 500;

export function fileOf({ options: { file } }: Member): FileFieldOptions | undefined {
  return file === true ? {} : file || undefined;
}

export function isEditedAsJson(type: FieldType): boolean {
  return WIDGETS[type] === 'json';
}

export function widgetOf(member: Member): string {
  if (member.options.form?.widget) return member.options.form.widget;
  if (member.kind === 'relation') return member.nested ? 'nested' : 'relation';
  const { type, array, validation, column, writeOnly, property } = member;
  if (fileOf(member)) return 'file';
  if (array && !isEditedAsJson(type)) return type === 'enum' ? 'multiselect' : 'tags';
  if (type !== 'text') return WIDGETS[type] ?? 'text';
  if (writeOnly && /password|secret|token/i.test(property)) return 'password';
  const isLong = (validation.maxLength ?? (column?.type.endsWith('text') ? Infinity : 0)) > LONG_TEXT;
  return FORMAT_WIDGETS[validation.format ?? ''] ?? (isLong && !member.primary && !member.unique ? 'textarea' : 'text');
}
