import type { ComponentType } from 'react';

const modules = import.meta.glob<ComponentType>('../../../../node_modules/@ant-design/icons/es/icons/*Outlined.js', {
  eager: true,
  exhaustive: true,
  import: 'default',
});

const keyOf = (name: string): string => name.toLowerCase().replace(/^.*\/|outlined(\.js)?$|[-_ ]/g, '');
const icons = new Map(Object.entries(modules).map(([path, icon]) => [keyOf(path), icon]));

/** Any outlined icon of Ant Design, as `file-text` or `FileTextOutlined`. A plural finds its singular. */
export function iconNamed(name: string): ComponentType | undefined {
  return icons.get(keyOf(name)) ?? icons.get(keyOf(name).replace(/s$/, ''));
}
