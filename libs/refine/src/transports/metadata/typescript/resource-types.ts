import { OPERATIONS } from '../../../contract/resource-options.js';
import type { Relation, Resource, ResourceAction, Shape } from '../../../contract/resource.js';
import { groupBy } from '../../../contract/values.js';
import type { Subject, Visibility } from '../../../core/operations/visibility/visibility.js';
import { classOf } from '../../../resource/declarations.js';
import { isAbstract } from '../../../resource/inheritance.js';
import type { Names } from './names.js';
import { queryTypes } from './query-types.js';
import { isGuarded, mayBeNull, RecordTypes, type View } from './record-types.js';
import { arrayOf, block, literal, object, type Property, property, union } from './syntax.js';
import { fieldType, scalarType, shapeType } from './value-types.js';

const VIEWS: readonly View[] = ['read', 'list'];

/** Writes the types of each resource, in the form of the client's `ResourceTypes`. */
export class ResourceTypes {
  readonly #records: RecordTypes;

  constructor(
    private readonly visibility: Visibility,
    private readonly names: Names,
    private readonly resources: readonly Resource[],
  ) {
    this.#records = new RecordTypes(visibility, names);
  }

  declarationsOf(subject: Subject): string[] {
    const { resource } = subject;
    const name = this.names.of(subject);
    const declarations: string[] = [];
    const declare = (suffix: string, properties: readonly Property[]): string => {
      declarations.push(`export interface ${name}${suffix} ${block(properties)}`);
      return name + suffix;
    };
    const [read, list] = VIEWS.map((view) => this.#records.record(subject, view));
    const body = (use: 'create' | 'update', suffix: string): string =>
      this.#isWritten(subject, use) ? declare(suffix, this.#records.body(subject, use)) : 'never';
    const relations = this.#records
      .members(subject, 'any')
      .filter((member): member is Relation => member.kind === 'relation' && !member.writeOnly);
    const queried = this.#records.members(subject, 'query').filter(({ writeOnly }) => !writeOnly);
    const isListed = this.visibility.lists(resource) && resource.declared;

    declare('Resource', [
      property('id', resource.id ? scalarType(resource.id) : 'never'),
      property('operations', union(this.#operationsOf(subject).map(literal))),
      property('read', declare('', read!)),
      property('list', block(list!) === block(read!) ? name : declare('Summary', list!)),
      property('lazy', object(this.#records.lazyFields(subject))),
      property('create', body('create', 'Create')),
      property('update', body('update', 'Update')),
      property('relations', block(relations.map((each) => property(each.name, this.#relation(subject, each))))),
      ...queryTypes(resource, queried, this.names),
      property('scopes', parametersType(resource.parameters.scopes, isListed, scopeType)),
      property('preloads', parametersType(resource.parameters.preloads, isListed, preloadType)),
      property('actions', block(isListed ? this.#actionsOf(resource) : [])),
    ]);
    return declarations;
  }

  /** Through a relation, records may be written although their own routes are off. */
  #isWritten(subject: Subject, use: 'create' | 'update'): boolean {
    const { resource, via } = subject;
    if (!this.visibility.reaches(subject, use)) return false;
    if (via) return via.nested && !this.#isClosed(via);
    if (resource.declared && (resource.operations.has(use) || resource.operations.has(`${use}Many`))) return true;
    return this.resources.some(({ relations }) =>
      relations.some(({ nested, target }) => nested && target === resource),
    );
  }

  /** Whether the caller has the parent's routes, and can write the relation by none of them. */
  #isClosed({ owner, name }: Relation): boolean {
    const writes = (use: 'create' | 'update'): boolean => this.visibility.shows({ resource: owner }, name, use);
    return this.visibility.lists(owner) && !writes('create') && !writes('update');
  }

  /** What is no resource, or is cut down by a relation, has those of the nested routes that lead to it. */
  #operationsOf(subject: Subject): string[] {
    const { resource } = subject;
    if (!resource.declared || subject.via)
      return ['list', 'read', 'count', ...(this.#isWritten(subject, 'update') ? ['create', 'update', 'delete'] : [])];
    const operations = OPERATIONS.filter(
      (operation) => resource.operations.has(operation) && !(isAbstract(resource) && operation.startsWith('create')),
    );
    const purges = resource.softDelete && operations.some((operation) => operation.startsWith('delete'));
    return [...operations, ...(purges ? (['purge'] as const) : [])].filter((permission) =>
      this.visibility.allows(resource, permission),
    );
  }

  #relation(holder: Subject, relation: Relation): string {
    const { owner, target, toMany, reachable, inverse } = relation;
    const subject = { resource: target, via: relation };
    const isReadable = reachable && this.visibility.reaches(subject, 'output');
    const includable = relation.includable && reachable && this.visibility.shows(holder, relation.name, 'output');
    const dtoHas = (view: View): boolean | undefined =>
      owner.dto[view]?.shape.fields.some(({ name }) => name === relation.name);
    const unasked = [relation, inverse].filter((side) => side?.includedByDefault);
    const lists = {
      included: VIEWS.filter((view) => includable && relation.includedByDefault && dtoHas(view) !== false),
      link: isReadable && unasked.length > 0 ? [this.#linkOf(relation)] : [],
      mapped: VIEWS.filter((view) => owner.dto[view]?.map && dtoHas(view)),
      parent: includable && isReadable ? this.#records.parentNames(relation) : [],
    };
    const flags = { many: toMany, nullable: mayBeNull(relation), guarded: isGuarded(relation), includable };
    return object([
      property('target', isReadable ? `${this.names.of(subject)}Resource` : `Unreadable<${scalarType(target.id)}>`),
      ...Object.entries(flags).flatMap(([flag, isSet]) => (isSet ? property(flag, 'true') : [])),
      ...Object.entries(lists).flatMap(([key, items]) =>
        items.length > 0 ? property(key, union(items.map(literal))) : [],
      ),
    ]);
  }

  /** The same for both sides of a relation, and without a name that the caller may not see. */
  #linkOf(relation: Relation): string {
    const sides = [relation, relation.inverse].filter(
      (side): side is Relation =>
        side !== undefined && this.visibility.shows({ resource: side.owner }, side.name, 'output'),
    );
    const { owner, name } = sides.find(({ owning }) => owning) ?? sides[0] ?? relation;
    return `${this.names.of({ resource: owner })}.${name}`;
  }

  /** An action on a record and one on the collection may share a name. */
  #actionsOf(resource: Resource): Property[] {
    const allowed = resource.actions.filter((action) => this.visibility.allows(resource, action));
    return [...groupBy(allowed, ({ name }) => name)].map(([name, actions]) =>
      property(name, union(actions.map((action) => this.#action(action)))),
    );
  }

  #action({ on, method, input, output, returnsList }: ResourceAction): string {
    const one = output && shapeType(output, 'output', (shape) => this.#recordType(shape));
    const result = one ? (returnsList ? arrayOf(one) : one) : on === 'collection' && 'Record<string, unknown> | null';
    return object([
      property('on', literal(on)),
      property('method', literal(method)),
      ...(input ? [property('input', shapeType(input, 'input'))] : []),
      ...(result ? [property('output', result)] : []),
    ]);
  }

  /** An entity in an action's output is shown as a read would show it. */
  #recordType(shape: Shape): string | undefined {
    const resource = this.resources.find(({ entity, declared }) => declared && classOf(entity) === shape.type);
    if (!resource) return undefined;
    if (this.visibility.reaches({ resource }, 'output')) return this.names.of({ resource });
    return object(resource.id ? [property('id', scalarType(resource.id))] : []);
  }
}

function parametersType(
  shapes: ReadonlyMap<string, Shape>,
  isShown: boolean,
  typeOf: (shape: Shape) => string,
): string {
  return object(isShown ? [...shapes].map(([name, shape]) => property(name, typeOf(shape))) : []);
}

/** `true` asks for one that needs no parameter. */
function scopeType(shape: Shape): string {
  return union([needsNothing(shape) && 'true', shape.fields.length > 0 && shapeType(shape, 'input')]);
}

function preloadType(shape: Shape): string {
  return union([needsNothing(shape) && 'true', ...shape.fields.map((field) => fieldType(field, 'input'))]);
}

function needsNothing({ fields }: Shape): boolean {
  return !fields.some(({ required }) => required);
}
