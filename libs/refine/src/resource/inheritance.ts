import type { EntityMetadata, EntityProperty } from '@mikro-orm/core';
import { ConfigurationError } from '../contract/errors.js';
import {
  type ForeignKeyRelation,
  isKeyed,
  isMapped,
  type KeyedMappedResource,
  type Member,
  type Resource,
} from '../contract/resource.js';
import type { Class } from '../contract/values.js';
import { memberOf } from './field.js';
import { isSubclass } from './polymorphic.js';

/** A relation from a record to itself, for each resource of a subclass. Rules use it, and the API does not show it. */
export function subtypesOf(resource: Resource, all: Iterable<Resource>): ForeignKeyRelation[] {
  if (!isMapped(resource) || !isKeyed(resource) || !resource.metadata.root.inheritanceType) return [];
  const { root, class: type } = resource.metadata;
  return [...all]
    .filter(isKeyed)
    .filter(isMapped)
    .filter((other) => other !== resource && other.declared && other.metadata.root.class === root.class)
    .filter((other) => isSubclass(other.metadata.class as Class, type as Class))
    .map((subtype) => relationTo(resource, subtype));
}

function relationTo(owner: KeyedMappedResource, target: KeyedMappedResource): ForeignKeyRelation {
  const fieldNames = owner.metadata.getPrimaryProps().flatMap((key) => key.fieldNames);
  return Object.freeze({
    ...memberOf(`$${target.className}`, { hidden: true, readOnly: true }),
    kind: 'relation',
    type: 'one-to-one',
    toMany: false,
    owning: true,
    owner,
    target,
    foreignKey: owner.id,
    mapping: { fieldNames, targetMeta: target.metadata } as EntityProperty,
    slot: `$${target.className}`,
    includable: false,
    includedByDefault: false,
    nested: false,
    reachable: false,
  });
}

/** The entities whose tables hold the columns of a record: its own, and with a table for each type those of its parents. */
export function levelsOf(metadata: EntityMetadata): EntityMetadata[] {
  return metadata.tptParent ? [metadata, ...levelsOf(metadata.tptParent)] : [metadata];
}

/** MikroORM 7.2.1 gives no table to a class whose decorator says `abstract`, and then leaves its hierarchy unmapped. */
export function checkTables({ root }: EntityMetadata): void {
  if (root.inheritance !== 'tpt' || root.inheritanceType === 'tpt') return;
  throw new ConfigurationError(
    root.className,
    'this version of MikroORM does not map a table-per-type hierarchy whose root has `@Entity({ abstract: true })`',
    'Remove `abstract: true` and turn off its `create` in `operations`, or map it with `defineEntity`',
  );
}

/** The routes of a parent serve the records of its subclasses too, so they must not show or accept more of them. */
export function checkSubtypes({ declared, operations, subtypes, byName, className }: Resource): void {
  if (!declared || operations.size === 0) return;
  for (const { target } of subtypes) {
    for (const member of byName.values()) {
      const own = target.byProperty.get(member.property);
      const option = own && stricterOption(own, member);
      if (!option) continue;
      throw new ConfigurationError(
        `${target.className}.${member.property}`,
        `it has \`${option}\`, which the routes of ${className} would pass over for the same records`,
        `Give ${className}.${member.property} the same \`${option}\`, or give ${className} \`operations: []\``,
      );
    }
  }
}

function stricterOption(own: Member, inherited: Member): string | undefined {
  if (own.options.hidden) return 'hidden';
  if (own.writeOnly && !inherited.writeOnly) return 'writeOnly';
  if (own.groups && own.groups.join() !== inherited.groups?.join()) return 'groups';
  if (own.read && own.read !== inherited.read) return 'read';
  return own.write && own.write !== inherited.write && !inherited.readOnly ? 'write' : undefined;
}

/** Whether the entity is an abstract parent, and neither a body nor a hook can name the subclass of a new record. */
export function isAbstract({ metadata, byProperty, hooks }: Resource): boolean {
  if (!metadata?.abstract || hooks.aroundCreate) return false;
  const { discriminatorColumn } = metadata.root;
  if (discriminatorColumn === undefined) return true;
  return byProperty.get(discriminatorColumn)?.mapping?.userDefined === false;
}
