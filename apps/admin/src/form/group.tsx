import type { ReactNode } from 'react';
import { isRelation, type Member, type Values } from '../api/metadata.js';
import type { FieldPosition } from './field-position.js';

export interface GroupProps {
  member: Member;
  position: FieldPosition;
  /** What a new object starts with. */
  blank: Values;
  items: (holder: FieldPosition, stored: boolean) => ReactNode;
}

/** A frame round the inputs of a nested record or a JSON object. */
export function Group({
  member,
  position,
  children,
}: Pick<GroupProps, 'member' | 'position'> & { children: ReactNode }): ReactNode {
  const open = isRelation(member) || position.path.length === 1 || member.json?.defaultExpanded;
  return (
    <details className="form-group whole-row" open={open} aria-label={member.label}>
      <summary>{member.label}</summary>
      {member.form.help && <p className="muted">{member.form.help}</p>}
      {children}
    </details>
  );
}
