import { Collection } from '@mikro-orm/core';
import {
  Entity,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryKey,
  Property,
  Unique,
} from '@mikro-orm/decorators/legacy';
import { Exclude } from 'class-transformer';
import {
  Action,
  type ActionContext,
  anyOf,
  anyone,
  anyoneWhere,
  type ContextOf,
  hasRole,
  isOwner,
  nobody,
  ownerFromJwt,
  type ReadContext,
  RefineField,
  RefineHooks,
  RefineResource,
  Relation,
  signedIn,
} from 'nestjs-refine';
import { HAS_PIVOT } from './model.js';

const text = () => ({ type: 'string', nullable: true }) as const;
const integer = () => ({ type: 'integer', nullable: true }) as const;
const flag = () => ({ type: 'boolean', default: false }) as const;
const moment = () => ({ type: 'datetime', nullable: true }) as const;
const pivoted = (decorator) => (HAS_PIVOT ? decorator : () => {});

@Entity()
@RefineResource({
  searchable: ['name', 'rating'],
  access: {
    audit: signedIn,
    read: anyOf(anyoneWhere({ listed: true }), isOwner('id')),
    create: signedIn,
    update: isOwner('id'),
  },
})
export class Member {
  @PrimaryKey() id!: number;
  @Property(text()) name?: string;
  @Property(flag()) listed!: boolean;
  @Property(integer()) @RefineField({ read: isOwner('id') }) salary?: number;
  @Property(text()) @RefineField({ read: hasRole('admin') }) rating?: string;
  @Property(text()) @RefineField({ groups: ['admin'] }) memo?: string;
  @Property(text()) @RefineField({ writeOnly: true }) pin?: string;
  @Property(text()) @Exclude() password?: string;
  @Property({ ...text(), hidden: true }) token?: string;
  @Property({ type: 'integer', version: true }) version!: number;
  @ManyToOne(() => Member, { nullable: true }) @RefineField({ read: isOwner('id') }) mentor?: Member;
  @OneToOne(() => Profile, 'member', { nullable: true }) profile?: object;
  @OneToMany(() => Post, 'author') posts = new Collection<Post>(this);
  @OneToMany(() => Post, 'reviewer') reviewed = new Collection<Post>(this);
  @OneToMany(() => Member, 'mentor') mentees = new Collection<Member>(this);
  @pivoted(ManyToMany({ entity: () => Tag, pivotEntity: () => Interest })) interests?: Collection<Tag>;
}

@Entity()
@RefineResource({
  searchable: ['name'],
  access: { audit: signedIn, read: anyoneWhere({ open: true }), update: signedIn },
})
export class Profile {
  @PrimaryKey() id!: number;
  @Property(text()) name?: string;
  @Property(flag()) open!: boolean;
  // A unique value tells that it is taken, so callers do not get to try this one.
  @OneToOne(() => Member, { nullable: true }) @RefineField({ immutable: true }) member?: Member;
}

@Entity()
@RefineResource({
  searchable: ['name'],
  access: { audit: signedIn, read: anyoneWhere({ secret: false }), write: signedIn, delete: nobody },
})
export class Tag {
  @PrimaryKey() id!: number;
  @Property(text()) name?: string;
  @Property(flag()) secret!: boolean;
  @ManyToMany(() => Post, 'tags') posts = new Collection<Post>(this);
  @pivoted(ManyToMany(() => Member, 'interests')) fans?: Collection<Member>;
}

/** A link between a member and a tag, which may be hidden where both of them are not. */
@pivoted(Entity())
@RefineResource({
  softDelete: true,
  searchable: ['name'],
  access: { audit: signedIn, read: anyoneWhere({ shared: true }), write: signedIn },
})
export class Interest {
  @PrimaryKey() id!: number;
  @Property(text()) name?: string;
  @Property({ type: 'boolean', default: true }) shared!: boolean;
  @Property(moment()) deletedAt?: Date;
  @ManyToOne(() => Member) member!: Member;
  @ManyToOne(() => Tag) tag!: Tag;
}

/** Its rules hide nothing. Its hooks do. */
@Entity()
@RefineResource({
  searchable: ['name'],
  filterable: ['name', 'withdrawn', 'posts'],
  sortable: ['name', 'withdrawn'],
  access: { audit: signedIn, read: anyone, write: signedIn, delete: nobody },
})
export class Source {
  @PrimaryKey() id!: number;
  @Property(text()) name?: string;
  @Property(flag()) withdrawn!: boolean;
  @Property(text()) @RefineField({ readOnly: true }) phone?: string;
  @OneToMany(() => Post, 'source') posts = new Collection<Post>(this);
}

