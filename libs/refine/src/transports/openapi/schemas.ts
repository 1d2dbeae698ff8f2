import { pascalCase } from 'change-case';
import { ERROR_STATUS } from '../../contract/errors.js';
import type { Field, Member, Relation, Resource, Shape } from '../../contract/resource.js';
import type { MemberUse, Subject, Visibility } from '../../core/operations/visibility/visibility.js';
import { isOrdered } from '../../query/selection.js';
import { COUNT_KEY, isCountable } from '../../resource/counts.js';
import { classOf } from '../../resource/declarations.js';
import { namesOfLink } from '../../resource/polymorphic.js';
import { membersShown } from '../../resource/reach.js';
import { type Direction, fieldSchema, isShown, shapeSchema, valueSchema } from '../../resource/field-schemas.js';
import { arrayOf, BOOLEAN, choiceOf, INTEGER, objectOf, type Schema, TEXT } from '../../contract/schema.js';

/**
 * `nullable` beside a `$ref` means nothing, and this is the only way that OpenAPI 3.0 has to say null alone.
 * It is always referred to by name, as orval writes code that does not parse where it stands in place.
 */
const NULL: Schema = { ...objectOf({}), nullable: true, enum: [null] };

/**
 * The ends of a record's names, by how deep in an answer it lies. The last spells out no relation, or a viewer would follow
 * them through the whole app to show one answer.
 */
const DEPTHS = ['', 'Partial', 'Nested'] as const;

/** The named schemas of the document. Only those that something refers to are made. */
export class Schemas {
  readonly #known = new Set<string>();
  readonly #pending: [name: string, make: () => Schema][] = [];
  readonly #byClassName: ReadonlyMap<string, Resource>;

  constructor(
    private readonly visibility: Visibility,
    private readonly resources: readonly Resource[],
  ) {
    this.#byClassName = new Map(resources.map((resource) => [resource.className, resource]));
  }

  named(name: string, make: () => Schema): Schema {
    if (!this.#known.has(name)) {
      this.#known.add(name);
      this.#pending.push([name, make]);
    }
    return { $ref: `#/components/schemas/${name}` };
  }

  /** Makes those that have been referred to since the last call, and those that they refer to. */
  *takeFresh(): Generator<[name: string, schema: Schema], void> {
    for (let next; (next = this.#pending.shift());) yield [next[0], next[1]()];
  }

  /** `listed` is for the API style whose `message` is a list on writes. */
  error(listed = false): Schema {
    const errors = {
      type: 'object',
      description: 'Messages by dotted field path.',
      additionalProperties: arrayOf(TEXT),
    };
    const properties = {
      statusCode: INTEGER,
      error: TEXT,
      code: choiceOf(...Object.keys(ERROR_STATUS)),
      message: listed ? arrayOf(TEXT) : TEXT,
      errors,
      requestId: TEXT,
    };
    return this.named(listed ? 'RefineListedError' : 'RefineError', () =>
      objectOf(properties, ['statusCode', 'message']),
    );
  }

  id(resource: Resource): Schema {
    return valueSchema(resource.id!);
  }

  reference(resource: Resource): Schema {
    return objectOf({ id: this.id(resource) });
  }

  /** A record as it is read. `via` is the relation that it is reached by. */
  record(resource: Resource, use: 'read' | 'list' = 'read', via?: Relation): Schema {
    return this.#read(resource, use, via, 0);
  }

  /** A record of which only the id is sure to be there. */
  partial(resource: Resource, use: 'read' | 'list', via?: Relation): Schema {
    return this.#read(resource, use, via, 1);
  }

  #read(resource: Resource, use: 'read' | 'list', via: Relation | undefined, depth: number): Schema {
    if (!this.visibility.reaches({ resource, via }, 'output')) return resource.id ? this.reference(resource) : {};
    const dto = resource.dto[use];
    const summary = use === 'list' && dto !== resource.dto.read ? 'Summary' : '';
    return this.named(this.#nameOf(resource, via, summary + DEPTHS[depth]), () => {
      const members = this.#members({ resource, via }, 'output').filter(
        (member) => !member.writeOnly && (member.kind === 'field' || member.includable || !member.toMany),
      );
      const can = {
        _can: this.named('RefineCan', () => ({
          ...objectOf({}),
          description: 'With `can=true`: what the caller may do to the record.',
          additionalProperties: BOOLEAN,
        })),
        ...(members.some((member) => member.kind === 'relation' && isCountable(member)) && {
          [COUNT_KEY]: this.named('RefineCounts', () => ({
            ...objectOf({}),
            description: 'With `relation._count` in `include` or `fields`: the number of its records.',
            additionalProperties: { type: 'integer' },
          })),
        }),
      };
      const schemaOf = (member: Member): Schema =>
        member.kind === 'field' ? fieldSchema(member, 'output') : this.#related(member, depth);
      if (!dto) {
        const always = members.filter((member) =>
          depth > 0
            ? member === resource.id
            : !member.read && !member.groups && (member.kind === 'field' ? !member.lazy : !member.toMany),
        );
        return objectOf(
          { ...Object.fromEntries(members.map((member) => [member.name, schemaOf(member)])), ...can },
          always.map((member) => member.name),
        );
      }
      const own = this.output(this.#cut(dto.shape, { resource, via }, 'output')).properties as Record<string, Schema>;
      const relations = members.filter(
        (member) => member.kind === 'relation' && (member.name in own ? !dto.map : member.includable),
      );
      const id = resource.id && { id: this.id(resource) };
      return objectOf(
        { ...id, ...own, ...Object.fromEntries(relations.map((member) => [member.name, schemaOf(member)])), ...can },
        id ? ['id'] : [],
      );
    });
  }

