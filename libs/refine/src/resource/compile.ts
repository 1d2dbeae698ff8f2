import type { EntityManager, EntityMetadata, MikroORM } from '@mikro-orm/core';
import { ConfigurationError } from '../contract/errors.js';
import { DEFAULT_LIMITS } from '../contract/limits.js';
import type { ModuleOptions } from '../contract/options.js';
import type { AnyEntity } from '../contract/resource-options.js';
import {
  type Field,
  type ForeignKeyRelation,
  isMapped,
  type ManyToManyRelation,
  type Member,
  type Resource,
} from '../contract/resource.js';
import { type Class, remember, toArray } from '../contract/values.js';
import { checkResource } from './boot-checks.js';
import { classNameOf, classOf, optionsDeclaredOn } from './declarations.js';
import { checkDependents } from './dependents.js';
import { effectiveOptions, ownOptionsOf } from './effective-options.js';
import type { Mutable } from './field.js';
import { fieldSchema } from './field-schemas.js';
import { checkForm } from './front-end/check-form.js';
import { frontEndOf } from './front-end/lists.js';
import { checkSubtypes, checkTables, subtypesOf } from './inheritance.js';
import { assignForeignKey, assignId, keyMembersOf, uniqueKeysOf } from './keys.js';
import { declarationsOf, type EntitySource, fieldsOf, isRelation, mappingsOf } from './members.js';
import { hiddenInverseOf } from './mongo-types.js';
import { labelOf, resourceNameOf } from './naming.js';
import { operationsOf } from './operations.js';
import { ownersOf } from './owners.js';
import { assignPivot, pivotEntityOf } from './pivots.js';
import { areInverse, describeLinkFields, linkFieldOf, variantsOf } from './polymorphic.js';
import { actionsOf, type HookProvider, hooksOf } from './providers.js';
import { completeRelation, obstacleOf, relationOf } from './relations.js';
import { dtosOf, parametersOf, softDeleteOf } from './settings.js';

export interface CompileInput {
  entities: readonly AnyEntity[];
  options: Omit<ModuleOptions, 'advertised'>;
  orm: MikroORM | undefined;
  providers: readonly HookProvider[];
}

/** Compiles the entities, and all that their relations lead to, into frozen resources. */
export function compileResources(input: CompileInput): Map<Class, Resource> {
  const { orm } = input;
  const mapped = new Map<unknown, EntityMetadata>(
    [...(orm?.getMetadata() ?? [])].map((metadata) => [metadata.class, metadata]),
  );
  const resources = new Map<Class, Mutable<Resource>>();
  const pending: [Mutable<Resource>, EntitySource][] = [];
  const reach = (entity: AnyEntity, listed: boolean): Resource => {
    const type = classOf(entity);
    return remember(resources, type, () => {
      const declared = listed || optionsDeclaredOn(entity) !== undefined;
      const source = sourceOf(entity, declared, mapped.get(type), input);
      const resource = outlineOf(entity, source, declared, input);
      pending.push([resource, source]);
      return resource;
    });
  };

  for (const entity of input.entities) reach(entity, true);
  const pivots = new Map<ManyToManyRelation, Resource>();
  // The list grows while it is walked.
  for (const [resource, source] of pending) {
    addMembers(resource, source, (type) => reach(type, false));
    for (const relation of resource.relations) {
      if (relation.type !== 'many-to-many') continue;
      const pivot = pivotEntityOf(relation, orm);
      if (pivot) pivots.set(relation, reach(pivot, false));
    }
  }
  for (const [resource, source] of pending) addInverses(resource, source, resources.values());
  for (const resource of resources.values()) addKeys(resource);
  for (const [resource, source] of pending) addBehaviour(resource, source, input.providers);
  for (const [relation, pivot] of pivots) assignPivot(relation, pivot, orm!);
  for (const resource of resources.values()) resource.relations.forEach(completeRelation);
  for (const resource of resources.values()) {
    describeLinkFields(resource);
    resource.subtypes = subtypesOf(resource, resources.values());
    checkSubtypes(resource);
    resource.owners = ownersOf(resource);
    exemptOwners(resource);
    checkResource(resource, input.options);
    checkDependents(resource, input.orm);
    checkForm(resource);
    Object.assign(resource, frontEndOf(resource));
    for (const field of resource.fields as Mutable<Field>[])
      field.schema = fieldSchema(field, field.readOnly ? 'output' : 'input');
  }
  for (const resource of resources.values())
    [resource, ...resource.fields, ...resource.relations].forEach(Object.freeze);
  return resources;
}

