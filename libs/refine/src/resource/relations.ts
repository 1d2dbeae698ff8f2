import { type EntityProperty, type Platform, ReferenceKind } from '@mikro-orm/core';
import { ConfigurationError } from '../contract/errors.js';
import { ARRAY_OPERATORS } from '../contract/operators.js';
import type { Field, ForeignKeyRelation, MappedResource, Member, Relation, Resource } from '../contract/resource.js';
import { constraintsOf } from './checks.js';
import type { PropertyDeclaration } from './declarations.js';
import { allowedOperators, fieldOf, memberOf, type Mutable, possibleOperators } from './field.js';
import { partsOf } from './ids.js';
import { optionsOf } from './mapped-field.js';
import { type EntitySource, noSuchProperty } from './members.js';
import { isOpenFrom } from './operations.js';
import { pivotOf } from './pivots.js';
import { areInverse, owningSideOf, polymorphicObstacleOf, type Variant, withVariants } from './polymorphic.js';

const TYPES = {
  [ReferenceKind.MANY_TO_ONE]: 'many-to-one',
  [ReferenceKind.ONE_TO_ONE]: 'one-to-one',
  [ReferenceKind.ONE_TO_MANY]: 'one-to-many',
  [ReferenceKind.MANY_TO_MANY]: 'many-to-many',
} as const;

/** Why the module cannot follow a relation, if it cannot. */
export function obstacleOf(mapping: EntityProperty, platform: Platform): string | undefined {
  const held = owningSideOf(mapping);
  const obstacle = held && (polymorphicObstacleOf(held, platform) ?? targetKeyObstacleOf(held));
  if (obstacle) return obstacle;
  if ([mapping, held].some((side) => side?.through || side?.formula))
    return 'relations that a formula or `through` computes';
  if (mapping.targetMeta?.primaryKeys.length === 0) return 'relations to an entity with no primary key';
  return undefined;
}

function targetKeyObstacleOf({ targetKey, targetMeta, primary }: EntityProperty): string | undefined {
  if (!targetKey) return undefined;
  if (primary) return 'relations with `targetKey` that are part of the primary key';
  const { kind, runtimeType } = targetMeta!.properties[targetKey] as EntityProperty;
  // The ORM passes the value of such a link through `String`.
  return kind !== ReferenceKind.SCALAR || ['Date', 'Buffer', 'Uint8Array', 'boolean'].includes(runtimeType)
    ? 'relations whose `targetKey` is not text or a number'
    : undefined;
}

/** The first pass: what does not depend on the target's own fields. Keys and `inverse` are assigned later. */
export function relationOf(
  source: EntitySource,
  { property, mapping, declaration, discriminator }: Variant,
  owner: Resource,
  target: MappedResource,
): Relation {
  const type = TYPES[mapping.kind as keyof typeof TYPES];
  const toMany = type === 'one-to-many' || type === 'many-to-many';
  const owning = type === 'many-to-one' || (type !== 'one-to-many' && mapping.owner);
  const synthetic = mapping.persist === false && property.endsWith('__inverse');
  const all = source.options.relations === 'all' && !synthetic && target.declared;
  const settings = declaration?.relation ?? (all ? {} : undefined);
  const own = optionsOf(source.type, mapping.name, mapping, declaration);
  const exposed = settings !== undefined || (!toMany && !synthetic);
  const options = {
    filterable: exposed && !own.hidden && (mapping.primary || source.options.filterable === 'all'),
    sortable: !toMany && !own.hidden && (mapping.primary || source.options.sortable === 'all'),
    label: settings?.label,
    ...own,
  };
  const member = memberOf(property, options, source.options.naming);
  const constraints = constraintsOf(source.type, mapping.name);
  const nullable = !toMany && (!owning || (mapping.nullable ?? false));
  const readOnly = member.readOnly || mapping.persist === false;
  const mustBeGiven =
    owning && !toMany && !nullable && mapping.defaultRaw === undefined && !mapping.onCreate && !constraints.optional;
  const hidden = member.hidden || (!exposed && !options.filterable && !options.searchable);
  if (toMany && options.sortable) {
    throw new ConfigurationError(
      `${source.className}.${property}`,
      'a to-many relation has no single value to sort by',
      'Remove it: the `_count` of a relation can be sorted by without it, and any other value needs a @Formula',
    );
  }
  return {
    ...member,
    kind: 'relation',
    type,
    toMany,
    owning,
    owner,
    target,
    mapping,
    discriminator,
    nullable,
    hidden,
    // A to-many relation that is only filterable cannot be written.
    readOnly: readOnly || (settings === undefined && !(owning && !toMany)),
    primary: mapping.primary ?? false,
    immutable: member.immutable || (mapping.primary ?? false),
    required:
      !readOnly &&
      !hidden &&
      !mapping.polymorphTargets &&
      (settings?.required ?? (mustBeGiven || Boolean(constraints.validation.required) || Boolean(settings?.minItems))),
    slot: `$${property}`,
    includable: settings !== undefined,
    reachable: true,
    includedByDefault: settings?.include ?? false,
    nested: settings?.nested ?? false,
    minItems: settings?.minItems ?? (toMany && settings?.required ? 1 : undefined),
    maxItems: settings?.maxItems,
    link: settings?.link,
    options: { ...options, relation: settings } as PropertyDeclaration,
  } as Relation;
}

