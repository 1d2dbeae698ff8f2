import { Injectable } from '@nestjs/common';
import type { ActionOptions } from '../contract/hooks.js';
import type {
  AnyEntity,
  EntityDefinition,
  FieldOptions,
  FilterableOptions,
  RelationOptions,
  ResourceOptions,
} from '../contract/resource-options.js';
import { type Class, remember } from '../contract/values.js';
import {
  declaredActions,
  declaredHooks,
  declaredResources,
  declareProperty,
  type PropertyDeclaration,
} from './declarations.js';

/**
 * Serves an entity as a resource.
 *
 * @example
 * ```ts
 * @Entity()
 * @RefineResource({ defaultSort: '-id' }) // GET /posts, POST /posts, PATCH /posts/1 …
 * export class Post {}
 * ```
 */
export function RefineResource<T extends object>(
  options: ResourceOptions<NoInfer<T>> = {},
): (entity: Class<T>) => void {
  return (entity) => void defineResource(entity, options);
}

/**
 * Does what `@RefineResource` does, for an entity that cannot take decorators.
 *
 * @example
 * ```ts
 * defineResource(Tag, { filterable: ['name'], relations: { posts: true } });
 * ```
 */
export function defineResource<T extends object>(
  entity: Class<T>,
  options?: ResourceOptions<NoInfer<T>>,
): abstract new (...args: never[]) => T;
/** The same for a schema from `defineEntity`. */
export function defineResource<E extends AnyEntity>(entity: E, options?: ResourceOptions<NoInfer<EntityOf<E>>>): E;
export function defineResource(entity: AnyEntity, options: object = {}): AnyEntity {
  declaredResources.set(entity, options);
  return entity;
}

type EntityOf<E> = E extends { '~entity': infer T } ? T : E extends EntityDefinition<infer T> ? T : unknown;

/**
 * Lets callers filter by a property. On a relation, it opens the target's own filterable fields.
 *
 * @example
 * ```ts
 * @Filterable() views!: number; // ?filter[views][gt]=30
 * ```
 */
export function Filterable(options: FilterableOptions = {}): PropertyDecorator {
  return recording({ filterable: options });
}

/**
 * Lets callers sort by a property. On a to-one relation, it opens the target's own sortable fields.
 *
 * @example
 * ```ts
 * @Sortable() title!: string; // ?sort=-title
 * ```
 */
export function Sortable(): PropertyDecorator {
  return recording({ sortable: true });
}

/**
 * Adds a property to the search. On a relation, it adds the target's own searchable fields.
 *
 * @example
 * ```ts
 * @Searchable() title!: string; // ?q=two+words
 * ```
 */
export function Searchable(): PropertyDecorator {
  return recording({ searchable: true });
}

/**
 * Opens a relation to includes, nested routes and writes.
 *
 * @example
 * ```ts
 * @ManyToMany(() => Tag) @Relation({ maxItems: 5 }) // ?include=tags
 * tags = new Collection<Tag>(this);
 * ```
 */
export function Relation(options: RelationOptions = {}): PropertyDecorator {
  return recording({ relation: options });
}

/**
 * Says how a property is named, shown and written.
 *
 * @example
 * ```ts
 * @RefineField({ read: hasRole('admin'), immutable: true }) salary!: string;
 * ```
 */
export function RefineField<T = unknown>(options: FieldOptions<T> = {}): PropertyDecorator {
  return recording(options as FieldOptions);
}

/**
 * Marks a provider that holds a resource's hooks and actions. List it in a module's `providers`.
 *
 * @example
 * ```ts
 * @RefineHooks(Post)
 * export class PostHooks implements ResourceHooks<Post> {
 *   beforeCreate({ input }: CreateContext<Post>) { input.slug ??= slugify(input.title); }
 * }
 * ```
 */
export function RefineHooks(entity: AnyEntity): ClassDecorator {
  return (provider) => {
    declaredHooks.set(provider as unknown as Class, entity);
    Injectable()(provider);
  };
}

/**
 * Serves a method of a `@RefineHooks` provider as a route.
 *
 * @example
 * ```ts
 * @Action({ access: hasRole('editor') }) // POST /posts/1/actions/publish
 * publish({ record }: ActionContext<Post>) { record.published = true; }
 * ```
 */
export function Action<T = unknown>(options: ActionOptions<T> = {}): MethodDecorator {
  return (prototype, method) => {
    remember(declaredActions, prototype.constructor, () => new Map<string, ActionOptions>()).set(
      String(method),
      options as ActionOptions,
    );
  };
}

function recording(declaration: PropertyDeclaration): PropertyDecorator {
  return (prototype, property) => declareProperty(prototype.constructor, String(property), declaration);
}
