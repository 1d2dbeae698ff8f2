// The entities of the type tests. They refer to each other, and their decorators refer to them.
import { Collection, type LazyRef, type Opt, type Ref, type Rel } from '@mikro-orm/core';
import { anyOf, anyoneWhere, hasRole, isOwner, RefineField, RefineResource, Relation, where } from 'nestjs-refine';

export class Stamped {
  id!: number;
  createdAt!: Opt<Date>;
}

export class Author extends Stamped {
  name!: string;
  avatarURLPath?: string;
  @RefineField({ read: anyOf(isOwner('id'), hasRole('hr')), write: ({ record }) => record.name !== '' })
  salary!: string;
  @Relation({ fields: ['title'] }) posts = new Collection<Post>(this);
}

export class Tag {
  id!: number;
  label!: string;
}

@RefineResource({ access: { read: anyOf(anyoneWhere({ published: true }), isOwner('author')) } })
export class Post extends Stamped {
  title!: string;
  views!: Opt<number>;
  size!: bigint;
  published!: boolean;
  status!: 'draft' | 'sent';
  scores!: number[];
  links!: { url: string }[];
  free!: Record<string, unknown>;
  @Relation({ fields: ['id', 'name'] }) author!: Ref<Author>;
  @Relation({ fields: ['name'] }) editor?: Rel<Author> | null;
  @Relation({ fields: ['name'] }) reviewer?: LazyRef<Author>;
  @Relation({ fields: ['label'], link: where({ label: 'open' }) }) tags = new Collection<Tag>(this);
}

export class Rental {
  id!: number;
  returnDate?: Date | null;
}
