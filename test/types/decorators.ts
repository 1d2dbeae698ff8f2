// Never run: `npm run typecheck` fails if a line under @ts-expect-error compiles, or if any other does not.
/* oxlint-disable typescript/ban-ts-comment -- each line shows its own mistake */
import { Collection, type LazyRef, type Ref } from '@mikro-orm/core';
import { applyDecorators } from '@nestjs/common';
import {
  Action,
  type ActionContext,
  allOf,
  anyOf,
  anyoneWhere,
  defineResource,
  hasRole,
  isOwner,
  RefineField,
  RefineHooks,
  Relation,
  type Rule,
  where,
  withReason,
} from 'nestjs-refine';
import { type Author, Post, Rental, type Stamped, type Tag } from './entities.js';

const staff = anyOf(hasRole('admin'), hasRole('editor'));
const recent: Rule<Stamped> = where({ createdAt: { gt: '2020-01-01' } });

export class Fields {
  id!: number;
  owner!: string;
  @RefineField({ read: isOwner('owner'), write: staff }) right!: string;
  @RefineField({ read: ({ user }) => ({ owner: String(user.sub) }) }) byHand!: string;
  @RefineField() plain!: string;
  // @ts-expect-error
  @RefineField({ read: isOwner('ownr') }) wrong!: string;
  // @ts-expect-error
  @RefineField({ write: anyOf(staff, withReason(where({ ownr: 'a' }), 'No')) }) nested!: string;
  // @ts-expect-error
  @RefineField({ write: ({ record }) => record.ownr === 'a' }) inRecord!: string;
  // @ts-expect-error
  @RefineField({ read: () => ({ owner: 'a', ownr: 'a' }) }) returned!: string;
  // @ts-expect-error
  @RefineField({ raed: staff, write: staff }) option!: string;

  // @ts-expect-error
  @RefineField({ read: isOwner('ownr') })
  get computed(): string {
    return '';
  }
}

export class Relations {
  id!: number;
  @Relation() plain!: Ref<Tag>;
  @Relation({ fields: 'all', link: where<Tag>({ label: 'a' }) }) all!: Ref<Tag>;
  // With `mapToPk`, the type does not tell the target.
  @Relation({ fields: ['label'] }) tagId!: number;
  // @ts-expect-error
  @Relation({ fields: ['lable'] }) tags = new Collection<Tag>(this);
  // @ts-expect-error
  @Relation({ fields: ['lable'] }) reference?: Ref<Tag> | null;
  // @ts-expect-error
  @Relation({ fields: ['lable'] }) lazy!: LazyRef<Tag>;
  // @ts-expect-error
  @Relation({ fields: ['label', 'lable'] }) direct!: Tag;
  // @ts-expect-error
  @Relation({ link: isOwner('nme') }) author!: Ref<Author>;
  // @ts-expect-error
  @Relation({ link: () => ({ name: 'a', nme: 'a' }) }) editor!: Ref<Author>;
}

defineResource(Post, { relations: { tags: { fields: ['label'], link: where({ label: 'a' }) }, author: true } });
// @ts-expect-error
defineResource(Post, { relations: { tags: { fields: ['lable'] } } });
// @ts-expect-error
defineResource(Post, { relations: { tags: { link: where({ title: 'a' }) } } });
// @ts-expect-error
defineResource(Post, { fields: { title: { read: isOwner('autor') } } });

@RefineHooks(Post)
export class PostActions {
  @Action({ access: allOf(staff, recent, where({ title: 'a' }), ({ record }) => record.views > 1) })
  right(_: ActionContext<Post, { note: string }>): void {}
  @Action({ access: recent }) ofParent(_: ActionContext<Post>): void {}
  @Action({ on: 'collection', access: staff }) untyped(_: ActionContext): void {}
  @Action({ access: where({ title: 'a' }) }) bare(): void {}
  @Action() partial(_: { record: Post }): void {}
  // @ts-expect-error
  @Action({ access: where({ titel: 1 }) }) wrong(_: ActionContext<Post>): void {}
  // @ts-expect-error
  @Action({ access: anyoneWhere({ titel: 1 }) }) async withInput(_: ActionContext<Post, { a: 1 }>): Promise<void> {}
  // @ts-expect-error
  @Action({ access: anyOf(staff, withReason(isOwner('autor'), 'No')) }) nested(_: ActionContext<Post>): void {}
  // @ts-expect-error
  @Action({ access: () => ({ title: 'x', viewz: 1 }) }) returned(_: ActionContext<Post>): void {}
  // @ts-expect-error
  @Action({ access: anyOf(staff, where<Tag>({ label: 'a' })) }) ofTags(_: ActionContext<Post>): void {}
}

@RefineHooks(Rental)
export class RentalActions {
  @Action({ access: anyOf(hasRole('m'), where<Rental>({ returnDate: null })) })
  giveBack(_: ActionContext<Rental>): void {}
  @Action({ access: anyOf(hasRole('m'), where<Rental>({ returnDate: null })) })
  remind(): void {}
}

// An app may make decorators of its own.
export const Private = (): PropertyDecorator => RefineField({ read: isOwner('owner') });
export const Secret = applyDecorators(RefineField({ read: isOwner('owner') }), Relation({ fields: ['name'] }));
export const Shown = (): PropertyDecorator => Relation({ fields: ['name'] });
export const Owned = (): MethodDecorator => Action({ access: isOwner('owner') });
export const Staffed = applyDecorators(Action({ access: where({ title: 'a' }) }), RefineHooks(Post));
export const OfPosts = (): ClassDecorator => RefineHooks(Post);

// A base class names the subclass that has the property.
export class Base {
  @RefineField<Post>({ read: isOwner('author') }) note!: string;
}
