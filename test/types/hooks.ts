// Never run: `npm run typecheck` fails if a line under @ts-expect-error compiles, or if any other does not.
/* oxlint-disable typescript/ban-ts-comment -- each line shows its own mistake */
import { defineEntity, type InferEntity, p } from '@mikro-orm/core';
import {
  Action,
  type ActionContext,
  type ContextOf,
  type CreateContext,
  type DeleteContext,
  type HookContext,
  type OutputList,
  type OutputRecord,
  type ReadContext,
  RefineHooks,
  type ResourceHooks,
  type UpdateContext,
} from 'nestjs-refine';
import { Author, Post, type Stamped, type Tag } from './entities.js';

@RefineHooks(Post)
export class Right implements ResourceHooks<Post> {
  constructor(private readonly tags: Tag[]) {}
  beforeCreate(_: CreateContext<Post>): void {}
  afterCreate(_: HookContext): void {}
  afterDelete(): void {}
  aroundCreate(_: CreateContext<Post>, next: () => Promise<{ id: number }>): Promise<{ id: number }> {
    return next();
  }
  afterRead(_: HookContext & { data: OutputRecord }): void {}
  afterList(_: HookContext & OutputList): void {}
  aroundList(_: HookContext, next: () => Promise<OutputList>): Promise<OutputList> {
    return next();
  }
  @Action() publish(_: ActionContext<Post, { note: string }>): void {}
  helper(tag: Tag): boolean {
    return this.tags.includes(tag);
  }
}

// Hooks may be written for a base class, or for any entity.
@RefineHooks(Post)
export class OfBase {
  beforeCreate(_: CreateContext<Stamped>): void {}
  afterUpdate(_: ContextOf<Stamped, 'afterUpdate'>): void {}
  beforeList(_: ReadContext<Stamped>): void {}
  afterList(_: ContextOf<Stamped, 'afterList'>): void {}
  beforeDelete(_: DeleteContext<unknown>): void {}
  beforeUpdate(_: UpdateContext<unknown>): void {}
  beforeRead(_: ReadContext<unknown>): void {}
  @Action() touch(_: ActionContext<Stamped>): void {}
}

class Logging<T> {
  beforeUpdate(_: UpdateContext<T>): void {}
}
@RefineHooks(Post)
export class Inherited extends Logging<Post> {}

const Note = defineEntity({ name: 'Note', properties: { id: p.integer().primary(), title: p.string() } });
@RefineHooks(Note)
export class OfSchema extends Logging<InferEntity<typeof Note>> {}

// @ts-expect-error
@RefineHooks(Post)
export class WrongCreate {
  beforeCreate(_: CreateContext<Tag>): void {}
}

// @ts-expect-error
@RefineHooks(Post)
export class WrongList {
  beforeList(_: ReadContext<Tag>): void {}
}

// @ts-expect-error
@RefineHooks(Post)
export class WrongRead {
  afterRead(_: ContextOf<Tag, 'afterRead'>): void {}
}

// @ts-expect-error
@RefineHooks(Post)
export class WrongBatch {
  beforeCreateMany(_: ContextOf<Tag, 'beforeCreateMany'>): void {}
}

// @ts-expect-error
@RefineHooks(Post)
export class WrongAction {
  @Action() rename(_: ActionContext<Tag>): void {}
}

// @ts-expect-error
@RefineHooks(Note)
export class WrongParent extends Logging<Tag> {}

// @ts-expect-error A create has no `previous`.
@RefineHooks(Post)
export class WrongKind {
  beforeCreate(_: UpdateContext<Post>): void {}
}

@RefineHooks(Author)
export class Masks implements ResourceHooks<Author> {
  afterRead({ data }: ContextOf<Author, 'afterRead'>): void {
    data.name = null;
    delete data.posts;
    // The option `naming` may have renamed them.
    data.created_at = data.avatar_url_path = data.AvatarUrlPath = data.avatarUrlPath = null;
    (data as OutputRecord).initials = 'AL';
    // @ts-expect-error
    data.titel = null;
    // @ts-expect-error
    data.craeted_at = null;
  }

  afterList({ data }: ContextOf<Author, 'afterList'>): void {
    // @ts-expect-error
    for (const author of data) delete author.nme;
  }
}

export const around: ResourceHooks<Post> = {
  aroundRead: async (_, next) => ({ ...(await next()), words: 5 }),
  // @ts-expect-error
  aroundList: async (_, next) => ({ data: (await next()).data.filter((post) => post.titel) }),
};
