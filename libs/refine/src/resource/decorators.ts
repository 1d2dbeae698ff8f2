import { Injectable } from '@nestjs/common';
import type { ActionContext, ActionOptions, HookMethods } from '../contract/hooks.js';
import type { Checked } from '../contract/known-names.js';
import type {
  AnyEntity,
  EntityOf,
  FieldOptions,
  FilterableOptions,
  RelationOptions,
  ResourceOptions,
} from '../contract/resource-options.js';
import { type Class, remember } from '../contract/values.js';
import type { TargetOf } from '../contract/where.js';
import {
  declaredActions,
  declaredHooks,
  declaredResources,
  declareProperty,
  type PropertyDeclaration,
} from './declarations.js';

// The compiler infers the entity of a decorator's options from what the decorator stands on, through the parameters of
// the function that is returned. Their `| object` lets it stand anywhere else too.

/** The entity whose prototype a decorator is given. Nest's `applyDecorators` hides it behind `Function` or `Object`. */
// oxlint-disable-next-line no-wrapper-object-types -- it is the type that Nest gives
export type DecoratedEntity<T> = T extends Function ? unknown : keyof T extends keyof Object ? unknown : T;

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
export function RefineResource<T extends object, Given = unknown>(
  options?: Checked<ResourceOptions<T>, Given>,
): (entity: Class<T>) => void;
export function RefineResource(options: ResourceOptions = {}): (entity: Class) => void {
  return (entity) => void declaredResources.set(entity, options);
}

/**
 * Does what `@RefineResource` does, for an entity that cannot take decorators.
 *
 * @example
 * ```ts
 * defineResource(Tag, { filterable: ['name'], relations: { posts: true } });
 * ```
 */
export function defineResource<T extends object, Given = unknown>(
  entity: Class<T>,
  options?: Checked<ResourceOptions<T>, Given>,
): abstract new (...args: never[]) => T;
/** The same for a schema from `defineEntity`. */
export function defineResource<E extends AnyEntity, Given = unknown>(
  entity: E,
  options?: Checked<ResourceOptions<EntityOf<E>>, Given>,
): E;
export function defineResource(entity: AnyEntity, options: object = {}): AnyEntity {
  declaredResources.set(entity, options);
  return entity;
}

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
export function Relation<T = unknown, K extends string | symbol = string | symbol, Given = unknown>(
  options?: Checked<RelationOptions<TargetOf<T, K>>, Given>,
): (prototype: T | object, property: K) => void;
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
export function RefineField<T = unknown, Given = unknown>(
  options?: Checked<FieldOptions<DecoratedEntity<T>>, Given>,
): (prototype: T | object, property: string | symbol) => void;
export function RefineField(options: FieldOptions = {}): PropertyDecorator {
  return recording(options);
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
export function RefineHooks<E extends AnyEntity>(
  entity: E,
): <Provider>(provider: { prototype: Provider } & { prototype: NoInfer<HookMethods<EntityOf<E>, Provider>> }) => void;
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
export function Action<T = unknown, Given = unknown>(
  options?: Checked<ActionOptions<T>, Given>,
): (
  prototype: object,
  method: string | symbol,
  descriptor: { value?: (context: ActionContext<T, never>) => unknown } | object,
) => void;
export function Action(options: ActionOptions = {}): MethodDecorator {
  return (prototype, method) => {
    remember(declaredActions, prototype.constructor, () => new Map<string, ActionOptions>()).set(
      String(method),
      options,
    );
  };
}

function recording(declaration: PropertyDeclaration): PropertyDecorator {
  return (prototype, property) => declareProperty(prototype.constructor, String(property), declaration);
}
