import { Alert, Button, Radio } from 'antd';
import type { Conflict, ConflictingField } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { isBlank, isObject, isRelation, type Member, membersOf, type Values } from '../api/metadata.js';
import { useLabels } from '../inputs/use-labels.js';
import { textOf } from '../values/format.js';
import { Value } from '../values/value.js';
import { idOf, isNested } from './values.js';

const SIDES = { mine: 'Mine', theirs: 'Theirs' } as const;

interface ConflictNoticeProps {
  conflicts: readonly Conflict[];
  onChoose: (conflicts: Conflict[]) => void;
  onDiscard: () => void;
}

/** Shows both values of each field that two people have changed, and asks which to keep. */
export function ConflictNotice({ conflicts, onChoose, onDiscard }: ConflictNoticeProps): ReactNode {
  const choose = (key: string, keep: Conflict['keep']): void =>
    onChoose(conflicts.map((conflict) => (conflict.key === key ? { ...conflict, keep } : conflict)));

  return (
    <Alert
      type="warning"
      showIcon
      message="Somebody else saved this record first"
      description={
        <>
          <p>Nothing of yours is saved yet. Choose what to keep here. All other changes, yours and theirs, are kept.</p>
          {conflicts.map(({ key, fields, keep }) => (
            <fieldset key={key} className="conflict">
              <legend>{fields.map(({ label }) => label).join(' and ')}</legend>
              {(['mine', 'theirs'] as const).map((side) => (
                <Radio key={side} name={key} checked={keep === side} onChange={() => choose(key, side)}>
                  <strong>{SIDES[side]}</strong>
                  {fields.map((field) => (
                    <div key={field.label}>
                      {fields.length > 1 && `${field.label}: `}
                      <Side member={field.member} value={field[side]} />
                    </div>
                  ))}
                </Radio>
              ))}
            </fieldset>
          ))}
          <Button onClick={onDiscard}>Discard mine and load theirs</Button>
        </>
      }
    />
  );
}

function Side({ member, value }: { member: ConflictingField['member']; value: unknown }): ReactNode {
  const relation = member && isRelation(member) ? member : undefined;
  const ids = relation && !isNested(relation) ? [value ?? []].flat().map(idOf) : [];
  const labelFor = useLabels(relation, ids as string[]);
  if (isBlank(value)) return relation && isNested(relation) ? 'Removed' : 'Empty';
  if (ids.length > 0) return (ids as string[]).map(labelFor).join(', ');
  if (relation && isObject(value)) return <Child members={membersOf(relation)} record={value} />;
  return member && 'nullable' in member ? <Value member={member} value={value} /> : textOf(value);
}

function Child({ members, record }: { members: readonly Member[]; record: Values }): ReactNode {
  return members
    .filter(({ name, readOnly }) => !readOnly && !isBlank(record[name]))
    .map((member) => (
      <div key={member.name}>
        {member.label}:{' '}
        {[record[member.name]].flat().map((value, index) => (
          <Side key={index} member={member} value={value} />
        ))}
      </div>
    ));
}
