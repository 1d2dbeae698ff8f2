import type { ApiMetadata, FieldMetadata, RelationMetadata, ResourceMetadata } from 'nestjs-refine/client';
import { createContext, use } from 'react';

export type Id = string | number;
export type Values = Record<string, unknown>;
export type Member = FieldMetadata | RelationMetadata;
export type Permission = keyof ResourceMetadata['permissions'];

export interface Row extends Values {
  id: Id;
  _can?: Record<string, boolean>;
}

export const MetadataContext = createContext<ApiMetadata | undefined>(undefined);

export const useMetadata = (): ApiMetadata => use(MetadataContext)!;

export function useResource(name: string | null | undefined): ResourceMetadata | undefined {
  const { resources } = useMetadata();
  return name && Object.hasOwn(resources, name) ? resources[name] : undefined;
}

export const isRelation = (member: object): member is RelationMetadata => 'toMany' in member;

/** An instance of a class, such as a long number, is one value. */
export const isObject = (value: unknown): value is Values =>
  typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;

export const isBlank = (value: unknown): boolean =>
  value == null || value === '' || (Array.isArray(value) && value.length === 0);

export function membersOf({ fields = [], relations = [] }: Pick<RelationMetadata, 'fields' | 'relations'>): Member[] {
  return [...fields, ...relations];
}

export function membersNamed(resource: ResourceMetadata, names: readonly string[]): Member[] {
  const members = membersOf(resource);
  return names.flatMap((name) => members.find((member) => member.name === name) ?? []);
}

/** Whether to offer something. The server has the last word on whatever depends on a record. */
export function may(resource: ResourceMetadata, permission: Permission, record?: Row): boolean {
  return Boolean(resource.permissions[permission]) && record?._can?.[permission] !== false;
}

export function listableIn({ resources }: ApiMetadata): ResourceMetadata[] {
  return Object.values(resources).filter((resource) => may(resource, 'list'));
}

/** What names a record to people. */
export function labelOf(record: Values, labelField: string): string {
  const label = labelField === 'id' ? undefined : record[labelField];
  return typeof label === 'number' || (typeof label === 'string' && label) ? String(label) : `#${record.id as Id}`;
}
