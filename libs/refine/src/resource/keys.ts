import { ConfigurationError } from '../contract/errors.js';
import type { Field, ForeignKeyRelation, Member, Resource } from '../contract/resource.js';
import { toArray } from '../contract/values.js';
import { allowedOperators, fieldOf, memberOf, type Mutable, possibleOperators } from './field.js';
import { partsOf } from './ids.js';
import { foreignKeyOf } from './relations.js';

/** The value that a row holds for a member: a field itself, or a relation's foreign key. */
export function storedField(member: Member | undefined): Field | undefined {
  return member?.kind === 'relation' ? member.foreignKey : member;
}

/** The members of the primary key, in the ORM's order. */
export function keyMembersOf(resource: Resource): Member[] {
  const { primaryKeys = ['id'], serializedPrimaryKey } = resource.metadata ?? {};
  const properties: readonly string[] = serializedPrimaryKey ? [serializedPrimaryKey] : primaryKeys;
  const members = [...resource.fields, ...resource.relations].filter((member) => member.primary);
  return properties.flatMap((property) => members.find((member) => member.property === property) ?? []);
}

/** Gives a resource its `id`. A key may be made of relations, whose targets then need theirs first. */
export function assignId(resource: Mutable<Resource>): Field | undefined {
  if (resource.id) return resource.id;
  const members = keyMembersOf(resource);
  if (members.length === 0) return undefined;
  const key = members.flatMap((member) => {
    if (member.kind === 'field') return member;
    return member.owning && !member.toMany ? assignForeignKey(member) : [];
  });
  const single = key.length === 1 ? key[0]! : undefined;
  const base = single ?? { ...fieldOf(memberOf('$id', {}), 'composite'), parts: key.flatMap(partsOf) };
  const itself = single === members[0] && single!.name === 'id';
  const id: Mutable<Field> = itself
    ? base
    : { ...base, name: 'id', label: 'ID', readOnly: true, required: false, primary: false, checks: [] };
  const open = {
    hidden: false,
    writeOnly: false,
    groups: undefined,
    read: undefined,
    serialize: undefined,
    sortable: true,
  };
  Object.assign(id, open, {
    operators: itself && id.operators.length > 0 ? id.operators : allowedOperators('id', possibleOperators(id), true),
  });
  const rival = resource.fields.find((field) => field !== id && field.name === 'id');
  if (rival && !rival.hidden) {
    throw new ConfigurationError(
      `${resource.className}.${rival.property}`,
      '`id` is the name of the whole key',
      "Rename this property in the API with @RefineField({ name: '…' })",
    );
  }
  resource.fields = [id, ...resource.fields.filter((field) => field !== id)];
  return (resource.id = id);
}

export function assignForeignKey(relation: Mutable<ForeignKeyRelation>): Field {
  const { target, mapping } = relation;
  assignId(target);
  if (mapping.targetKey)
    relation.targetKey = target.fields.findLast((field) => field.mapping?.name === mapping.targetKey);
  return (relation.foreignKey ??= foreignKeyOf(relation, target.id));
}

export function uniqueKeysOf(resource: Resource): Field[][] {
  const members = [...resource.fields, ...resource.relations];
  const declared = (resource.metadata?.uniques ?? [])
    .filter((unique) => !unique.expression)
    .map((unique) => toArray(unique.properties) as string[]);
  const keys = [
    keyMembersOf(resource),
    ...members.filter((member) => member !== resource.id && storedField(member)?.unique).map((member) => [member]),
    ...declared.map((properties) => properties.map((property) => resource.byProperty.get(property))),
  ];
  return keys
    .map((key) => key.map(storedField))
    .filter((key): key is Field[] => key.length > 0 && !key.includes(undefined));
}