  /** A body that creates a record, or changes one. Under a parent, the link to it need not be given. */
  input(resource: Resource, use: 'create' | 'update', via?: Relation): Schema {
    const direction = use === 'create' ? 'input' : 'patch';
    const dto = resource.dto[use];
    const link = via?.inverse?.foreignKey && use === 'create' && !dto ? via.inverse : undefined;
    const parent = link && this.visibility.shows({ resource, via }, link.name, use) ? link : undefined;
    const under = parent && !via?.shows ? `Under${pascalCase(parent.property)}` : '';
    return this.named(this.#nameOf(resource, via, pascalCase(use) + under), () => {
      if (dto) return withoutDefaults(shapeSchema(this.#cut(dto.shape, { resource, via }, use), direction));
      const writable = (member: Member): boolean =>
        (member.kind === 'field' ? isShown(member, direction) : !member.readOnly) &&
        !(use === 'update' && member.immutable);
      const shows = ({ name }: Member, how: MemberUse): boolean => this.visibility.shows({ resource, via }, name, how);
      const members = membersShown(resource, via).filter((member) =>
        use === 'update' && member === resource.version
          ? shows(member, 'output')
          : !(parent && namesOfLink(resource, parent).includes(member)) && writable(member) && shows(member, use),
      );
      const properties = Object.fromEntries(members.map((member) => [member.name, this.#written(member, direction)]));
      return objectOf(
        properties,
        use === 'create' ? members.filter(({ required }) => required).map((member) => member.name) : [],
      );
    });
  }

  /** The output of an action or a DTO. An entity in it has only the fields that the reader sees. */
  output(shape: Shape): Schema {
    const copies = new Map<Shape, Shape>();
    const visible = (original: Shape): Shape => {
      if (copies.has(original)) return copies.get(original)!;
      const resource = this.resources.find(({ entity }) => classOf(entity) === original.type);
      const fields: Field[] = [];
      copies.set(original, { ...original, fields });
      for (const field of resource ? this.#cut(original, { resource }, 'output').fields : original.fields)
        fields.push(field.shape ? { ...field, shape: visible(field.shape) } : field);
      return copies.get(original)!;
    };
    return shapeSchema(visible(shape), 'output');
  }

  /**
   * What a relation cuts down to some of its fields has a schema of its own. An entity keeps its name, so the body that
   * updates a `Project` gives way to an entity `ProjectUpdate`.
   */
  #nameOf(resource: Resource, via: Relation | undefined, ending: string): string {
    const name = (via?.shows ? `${via.owner.className}${pascalCase(via.property)}Item` : resource.className) + ending;
    const namesake = this.#byClassName.get(name);
    const isTaken = namesake && namesake !== resource && this.visibility.reaches({ resource: namesake }, 'output');
    return isTaken ? `${name}Schema` : name;
  }

  #members(subject: Subject, use: MemberUse): Member[] {
    return membersShown(subject.resource, subject.via).filter(({ name }) => this.visibility.shows(subject, name, use));
  }

  #cut(shape: Shape, subject: Subject, use: MemberUse): Shape {
    const fields = shape.fields.filter(({ name }) => this.visibility.shows(subject, name, use));
    return fields.length === shape.fields.length ? shape : { ...shape, fields };
  }

  #related(relation: Relation, depth: number): Schema {
    const { target, toMany, nullable, includable, reachable, owning, nested } = relation;
    const reference = { ...this.reference(target), ...(nullable && { nullable }) };
    if (!includable || !reachable) return reference;
    if (!this.visibility.reaches({ resource: target, via: relation }, 'output'))
      return toMany ? arrayOf(reference) : reference;
    // Many resources may refer to one, such as the users, and its inverse relations would bring them all into each answer.
    const isLastLevel = depth === DEPTHS.length - 1 || (depth > 0 && toMany && !owning && !nested);
    const record = isLastLevel
      ? { ...reference, additionalProperties: true }
      : this.#read(target, toMany ? 'list' : 'read', relation, depth + 1);
    if (toMany) return { ...arrayOf(record), description: 'Present when included.' };
    return isLastLevel
      ? record
      : {
          description: 'Only `{id}` unless included.',
          ...(nullable ? { anyOf: [record, this.named('RefineNull', () => NULL)] } : { allOf: [record] }),
        };
  }

  #written(member: Member, direction: Direction): Schema {
    if (member.kind === 'field') return withoutDefaults(fieldSchema(member, direction));
    const { target, toMany, nested, nullable, required, minItems, maxItems } = member;
    const id = { ...this.id(target), ...(nullable && !required && { nullable }) };
    const writes = (use: 'create' | 'update'): boolean =>
      nested && this.visibility.reaches({ resource: target, via: member }, use);
    const reference = this.reference(target);
    const created = writes('create') ? [this.input(target, 'create', member)] : [];
    const updated = writes('update') ? { allOf: [reference, this.input(target, 'update', member)] } : undefined;
    const one = { anyOf: [id, ...created, updated ?? reference] };
    if (!toMany) return one;
    const whole = {
      ...arrayOf(one),
      description: 'Replaces the set.',
      ...(minItems && { minItems }),
      ...(maxItems !== undefined && { maxItems }),
    };
    if (direction !== 'patch') return whole;
    const ids = arrayOf(this.id(target));
    const lists = {
      add: arrayOf(one),
      ...(updated && { update: arrayOf(updated) }),
      remove: ids,
      ...(isOrdered(member) && { order: ids }),
    };
    return { anyOf: [whole, { ...objectOf(lists, []), description: 'Changes these members, and leaves the others.' }] };
  }
}

/** Says each default in words. Generators take a property that has a `default` for one that must be given. */
export function withoutDefaults({ default: value, ...schema }: Schema): Schema {
  const { description, items, properties } = schema as { description?: string; items?: Schema; properties?: object };
  if (value !== undefined) schema.description = `${description ?? ''} \`${JSON.stringify(value)}\` by default.`.trim();
  if (items) schema.items = withoutDefaults(items);
  if (properties)
    schema.properties = Object.fromEntries(
      Object.entries(properties).map(([name, property]) => [name, withoutDefaults(property as Schema)]),
    );
  return schema;
}
