import type { ReactNode } from 'react';
import type { Post } from './api.js';

type Status = Post['status'];

/** A new status on the server is a type error here, once the types are written again. */
const LABELS: Record<Status, string> = { draft: 'Draft', review: 'In review', approved: 'Approved' };

export function StatusBadge({ status }: { status: Status }): ReactNode {
  return <span className={`badge ${status}`}>{LABELS[status]}</span>;
}

interface StatusSelectProps {
  value: Status | '';
  onChange: (status: Status) => void;
  children?: ReactNode;
}

export function StatusSelect({ value, onChange, children }: StatusSelectProps): ReactNode {
  return (
    <select aria-label="Status" value={value} onChange={({ target }) => onChange(target.value as Status)}>
      {children}
      {Object.entries(LABELS).map(([status, label]) => (
        <option key={status} value={status}>
          {label}
        </option>
      ))}
    </select>
  );
}