/** MikroORM gives a subclass the table of its root but not the schema, so none of its statements would find the table. */
function checkSchema({ className, schema, root }: EntityMetadata, em: EntityManager): void {
  const usual = em.config.get('schema') ?? em.getPlatform().getDefaultSchemaName();
  if (!root.schema || root.schema === '*' || root.schema === (schema ?? usual)) return;
  throw new ConfigurationError(
    className,
    `it shares the table of ${root.className}, but MikroORM does not pass the schema on to a subclass`,
    `Add \`schema: '${root.schema}'\` to its @Entity()`,
  );
}

function sourceOf(
  entity: AnyEntity,
  declared: boolean,
  metadata: EntityMetadata | undefined,
  { options: module, orm }: CompileInput,
): EntitySource {
  const className = classNameOf(entity);
  const own = ownOptionsOf(entity);
  const options = declared ? effectiveOptions(entity, module) : { naming: module.defaults?.naming ?? module.naming };
  const stored = 'store' in options && options.store !== undefined;
  if (!metadata && !stored) {
    const where = module.contextName ? `the MikroORM instance "${module.contextName}"` : 'MikroOrmModule.forRoot()';
    throw new ConfigurationError(
      className,
      'it is a resource, but the ORM does not know it',
      `Add it to \`entities\` in ${where}, or give it \`store: 'documents'\` or a store of your own`,
    );
  }
  if (metadata) checkTables(metadata);
  if (metadata && orm && declared && metadata.inheritanceType !== 'tpt') checkSchema(metadata, orm.em);
  return {
    type: classOf(entity),
    className,
    options,
    own,
    metadata: stored ? undefined : metadata,
    platform: orm?.em.getPlatform(),
  };
}

function outlineOf(
  entity: AnyEntity,
  { className, options, metadata }: EntitySource,
  declared: boolean,
  input: CompileInput,
): Mutable<Resource> {
  const name = options.name ?? resourceNameOf(className);
  const access =
    typeof options.access === 'function' ? { read: options.access, write: options.access } : options.access;
  return {
    name,
    label: options.label ?? labelOf(name),
    icon: options.icon,
    entity,
    className,
    declared,
    id: undefined,
    fields: [],
    relations: [],
    byName: new Map(),
    byProperty: new Map(),
    uniqueKeys: [],
    operations: new Map(),
    actions: [],
    lists: undefined!,
    form: undefined!,
    hooks: {},
    access: access || undefined,
    owners: [],
    subtypes: [],
    dto: dtosOf(className, options),
    parameters: parametersOf(options),
    defaultSort: toArray(options.defaultSort || undefined).flatMap((keys) => keys.split(',')),
    pageSize: options.pageSize || 10,
    limits: Object.freeze({
      ...DEFAULT_LIMITS,
      ...input.options.limits,
      ...input.options.defaults?.limits,
      ...options.limits,
    }),
    softDelete: undefined,
    version: undefined,
    options,
    metadata,
  };
}

