import type { AuditEntry } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { type Id, isBlank, isObject, isRelation, type Member } from '../api/metadata.js';
import { useLabels } from '../inputs/use-labels.js';
import { formatValue, textOf } from '../values/format.js';

interface Change {
  label: string;
  /** Absent for a value inside JSON. */
  member?: Member;
  before: unknown;
  after: unknown;
}

/** Goes into objects, so that one changed setting is one line. */
function flatten(change: Change): Change[] {
  const { label, member, before, after } = change;
  if ((isBlank(before) && isBlank(after)) || textOf(before) === textOf(after)) return [];
  const [old, next] = [before ?? {}, after ?? {}];
  if ((member && isRelation(member)) || !isObject(old) || !isObject(next)) return [change];
  return Object.keys({ ...old, ...next }).flatMap((key) =>
    flatten({ label: `${label} › ${key}`, before: old[key], after: next[key] }),
  );
}

/** A timestamp that only repeats when the change was made. */
function isStamp({ name, type, readOnly }: Member, { after, createdAt }: AuditEntry): boolean {
  return (
    type === 'timestamp' && readOnly && Math.abs(Date.parse(textOf(after?.[name])) - Date.parse(createdAt)) < 60_000
  );
}

export function Diff({ members, entry }: { members: Member[]; entry: AuditEntry }): ReactNode {
  const { before, after } = entry;
  const changes = members
    .filter((member) => !isStamp(member, entry))
    .flatMap((member) =>
      flatten({ label: member.label, member, before: before?.[member.name], after: after?.[member.name] }),
    );
  return (
    changes.length > 0 && (
      <table className="diff">
        <tbody>
          {changes.map(({ label, member, ...change }) => (
            <tr key={label}>
              <th scope="row">{label}</th>
              <td>
                {!isBlank(change.before) && (
                  <del>
                    <Side member={member} value={change.before} files={entry.files} />
                  </del>
                )}{' '}
                {!isBlank(change.after) && (
                  <ins>
                    <Side member={member} value={change.after} files={entry.files} />
                  </ins>
                )}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    )
  );
}

function Side({
  member,
  value,
  files = {},
}: { member?: Member; value: unknown } & Pick<AuditEntry, 'files'>): ReactNode {
  const relation = member && isRelation(member) ? member : undefined;
  const items = [value].flat();
  const ids = relation ? items.map((item) => (isObject(item) ? item.id : item) as Id) : [];
  const labelFor = useLabels(relation, ids);
  if (relation) return ids.map(labelFor).join(', ');
  if (member && !isRelation(member) && member.file)
    return items
      .map((item) => Object.entries(files).find(([id]) => textOf(item).includes(id))?.[1] ?? 'a deleted file')
      .join(', ');
  return items.map((item) => (member && !isRelation(member) ? formatValue(member, item) : textOf(item))).join(', ');
}
