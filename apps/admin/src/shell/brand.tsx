import type { ReactNode } from 'react';
import logo from './logo.svg';

export function Brand({ title }: { title: string }): ReactNode {
  return (
    <span className="brand">
      <img src={logo} alt="" width={28} height={28} />
      <span>{title}</span>
    </span>
  );
}