/** The target's id, as the columns of the row that refers to it. */
export function foreignKeyOf(relation: ForeignKeyRelation, targetId: Field): Field {
  const { fieldNames, columnTypes } = relation.mapping;
  const { targetKey, discriminator } = relation;
  const indirect = (id: Field): Field['indirect'] => ((targetKey ?? discriminator) ? { relation, id } : undefined);
  const parts = partsOf(targetId).map((part, index) => ({
    ...part,
    nullable: relation.nullable,
    column: targetKey
      ? { name: fieldNames[0]!, type: part.column!.type }
      : { name: fieldNames[index]!, type: columnTypes?.[index] ?? part.column!.type },
    indirect: indirect(part),
  }));
  const typed = parts.length === 1 ? parts[0]! : { ...fieldOf(relation, 'composite'), parts };
  const { name, property, label, nullable, primary } = relation;
  return {
    ...typed,
    name,
    property,
    label,
    nullable,
    primary,
    unique: relation.type === 'one-to-one',
    serialize: undefined,
    indirect: indirect(targetId),
  };
}

/** What keeps a route of `from` from reading a relation: its target, or a pivot whose routes have guards of their own. */
export function closedOn(relation: Relation, from: Resource | undefined): Resource | undefined {
  const { target, toMany } = relation;
  if (target.declared && !isOpenFrom(from, target, toMany ? 'list' : 'read')) return target;
  const pivot = pivotOf(relation)?.resource;
  if (!pivot?.declared) return undefined;
  const reads = (['list', 'read'] as const).filter((operation) => pivot.operations.has(operation));
  return reads.every((operation) => isOpenFrom(from, pivot, operation)) ? undefined : pivot;
}

/** MikroORM names the column after the target's key, but joins it from the other side by a name after `targetKey`. */
function checkJoinColumn(path: string, { type, targetKey, inverse, mapping }: Relation): void {
  const isJoined = type === 'one-to-one' && targetKey && inverse;
  if (!isJoined || mapping.joinColumns[0] === mapping.fieldNames[0]) return;
  throw new ConfigurationError(
    path,
    `MikroORM cannot load the other side of a one-to-one with \`targetKey\` unless its column is named`,
    `Add \`joinColumn: '${mapping.fieldNames[0]}'\``,
  );
}

/** The second pass, once every resource has its members and its id. */
export function completeRelation(relation: Mutable<Relation>): void {
  const { owner, target, mapping, toMany } = relation;
  const path = `${owner.className}.${relation.property}`;
  const { fields } = (relation.options as PropertyDeclaration).relation ?? {};
  const inverse = mapping.mappedBy ?? mapping.inversedBy;
  relation.inverse = target.relations.find((other) =>
    mapping.polymorphic || other.mapping.polymorphic
      ? areInverse(relation, other)
      : other.property === inverse || (other.mapping.mappedBy === relation.property && other.target === owner),
  );
  checkJoinColumn(path, relation);
  const closed = closedOn(relation, owner);
  relation.reachable = !closed;
  const lists = toMany ? ARRAY_OPERATORS : [];
  relation.operators = allowedOperators(path, [...possibleOperators(target.id), ...lists], relation.options.filterable);
  if (fields !== 'all' && (fields || !target.declared)) {
    relation.shows = new Set<Member>(
      (fields ?? []).flatMap((property) => {
        const member = target.byProperty.get(property);
        if (!member) throw noSuchProperty(target.className, `${path}: fields`, property, target.byProperty.keys());
        return withVariants(member);
      }),
    );
  }
  if (closed) {
    if (relation.includedByDefault || relation.nested) {
      throw new ConfigurationError(
        path,
        `${closed.className} cannot be read through a relation, because that operation is off or only \`decorators\` guard it`,
        `Give ${closed.className} \`access\` rules, or remove \`include\` and \`nested\``,
      );
    }
    // Without a key of its own to show, nothing is left of it.
    relation.hidden ||= !relation.foreignKey;
  }
  if (relation.nested && !target.declared && !fields) {
    throw new ConfigurationError(
      path,
      `it is nested, but ${target.className} is not a resource, so none of its properties can be written`,
      'List them in @Relation({ fields })',
    );
  }
  if (!toMany && (relation.minItems !== undefined || relation.maxItems !== undefined)) {
    throw new ConfigurationError(
      path,
      '`minItems` and `maxItems` count the members of a to-many relation',
      'Use `required` instead',
    );
  }
  if ((relation.minItems ?? 0) > (relation.maxItems ?? Infinity))
    throw new ConfigurationError(path, '`minItems` is above `maxItems`, so no write could pass', 'Correct one');
}
