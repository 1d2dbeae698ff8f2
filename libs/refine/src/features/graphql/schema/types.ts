import {
  GraphQLBoolean,
  type GraphQLEnumValueConfigMap,
  GraphQLEnumType,
  type GraphQLFieldConfigMap,
  type GraphQLInputFieldConfigMap,
  GraphQLInputObjectType,
  GraphQLList,
  type GraphQLNamedType,
  GraphQLNonNull,
  type GraphQLNullableType,
  GraphQLObjectType,
} from 'graphql';
import { isOverdue } from '../../../contract/pacing.js';
import type { Relation, Resource } from '../../../contract/resource.js';
import { remember } from '../../../contract/values.js';
import type { Subject } from '../../core-api.js';
import type { Paced } from '../paced.js';
import type { Members } from './members.js';
import { addField, pascalCase } from './names.js';
import type { TypeNames } from './type-names.js';

export type OutputFields = GraphQLFieldConfigMap<unknown, unknown>;
export type InputFields = GraphQLInputFieldConfigMap;

/** Tells one type from all others, and says what it would like to be called. */
export interface TypeKey {
  /** Absent for a type that belongs to nothing of the app's. */
  readonly owner?: unknown;
  readonly role: string;
  readonly name: string;
}

/** The key of a type that is the same in every app. */
export function shared(name: string): TypeKey {
  return { role: name, name };
}

/** `[T!]` */
export function listOf<T extends GraphQLNullableType>(type: T): GraphQLList<GraphQLNonNull<T>> {
  return new GraphQLList(new GraphQLNonNull(type));
}

/** `T!` */
export function required<T extends GraphQLNullableType>(type: T): GraphQLNonNull<T> {
  return new GraphQLNonNull(type);
}

/** GraphQL has no empty types. */
const PLACEHOLDER = { _empty: { type: GraphQLBoolean, description: 'There is nothing else here for this caller.' } };

/** The named types of one caller's schema. Each is made when something first refers to it. */
export class Types {
  readonly #byName = new Map<string, GraphQLNamedType>();
  readonly #unfinished: (GraphQLObjectType | GraphQLInputObjectType)[] = [];

  constructor(
    readonly members: Members,
    private readonly names: TypeNames,
  ) {}

  /** The key of one of a resource's types. What a relation cuts down to some of its fields has types of its own. */
  keyOf({ resource, via }: Subject, role: string, name = this.stemOf({ resource, via }) + role): TypeKey {
    return { owner: via?.shows ? via : resource, role, name };
  }

  stemOf({ resource, via }: { resource: Resource; via?: Relation }): string {
    return via?.shows ? `${this.names.stemOf(via.owner)}${pascalCase(via.name)}Item` : this.names.stemOf(resource);
  }

  named<T extends GraphQLNamedType>({ owner, role, name: wanted }: TypeKey, make: (name: string) => T): T {
    const name = this.names.nameOf(owner, role, wanted);
    return remember(this.#byName, name, () => make(name)) as T;
  }

  object(key: TypeKey, fields: () => OutputFields, description?: string): GraphQLObjectType {
    return this.named(key, (name) =>
      this.#later(new GraphQLObjectType({ name, description, fields: () => orPlaceholder(fields()) })),
    );
  }

  input(key: TypeKey, fields: () => InputFields, description?: string): GraphQLInputObjectType {
    return this.named(key, (name) =>
      this.#later(new GraphQLInputObjectType({ name, description, fields: () => orPlaceholder(fields()) })),
    );
  }

  /** Its values are the API's own words. A variable may give one as it is, such as `author.name` for `author_name`. */
  words(key: TypeKey, words: () => readonly string[]): GraphQLEnumType {
    return this.named(key, (name) => {
      const values: GraphQLEnumValueConfigMap = {};
      for (const word of words())
        addField(values, word.replace(/^(true|false|null)$/, '$1_').replace('._', '_'), { value: word });
      return new GraphQLEnumType({ name, values, extensions: { takesAnyText: true } });
    });
  }

  /** Makes the fields of every type so far, and of those that they refer to. A schema would make them all in one go. */
  *finish(): Paced<void> {
    for (const type of this.#unfinished) {
      if (isOverdue()) yield;
      type.getFields();
    }
  }

  #later<T extends GraphQLObjectType | GraphQLInputObjectType>(type: T): T {
    this.#unfinished.push(type);
    return type;
  }
}

function orPlaceholder<T extends object>(fields: T): T | typeof PLACEHOLDER {
  return Object.keys(fields).length > 0 ? fields : PLACEHOLDER;
}