function addMembers(resource: Mutable<Resource>, source: EntitySource, reach: (type: Class) => Resource): void {
  const declarations = declarationsOf(source);
  resource.fields = fieldsOf(source, declarations);
  resource.relations = mappingsOf(source)
    .filter(isRelation)
    .flatMap((mapping) => {
      const declaration = declarations.get(mapping.name);
      const obstacle = obstacleOf(mapping, source.platform!);
      if (obstacle && (mapping.primary || (declaration && !declaration.hidden))) {
        throw new ConfigurationError(
          `${source.className}.${mapping.name}`,
          `${obstacle} are not supported`,
          mapping.primary
            ? 'Map its columns as plain properties'
            : 'Remove our decorators from it, and it is left out of the API',
        );
      }
      if (obstacle) return [];
      const relations = variantsOf(source, mapping, declaration).map((variant) => {
        const target = reach(variant.mapping.targetMeta!.class as Class);
        if (isMapped(target)) return relationOf(source, variant, resource, target);
        throw new ConfigurationError(
          `${source.className}.${mapping.name}`,
          `it leads to ${target.className}, which has a \`store\` and so can have no relations`,
          "Keep that record's id in a plain property, or remove `store`",
        );
      });
      if (mapping.polymorphTargets && !relations[0]!.toMany)
        resource.fields = [
          ...resource.fields,
          linkFieldOf(source, mapping, declaration, relations as ForeignKeyRelation[]),
        ];
      return relations;
    });
}

/** Nested routes follow a many-to-many backwards. On SQL the ORM gives most one-sided ones a hidden other side itself. */
function addInverses(resource: Mutable<Resource>, source: EntitySource, all: Iterable<Resource>): void {
  for (const relation of [...all].flatMap(({ relations }) => relations)) {
    const { type, target, owning, owner, mapping } = relation;
    if (type !== 'many-to-many' || target !== resource || !owning) continue;
    if (mapping.polymorphic ? resource.relations.some((other) => areInverse(relation, other)) : mapping.inversedBy)
      continue;
    const [inverse] = variantsOf(source, hiddenInverseOf(mapping, owner.metadata), undefined);
    resource.relations = [...resource.relations, relationOf(source, inverse!, resource, owner)];
  }
}

function addKeys(resource: Mutable<Resource>): void {
  assignId(resource);
  for (const relation of resource.relations) if (relation.owning && !relation.toMany) assignForeignKey(relation);
  const byName = new Map<string, Member>();
  const byProperty = new Map<string, Member>(resource.id ? [['id', resource.id]] : []);
  for (const member of [...resource.fields, ...resource.relations]) {
    // An `id` that stands beside a key of another name leaves that property to it.
    if (member !== resource.id) byProperty.set(member.property, member);
    if (member.hidden) continue;
    const rival = byName.get(member.name);
    if (rival) {
      throw new ConfigurationError(
        `${resource.className}.${member.property}`,
        `it and ${rival.property} are both named "${member.name}"`,
        "Rename one with @RefineField({ name: '…' })",
      );
    }
    byName.set(member.name, member);
  }
  Object.assign(resource, { byName, byProperty });
  resource.uniqueKeys = uniqueKeysOf(resource);
}

function addBehaviour(resource: Mutable<Resource>, source: EntitySource, all: readonly HookProvider[]): void {
  const providers = all.filter((provider) => classOf(provider.entity) === source.type);
  const hasKey = keyMembersOf(resource).length > 0;
  resource.softDelete = softDeleteOf(resource, source);
  resource.version = resource.fields.find((field) => field.mapping?.version);
  resource.operations = operationsOf(source, hasKey, resource.softDelete !== undefined);
  resource.hooks = hooksOf(providers);
  resource.actions = actionsOf(providers, source.options.naming, hasKey);
}

/** The module stamps the owner, so a body need not give it. */
function exemptOwners(resource: Resource): void {
  for (const { via, field } of resource.owners) {
    const member = resource.byProperty.get(field.property) as Mutable<Member>;
    if (via.length > 0) continue;
    member.required = false;
    if (member.kind === 'field') member.validation = { ...member.validation, required: false };
  }
}