@Entity()
@RefineResource({
  softDelete: true,
  searchable: ['name'],
  scopes: { tagged: { where: { tags: { name: 'a' } }, sort: 'author.name', include: ['comments'] } },
  access: {
    audit: signedIn,
    read: anyOf(anyoneWhere({ published: true }), isOwner('author')),
    list: anyoneWhere({ views: { ne: 3 } }),
    write: isOwner('author'),
  },
})
export class Post {
  @PrimaryKey() id!: number;
  @Property(text()) name?: string;
  @Property(integer()) views?: number;
  @Property(flag()) published!: boolean;
  @Property(text()) @RefineField({ read: isOwner('author') }) aside?: string;
  @Property(text()) @RefineField({ file: true }) cover?: string;
  @Property(text()) @RefineField({ file: true, read: isOwner('author') }) sketch?: string;
  @Property(moment()) deletedAt?: Date;
  @ManyToOne(() => Member, { nullable: true }) author?: Member;
  @ManyToOne(() => Member, { nullable: true }) @RefineField({ read: hasRole('admin') }) reviewer?: Member;
  @ManyToOne(() => Source, { nullable: true }) source?: Source;
  @ManyToMany(() => Tag) @Relation({ maxItems: 4 }) tags = new Collection<Tag>(this);
  @OneToMany(() => Comment, 'post') @Relation({ nested: true }) comments = new Collection<Comment>(this);
}

@Entity()
@RefineResource({
  searchable: ['name'],
  access: {
    audit: signedIn,
    read: anyOf(anyoneWhere({ approved: true }), isOwner('author')),
    write: ({ user, record }) => record.author?.id === user.sub,
  },
})
export class Comment {
  @PrimaryKey() id!: number;
  @Property(text()) name?: string;
  @Property(flag()) approved!: boolean;
  @ManyToOne(() => Member, { nullable: true }) author?: Member;
  @ManyToOne(() => Post, { nullable: true }) post?: Post;
}

@Entity()
@Unique({ properties: ['org', 'code'] })
@RefineResource({
  softDelete: true,
  searchable: ['name'],
  access: { read: signedIn, write: signedIn, audit: signedIn },
  owner: { field: 'org', from: ownerFromJwt('org') },
})
export class Project {
  @PrimaryKey() id!: number;
  @Property(text()) name?: string;
  @Property(text()) code?: string;
  @Property({ type: 'integer' }) org!: number;
  @Property(text()) @RefineField({ file: true }) plan?: string;
  @Property(moment()) deletedAt?: Date;
  @ManyToOne(() => Project, { nullable: true }) parent?: Project;
  @OneToMany(() => Project, 'parent') children = new Collection<Project>(this);
  @OneToMany(() => Task, 'project', { orphanRemoval: true })
  @Relation({ nested: true })
  tasks = new Collection<Task>(this);
}

@Entity()
@RefineResource({
  searchable: ['name'],
  access: { read: signedIn, write: signedIn, audit: signedIn },
  owner: { field: 'project.org', from: ownerFromJwt('org') },
})
export class Task {
  @PrimaryKey() id!: number;
  @Property(text()) name?: string;
  @ManyToOne(() => Project) project!: Project;
  @ManyToOne(() => Post, { nullable: true }) @Relation({ nested: true }) post?: Post;
}

/** The database deletes it with its comment, and takes it off a task that is deleted. */
@Entity()
@RefineResource({
  searchable: ['name'],
  access: { audit: signedIn, read: anyOf(anyoneWhere({ shown: true }), isOwner('author')), write: isOwner('author') },
})
export class Reaction {
  @PrimaryKey() id!: number;
  @Property(text()) name?: string;
  @Property(flag()) shown!: boolean;
  @ManyToOne(() => Member, { nullable: true }) author?: Member;
  @ManyToOne(() => Comment, { nullable: true, deleteRule: 'cascade' }) comment?: Comment;
  @ManyToOne(() => Task, { nullable: true, deleteRule: 'set null' }) task?: Task;
}

/** Only the twin in the test of the OpenAPI document has it. */
@Entity()
@RefineResource({ softDelete: true, access: hasRole('admin') })
export class Ledger {
  @PrimaryKey() id!: number;
  @Property(text()) @RefineField({ file: true }) receipt?: string;
  @Property(moment()) deletedAt?: Date;
  @ManyToOne(() => Member, { nullable: true }) member?: Member;
}

@RefineHooks(Source)
export class SourceHooks {
  beforeList({ narrow }: ReadContext<Source>) {
    narrow({ withdrawn: false });
  }

  beforeRead(context: ReadContext<Source>) {
    this.beforeList(context);
  }

  afterList({ data }: ContextOf<Source, 'afterList'>) {
    for (const source of data) source.phone = 'withheld';
  }

  afterRead({ data }: ContextOf<Source, 'afterRead'>) {
    data.phone = 'withheld';
  }
}

@RefineHooks(Post)
export class PostActions {
  @Action()
  publish({ record }: ActionContext<Post>) {
    record.published = true;
  }

  /** It hands over entities that the caller may not read, and leaves the rest to the module. */
  @Action({ method: 'GET', access: signedIn })
  async writer({ record, em }: ActionContext<Post>) {
    return record.author ? em.findOne(Member, record.author.id, { cache: false }) : null;
  }

  @Action({ on: 'collection', access: signedIn })
  ping() {
    return 'pong';
  }
}

export const resources = [
  Member,
  Profile,
  Tag,
  Source,
  Post,
  Comment,
  Project,
  Task,
  Reaction,
  ...(HAS_PIVOT ? [Interest] : []),
];
