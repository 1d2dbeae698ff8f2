import type { Field, Member, Relation, Resource, Shape } from '../../../contract/resource.js';
import {
  type Call,
  classOf,
  isAbstract,
  isMongoPlatform,
  mayMask,
  membersShown,
  type Permission,
  type Subject,
  type Visibility,
} from '../../core-api.js';

export function subjectOf(via: Relation): Subject {
  return { resource: via.target, via };
}

/** What exists for one caller: all that `/_meta` shows them, less what only the guards of REST's routes protect. */
export class Members {
  /** `call` is that of any client, and tells only what is open. */
  constructor(
    private readonly visibility: Visibility,
    private readonly call: Call,
  ) {}

  get resources(): Resource[] {
    return servedResources(this.call).filter((resource) => this.visibility.lists(resource));
  }

  allows(resource: Resource, permission: Permission): boolean {
    return this.visibility.allows(resource, permission) && this.isOpen(resource, permission);
  }

  /** Whether the caller can read the records that a relation leads to. */
  opens(relation: Relation): boolean {
    const { reachable, target, toMany } = relation;
    return (
      reachable &&
      this.call.isOpen(target, toMany ? 'list' : 'read') &&
      this.visibility.reaches(subjectOf(relation), 'output')
    );
  }

  /** Whether a body may create or update the records of a relation. */
  nests(relation: Relation, use: 'create' | 'update'): boolean {
    return (
      relation.nested && this.call.isOpen(relation.target, use) && this.visibility.reaches(subjectOf(relation), use)
    );
  }

  /** What a record shows. A DTO's fields stand in for the entity's. */
  outputs(subject: Subject, use: 'read' | 'list'): Member[] {
    const { resource, via } = subject;
    const dto = resource.dto[use];
    const own = membersShown(resource, via).filter((member) =>
      member.kind === 'field'
        ? member.source !== 'transient'
        : !member.toMany || (member.includable && this.opens(member)),
    );
    const members = dto ? throughDto(resource, own, dto.shape, dto.map !== undefined) : own;
    return members.filter(
      (member) =>
        member === resource.id ||
        (!member.hidden && !member.writeOnly && this.visibility.shows(subject, member.name, 'output')),
    );
  }

  /** What a filter, a sort or an aggregate could name. Each member says which of those it takes. */
  queryables(subject: Subject): Member[] {
    return membersShown(subject.resource, subject.via).filter(
      (member) => !member.hidden && !member.writeOnly && this.visibility.shows(subject, member.name, 'query'),
    );
  }

  /** The relations whose number of members a filter or a sort may name. */
  countables(subject: Subject): Relation[] {
    return this.queryables(subject).filter(
      (member): member is Relation =>
        member.kind === 'relation' && member.toMany && member.includable && this.opens(member),
    );
  }

  /** What a body may set. An update may also give the version that it was made from. */
  inputs(subject: Subject, use: 'create' | 'update'): Member[] {
    const { resource, via } = subject;
    const { version, id } = resource;
    const isWritable = (member: Member): boolean =>
      !(member.kind === 'field' && member.source === 'computed') &&
      !(member === id && !member.primary) &&
      !(use === 'update' && member.immutable);
    const members = (resource.dto[use]?.shape.fields ?? membersShown(resource, via).filter(isWritable)).filter(
      ({ name, hidden, readOnly }) => !hidden && !readOnly && this.visibility.shows(subject, name, use),
    );
    const takesVersion =
      use === 'update' && version && !version.hidden && this.visibility.shows(subject, version.name, 'output');
    return takesVersion && !members.some(({ name }) => name === version.name) ? [...members, version] : members;
  }

  /** What an object that is no record shows. If its class is an entity, the caller sees only what they would there. */
  outputsOfShape({ type, fields }: Shape): Field[] {
    const resource = type && this.call.pipeline.registry.compiled().find(({ entity }) => classOf(entity) === type);
    return fields.filter(
      ({ name, hidden, writeOnly }) =>
        !hidden && !writeOnly && (!resource || this.visibility.shows({ resource }, name, 'output')),
    );
  }

  /** Whether the database promises a value, and neither a rule nor the app's code can take it away. */
  isAlwaysThere(resource: Resource, field: Field): boolean {
    if (field === resource.id) return true;
    const { metadata } = resource;
    const platform = this.call.storage.transactions.orm?.em.getPlatform();
    const isTable = metadata && !metadata.view && !metadata.virtual && platform && !isMongoPlatform(platform);
    const isPlain = field.column !== undefined && field.type !== 'json' && field.type !== 'embedded';
    return Boolean(isTable) && isPlain && !field.nullable && !field.serialize && !mayBeHidden(resource, field);
  }

  /** Whether it is on, and needs no guard. */
  isOpen(resource: Resource, permission: Permission): boolean {
    const { call } = this;
    if (typeof permission === 'object') return call.isOpen(resource, permission.writes ? 'update' : 'read');
    if (permission === 'audit') return false;
    if (permission === 'purge') return resource.softDelete !== undefined;
    return call.isOpen(resource, permission) && !(permission.startsWith('create') && isAbstract(resource));
  }
}

/** Whether a rule or a read hook may leave a member out of some records. */
export function mayBeHidden(resource: Resource, { read, groups }: Member): boolean {
  return (read ?? groups) !== undefined || mayMask(resource);
}

/** The resources that have an operation which no guard stands before. */
export function servedResources(call: Call): Resource[] {
  return call.pipeline.registry
    .all()
    .filter((resource) => [...resource.operations.keys()].some((operation) => call.isOpen(resource, operation)));
}

/** The id, the DTO's fields, and the relations that an include adds. Without a mapping, a relation passes as it is. */
function throughDto(resource: Resource, own: readonly Member[], { fields }: Shape, isMapped: boolean): Member[] {
  const relations = own.filter((member) => member.kind === 'relation');
  const declared = fields
    .filter(({ name }) => name !== resource.id?.name)
    .map((field) => (!isMapped && !field.hidden && relations.find(({ name }) => name === field.name)) || field);
  const added = relations.filter(
    ({ name, includable, reachable }) => includable && reachable && !fields.some((field) => field.name === name),
  );
  return [...(resource.id ? [resource.id] : []), ...declared, ...added];
}
