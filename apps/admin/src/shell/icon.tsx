import { TableOutlined } from '@ant-design/icons';
import { createElement, lazy, type ReactNode, Suspense } from 'react';

// The whole set is a file of its own, which loads only if the API names an icon.
const NamedIcon = lazy(async () => {
  const { iconNamed } = await import('./icon-set.js');
  return { default: ({ name }: { name: string }) => createElement(iconNamed(name) ?? TableOutlined) };
});

/** The icon of a resource or a section: a name, or an emoji. */
export function Icon({ name, className = '' }: { name?: string; className?: string }): ReactNode {
  return (
    <span aria-hidden className={`icon ${className}`}>
      {!name ? (
        <TableOutlined />
      ) : /^[\w -]+$/.test(name) ? (
        <Suspense>
          <NamedIcon name={name} />
        </Suspense>
      ) : (
        name
      )}
    </span>
  );
}
