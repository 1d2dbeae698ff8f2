import type { Dto, Field, Member, Relation, Resource } from '../../../contract/resource.js';
import type { MemberUse, Subject, Visibility } from '../../../core/operations/visibility/visibility.js';
import { isOrdered } from '../../../query/selection.js';
import { isShown } from '../../../resource/field-schemas.js';
import { namesOfLink } from '../../../resource/polymorphic.js';
import { membersShown } from '../../../resource/reach.js';
import type { Names } from './names.js';
import { arrayOf, literal, object, type Property, property, union } from './syntax.js';
import { alsoTaken, fieldType, isOptional, scalarType, shapeProperties } from './value-types.js';

export type View = 'read' | 'list';

/** Whether a rule or a group decides who is shown it. */
export function isGuarded({ read, groups }: Member): boolean {
  return read !== undefined || groups !== undefined;
}

/** The members of the records and the bodies that one caller meets. */
export class RecordTypes {
  constructor(
    private readonly visibility: Visibility,
    private readonly names: Names,
  ) {}

  members(subject: Subject, use: MemberUse): Member[] {
    return membersShown(subject.resource, subject.via).filter(({ name }) => this.visibility.shows(subject, name, use));
  }

  /** A record in which nothing is included. */
  record(subject: Subject, view: View): Property[] {
    const { id, dto } = subject.resource;
    const others = dto[view]
      ? this.#throughDto(subject, dto[view])
      : this.members(subject, 'output')
          .filter((member) => !member.writeOnly && (member.kind === 'field' ? !member.lazy : !member.toMany))
          .map(shownProperty);
    return id ? [property('id', scalarType(id)), ...others.filter(({ key }) => key !== 'id')] : others;
  }

  /** A DTO chooses its own fields, whether they are lazy or not. */
  lazyFields(subject: Subject): Property[] {
    if (subject.resource.dto.read) return [];
    return this.members(subject, 'output')
      .filter((member) => member.kind === 'field' && member.lazy && !member.writeOnly)
      .map(shownProperty);
  }

  body(subject: Subject, use: 'create' | 'update'): Property[] {
    const { dto, version } = subject.resource;
    const direction = use === 'create' ? 'input' : 'patch';
    const shows = ({ name }: Member, how: MemberUse = use): boolean => this.visibility.shows(subject, name, how);
    if (dto[use])
      return shapeProperties(
        { ...dto[use].shape, fields: dto[use].shape.fields.filter((field) => shows(field)) },
        direction,
      );
    const isWritable = (member: Member): boolean =>
      use === 'update' && member === version
        ? shows(member, 'output')
        : !member.readOnly && !(use === 'update' && (member.immutable || member.primary)) && shows(member);
    return membersShown(subject.resource, subject.via)
      .filter(isWritable)
      .map((member) =>
        property(
          member.name,
          member.kind === 'field' ? fieldType(member, direction) : this.#writtenRelation(member, use),
          use === 'update' || !member.required,
        ),
      );
  }

  /** The names in a child's body that its parent gives. */
  parentNames(via: Relation): string[] {
    const { target, inverse } = via;
    const link: readonly Member[] = inverse?.foreignKey ? namesOfLink(target, inverse) : [];
    return this.members({ resource: target, via }, 'create')
      .filter((member) => link.includes(member))
      .map(({ name }) => name);
  }

  /** Without a mapping, a DTO passes the entity's values on, and the entity knows more of them than the class shows. */
  #throughDto(subject: Subject, { shape, map }: Dto): Property[] {
    const fields = shape.fields.filter(
      (field) => isShown(field, 'output') && this.visibility.shows(subject, field.name, 'output'),
    );
    return fields.flatMap((field): Property | Property[] => {
      const member = subject.resource.byProperty.get(field.property);
      if (map || !member)
        return property(
          field.name,
          fieldType(field, 'output'),
          isOptional(field, 'output') || isGuarded(member ?? field),
        );
      if (member.hidden || member.writeOnly || (member.kind === 'relation' && member.toMany)) return [];
      const passed = member.kind === 'field' ? passedOn(field, member) : member;
      return shownProperty({ ...passed, name: field.name });
    });
  }

  #writtenRelation(relation: Relation, use: 'create' | 'update'): string {
    const { target, toMany, nested, nullable } = relation;
    const subject = { resource: target, via: relation };
    const id = takenId(target);
    const writes = (how: 'create' | 'update'): boolean => nested && this.visibility.reaches(subject, how);
    const created = writes('create') && without(`${this.names.of(subject)}Create`, this.parentNames(relation));
    const updated = writes('update') && `${this.names.of(subject)}Update & { id: ${id} }`;
    const one = union([`Link<${id}>`, created, updated]);
    if (!toMany) return union([one, nullable && 'null']);
    if (use === 'create') return arrayOf(one);
    const changes = [
      property('add', arrayOf(one), true),
      ...(updated ? [property('update', arrayOf(updated), true)] : []),
      property('remove', arrayOf(id), true),
      ...(isOrdered(relation) ? [property('order', arrayOf(id), true)] : []),
    ];
    return union([arrayOf(one), object(changes)]);
  }
}

/** An id, as a request may give it. */
function takenId({ id }: Resource): string {
  return union([scalarType(id!), alsoTaken(id!)]);
}

function without(type: string, names: readonly string[]): string {
  return names.length > 0 ? `Omit<${type}, ${union(names.map(literal))}>` : type;
}

/** A DTO is given the property's own value, which may be a number where the API has text. */
function passedOn(field: Field, member: Field): Field {
  const type = member.toEntity === Number ? 'float' : member.type;
  return { ...member, type, shape: field.shape ?? member.shape, serialize: field.serialize };
}

function shownProperty(member: Member): Property {
  const type =
    member.kind === 'field'
      ? fieldType(member, 'output')
      : union([`{ id: ${scalarType(member.target.id)} }`, mayBeNull(member) && 'null']);
  return property(member.name, type, isGuarded(member));
}

/** Nothing makes the other side of a one-to-one exist. */
export function mayBeNull({ toMany, nullable, foreignKey }: Relation): boolean {
  return !toMany && (nullable || !foreignKey);
}
