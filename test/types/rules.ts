// Never run: `npm run typecheck` fails if a line under @ts-expect-error compiles, or if any other does not.
/* oxlint-disable typescript/ban-ts-comment -- each line shows its own mistake */
import { defineEntity, p } from '@mikro-orm/core';
import {
  type AccessRules,
  allOf,
  anyOf,
  defineResource,
  hasRole,
  isOwner,
  RefineResource,
  type ResourceOptions,
  type Rule,
  where,
  type Where,
  withReason,
} from 'nestjs-refine';
import { type Author, Post, Rental } from './entities.js';

declare const author: Author;
declare const key: string;
declare const popular: Where<Post>;

export function returnedConditions(): void {
  defineResource(Post, { access: ({ user }) => ({ title: 'x', author: user.sub }) });
  defineResource(Post, { access: { read: ({ roles }) => roles.length > 0 || { or: [{ views: 1 }, { title: 'x' }] } } });
  defineResource(Post, {
    access: { read: async () => ({ tags: { some: { label: 'a' } }, free: { any: { key: 1 } } }) },
  });
  defineResource(Post, {
    access: { read: () => popular, write: () => ({ ...popular, createdAt: { lt: new Date() } }) },
  });
  defineResource(Post, { access: { read: () => ({ [key]: 1 }), write: ({ record }) => ({ author: record.author }) } });
  defineResource(Post, { access: { read: () => ({ author: { id: author.id }, status: { in: ['draft'] } }) } });
  // @ts-expect-error
  defineResource(Post, { access: { read: () => ({ title: 'x', viewz: 1 }) } });
  // @ts-expect-error
  defineResource(Post, { access: ({ user }) => ({ author: user.sub, viewz: 1 }) });
  // @ts-expect-error
  defineResource(Post, { access: { read: async ({ user }) => ({ author: user.sub, viewz: 1 }) } });
  // @ts-expect-error
  defineResource(Post, {
    access: { read: ({ roles }) => (roles.length > 0 ? { title: 'x' } : { views: 1, viewz: 1 }) },
  });
  // @ts-expect-error
  defineResource(Post, { access: { read: () => ({ or: [{ views: 1 }, { title: 'x', viewz: 1 }] }) } });
  // @ts-expect-error
  defineResource(Post, { access: { read: () => ({ author: { name: 'x', nme: 1 } }) } });
  // @ts-expect-error
  defineResource(Post, { access: { read: () => ({ views: { gt: 1, contains: '1' } }) } });
  // @ts-expect-error
  defineResource(Post, { access: { update: { before: hasRole('a'), after: () => ({ title: 'x', viewz: 1 }) } } });
  // @ts-expect-error
  defineResource(Post, { access: anyOf(hasRole('a'), () => ({ title: 'x', viewz: 1 })) });
  // @ts-expect-error
  defineResource(Post, { access: allOf(hasRole('a'), async ({ user }) => ({ author: user.sub, viewz: 1 })) });
  // @ts-expect-error
  defineResource(Post, { access: anyOf(withReason(({ user }) => ({ author: user.sub, viewz: 1 }), 'No')) });
  // @ts-expect-error
  defineResource(Post, { access: anyOf(allOf(isOwner('autor'))) });
  // @ts-expect-error
  defineResource(Post, { owner: { field: 'author', bypass: () => ({ title: 'x', viewz: 1 }) } });
  // @ts-expect-error
  defineResource(Post, { fields: { title: { read: () => ({ title: 'x', viewz: 1 }) } } });
  // @ts-expect-error
  defineResource(Post, { scopes: { hot: { where: ({ text }) => ({ title: String(text), viewz: 1 }) } } });
}

// @ts-expect-error
@RefineResource({ access: { read: () => ({ title: 'x', viewz: 1 }) } })
export class Decorated {
  title!: string;
}

const Note = defineEntity({ name: 'Note', properties: { id: p.integer().primary(), title: p.string() } });
defineResource(Note, { access: ({ user }) => ({ title: String(user.sub) }) });
// @ts-expect-error
defineResource(Note, { access: () => ({ title: 'x', viewz: 1 }) });

// Typed and untyped rules combine, in a constant too.
const open = anyOf(hasRole('m'), where<Rental>({ returnDate: null }));
const typed: Rule<Rental> = allOf(open, withReason(where<Rental>({ returnDate: null }), 'It is back'));
const several: Rule[] = [open, isOwner('id')];
defineResource(Rental, { access: { read: open, write: typed, purge: anyOf(...several, typed) } });
defineResource(Rental, { access: anyOf<Rental>(open, ({ record }) => record.returnDate === null) });
// @ts-expect-error
defineResource(Post, { access: anyOf(hasRole('m'), typed) });
// @ts-expect-error
anyOf(hasRole);

// An app may write helpers for any entity.
export function orAdmin<T>(rule: Rule<T>): Rule<T> {
  return anyOf(rule, hasRole('admin'), withReason(rule, 'No'), ({ user }) => user.root === true);
}

export function serve<T extends object>(
  entity: new () => T,
  options: ResourceOptions<T>,
  rule: Rule<T>,
  access: AccessRules<T>,
): void {
  defineResource(entity, options);
  defineResource(entity, { ...options, pageSize: 5, access });
  defineResource(entity, { access: { read: rule, write: hasRole('admin'), purge: ({ user }) => user.root === true } });
  RefineResource<T>(options)(entity);
}
