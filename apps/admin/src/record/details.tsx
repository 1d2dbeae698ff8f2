import type { ReactNode } from 'react';
import type { Member, Row } from '../api/metadata.js';
import { Value } from '../values/value.js';

const isLong = ({ type, form }: Member): boolean =>
  type === 'json' || type === 'embedded' || form.widget === 'textarea';

/** A record's values, the long ones last. Those that the caller may not read on this record are absent from it. */
export function Details({ members, record }: { members: Member[]; record: Row }): ReactNode {
  const present = members
    .filter(({ name }) => name in record)
    .toSorted((left, right) => Number(isLong(left)) - Number(isLong(right)));
  return (
    <dl className="panel details">
      {present.map((member) => (
        <div key={member.name} className={isLong(member) ? 'whole-row' : undefined}>
          <dt>{member.label}</dt>
          <dd>
            <Value member={member} value={record[member.name]} />
          </dd>
        </div>
      ))}
    </dl>
  );
}
