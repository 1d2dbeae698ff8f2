import type { JsonPropertyMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { isRelation, type Member, membersOf } from '../api/metadata.js';
import { Group } from './group.js';
import { InputItem } from './input-item.js';
import { OptionalGroup } from './optional-group.js';
import { type FieldPosition, within } from './field-position.js';
import { RepeatedGroup } from './repeated-group.js';
import { defaultsOf, isNested } from './values.js';

interface MemberItemProps {
  member: Member;
  /** The position of the object that holds the member. */
  parent: FieldPosition;
  /** Whether that object is already stored. */
  stored: boolean;
}

/** One field or relation of a form: an input, or a group of the inputs inside it. */
export function MemberItem({ member, parent, stored }: MemberItemProps): ReactNode {
  const position = within(parent, member.name);
  const inner = innerMembersOf(member);
  if (inner.length === 0) return <InputItem member={member} position={position} stored={stored} />;

  const items = (holder: FieldPosition, isStored: boolean): ReactNode =>
    inner.map((each) => <MemberItem key={each.name} member={each} parent={holder} stored={isStored} />);
  const group = { member, position, blank: defaultsOf(inner), items };
  if (isRelation(member) ? member.toMany : member.array) return <RepeatedGroup {...group} />;
  if (isRelation(member) || member.nullable) return <OptionalGroup {...group} />;
  return (
    <Group member={member} position={position}>
      <div className="form-fields">{items(position, stored)}</div>
    </Group>
  );
}

function innerMembersOf(member: Member): Member[] {
  if (isRelation(member))
    return isNested(member) ? membersOf(member).filter((each) => !each.readOnly && each.name !== member.inverse) : [];
  return member.json?.editorType === 'form'
    ? member.json.properties.map((property) => asField(property, member.json!.defaultExpanded))
    : [];
}

function asField({ properties, ...property }: JsonPropertyMetadata, defaultExpanded: boolean): Member {
  return {
    ...property,
    required: property.validation.required ?? false,
    json: properties?.length ? { editorType: 'form', defaultExpanded, properties } : undefined,
    nullable: false,
    writeOnly: false,
    immutable: false,
    unique: false,
    lazy: false,
    filterable: false,
    sortable: false,
    searchable: false,
    operators: [],
  };
}
