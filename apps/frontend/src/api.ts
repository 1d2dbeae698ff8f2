// Written by `nestjs-refine types`. Run it again rather than edit this file.
/* eslint-disable */

export interface Api {
  accounts: AccountResource;
  authors: AuthorResource;
  categories: CategoryResource;
  comments: CommentResource;
  newsletters: NewsletterResource;
  notes: NoteResource;
  posts: PostResource;
  profiles: ProfileResource;
  tags: TagResource;
}

export interface Account {
  id: number;
  name: string;
  email: unknown;
  role: 'admin' | 'editor' | 'reader';
}

export interface AccountCreate {
  name: string;
  email: string;
  role?: 'admin' | 'editor' | 'reader';
  password?: string | null;
}

export interface AccountUpdate {
  name?: string;
  email?: string;
  role?: 'admin' | 'editor' | 'reader';
  password?: string | null;
}

export interface AccountResource {
  id: number;
  operations: 'list' | 'read' | 'count' | 'aggregate' | 'export' | 'create' | 'update' | 'delete' | 'createMany' | 'updateMany' | 'deleteMany' | 'import';
  read: Account;
  list: Account;
  lazy: {};
  create: AccountCreate;
  update: AccountUpdate;
  relations: {};
  filters: {
    id: Filter<number, RangeOperator>;
    email: Filter<string, TextOperator>;
    role: Filter<'admin' | 'editor' | 'reader', TextOperator2>;
  };
  sorts: 'id' | 'name';
  groups: 'id' | 'role';
  metrics: 'count' | `${'sum' | 'avg' | 'min' | 'max'}:${'id'}` | `${'min' | 'max'}:${'name'}`;
  scopes: {};
  preloads: {};
  actions: {};
}

export interface Author {
  id: number;
  name: string;
  email: string;
  avatar: string | null;
  profile: { id: number } | null;
}

export interface AuthorCreate {
  name: string;
  email: string;
  avatar?: string | null;
  profile?: Link<number> | null;
  posts?: Link<number>[];
}

export interface AuthorUpdate {
  name?: string;
  email?: string;
  avatar?: string | null;
  profile?: Link<number> | null;
  posts?: Link<number>[] | { add?: Link<number>[]; remove?: number[] };
}

export interface AuthorResource {
  id: number;
  operations: 'list' | 'read' | 'count' | 'aggregate' | 'export' | 'create' | 'update' | 'delete' | 'createMany' | 'updateMany' | 'deleteMany' | 'import';
  read: Author;
  list: Author;
  lazy: {};
  create: AuthorCreate;
  update: AuthorUpdate;
  relations: {
    profile: { target: ProfileResource; nullable: true; includable: true; parent: 'author' };
    posts: { target: PostResource; many: true; includable: true; parent: 'author' };
  };
  filters: {
    id: Filter<number, RangeOperator>;
    name: Filter<string, TextOperator>;
    email: Filter<string, TextOperator>;
    posts: Filter<number, RangeListOperator>;
    'posts._count': Filter<number, RangeOperator>;
  };
  sorts: 'id' | 'name' | 'posts._count';
  groups: 'id' | 'name' | 'email' | 'posts';
  metrics: 'count' | `${'sum' | 'avg' | 'min' | 'max'}:${'id'}` | `${'min' | 'max'}:${'name' | 'email' | 'avatar'}`;
  scopes: {};
  preloads: {};
  actions: {};
}

export interface Category {
  id: number;
  name: string;
  parent: { id: number } | null;
}

export interface CategoryCreate {
  name: string;
  parent?: Link<number> | null;
  children?: Link<number>[];
}

export interface CategoryUpdate {
  name?: string;
  parent?: Link<number> | null;
  children?: Link<number>[] | { add?: Link<number>[]; remove?: number[] };
}

export interface CategoryResource {
  id: number;
  operations: 'list' | 'read' | 'count' | 'aggregate' | 'export' | 'create' | 'update' | 'delete' | 'createMany' | 'updateMany' | 'deleteMany' | 'import';
  read: Category;
  list: Category;
  lazy: {};
  create: CategoryCreate;
  update: CategoryUpdate;
  relations: {
    parent: { target: CategoryResource; nullable: true; includable: true };
    children: { target: CategoryResource; many: true; includable: true; parent: 'parent' };
  };
  filters: {
    id: Filter<number, RangeOperator>;
    name: Filter<string, TextOperator>;
    parent: Filter<number | null, RangeOperator>;
    'children._count': Filter<number, RangeOperator>;
  };
  sorts: 'id' | 'name' | 'children._count';
  groups: 'id' | 'name' | 'parent';
  metrics: 'count' | `${'sum' | 'avg' | 'min' | 'max'}:${'id'}` | `${'min' | 'max'}:${'name'}`;
  scopes: {};
  preloads: {};
  actions: {};
}

export interface Comment {
  id: number;
  text: string;
  createdAt: string;
  post: { id: number };
}

export interface CommentCreate {
  text: string;
  post: Link<number>;
}

export interface CommentUpdate {
  text?: string;
}

export interface CommentResource {
  id: number;
  operations: 'list' | 'read' | 'count' | 'aggregate' | 'export' | 'create' | 'update' | 'delete' | 'createMany' | 'updateMany' | 'deleteMany' | 'import';
  read: Comment;
  list: Comment;
  lazy: {};
  create: CommentCreate;
  update: CommentUpdate;
  relations: {
    post: { target: PostResource; includable: true };
  };
  filters: {
    id: Filter<number, RangeOperator>;
    createdAt: Filter<string, RangeOperator, Date>;
    post: Filter<number, RangeOperator>;
  };
  sorts: 'id' | 'createdAt';
  groups: 'id' | 'createdAt' | 'post' | `${'createdAt'}:${'hour' | 'day' | 'week' | 'month' | 'quarter' | 'year'}`;
  metrics: 'count' | `${'sum' | 'avg' | 'min' | 'max'}:${'id'}` | `${'min' | 'max'}:${'text' | 'createdAt'}`;
  scopes: {};
  preloads: {};
  actions: {};
}

export interface Newsletter {
  id: number;
  name: string;
  sender: string;
  active: boolean;
  region: 'Americas' | 'Asia' | 'Europe';
  timeZone: 'America/New_York' | 'America/Los_Angeles' | 'America/Sao_Paulo' | 'Asia/Kolkata' | 'Asia/Singapore' | 'Asia/Tokyo' | 'Europe/London' | 'Europe/Paris' | 'Europe/Warsaw';
  settings: {
    smtp?: { host?: string | null; port?: number | null; secure?: boolean | null; [key: string]: unknown } | null;
    digest?: {
      frequency?: 'daily' | 'weekly' | 'monthly' | null;
      maxPosts?: number | null;
      [key: string]: unknown;
    } | null;
    [key: string]: unknown;
  } | null;
  version: number;
  category: { id: number } | null;
}

export interface NewsletterCreate {
  name: string;
  sender: string;
  active?: boolean;
  region: 'Americas' | 'Asia' | 'Europe';
  timeZone: 'America/New_York' | 'America/Los_Angeles' | 'America/Sao_Paulo' | 'Asia/Kolkata' | 'Asia/Singapore' | 'Asia/Tokyo' | 'Europe/London' | 'Europe/Paris' | 'Europe/Warsaw';
  settings?: {
    smtp?: { host?: string | null; port?: number | null; secure?: boolean | null; [key: string]: unknown } | null;
    digest?: {
      frequency?: 'daily' | 'weekly' | 'monthly' | null;
      maxPosts?: number | null;
      [key: string]: unknown;
    } | null;
    [key: string]: unknown;
  } | null;
  category?: Link<number> | null;
}

export interface NewsletterUpdate {
  name?: string;
  sender?: string;
  active?: boolean;
  region?: 'Americas' | 'Asia' | 'Europe';
  timeZone?: 'America/New_York' | 'America/Los_Angeles' | 'America/Sao_Paulo' | 'Asia/Kolkata' | 'Asia/Singapore' | 'Asia/Tokyo' | 'Europe/London' | 'Europe/Paris' | 'Europe/Warsaw';
  settings?: {
    smtp?: { host?: string | null; port?: number | null; secure?: boolean | null; [key: string]: unknown } | null;
    digest?: {
      frequency?: 'daily' | 'weekly' | 'monthly' | null;
      maxPosts?: number | null;
      [key: string]: unknown;
    } | null;
    [key: string]: unknown;
  } | null;
  version?: number;
  category?: Link<number> | null;
}

export interface NewsletterResource {
  id: number;
  operations: 'list' | 'read' | 'count' | 'aggregate' | 'export' | 'create' | 'update' | 'delete' | 'createMany' | 'updateMany' | 'deleteMany' | 'import';
  read: Newsletter;
  list: Newsletter;
  lazy: {};
  create: NewsletterCreate;
  update: NewsletterUpdate;
  relations: {
    category: { target: CategoryResource; nullable: true; includable: true };
  };
  filters: {
    id: Filter<number, RangeOperator>;
    name: Filter<string, TextOperator>;
    active: Filter<boolean, EqualityOperator>;
    region: Filter<'Americas' | 'Asia' | 'Europe', TextOperator2>;
    settings: Filter<string | number | boolean | null, TextListOperator>;
    [path: `settings.${string}`]: Filter<string | number | boolean | null, TextListOperator>;
    category: Filter<number | null, RangeOperator>;
  };
  sorts: 'id' | 'name';
  groups: 'id' | 'name' | 'active' | 'region' | `settings.${string}` | 'category';
  metrics: 'count' | `${'sum' | 'avg' | 'min' | 'max'}:${'id' | 'version'}` | `${'min' | 'max'}:${'name' | 'sender' | 'timeZone'}`;
  scopes: {};
  preloads: {};
  actions: {};
}

export interface Note {
  id: number;
  text: string;
  post: { id: number } | null;
  owner: { id: number };
}

export interface NoteCreate {
  text: string;
  post?: Link<number> | null;
}

export interface NoteUpdate {
  text?: string;
  post?: Link<number> | null;
}

export interface NoteResource {
  id: number;
  operations: 'list' | 'read' | 'count' | 'aggregate' | 'export' | 'create' | 'update' | 'delete' | 'createMany' | 'updateMany' | 'deleteMany' | 'import';
  read: Note;
  list: Note;
  lazy: {};
  create: NoteCreate;
  update: NoteUpdate;
  relations: {
    post: { target: PostResource; nullable: true; includable: true };
    owner: { target: AccountResource; includable: true };
  };
  filters: {
    id: Filter<number, RangeOperator>;
    post: Filter<number | null, RangeOperator>;
  };
  sorts: 'id';
  groups: 'id' | 'post';
  metrics: 'count' | `${'sum' | 'avg' | 'min' | 'max'}:${'id'}` | `${'min' | 'max'}:${'text'}`;
  scopes: {};
  preloads: {};
  actions: {};
}

export interface Post {
  id: number;
  createdAt: string;
  updatedAt: string;
  deletedAt: string | null;
  title: string;
  slug: string;
  content: string;
  status: 'draft' | 'review' | 'approved';
  published: boolean;
  views: number;
  author: { id: number };
  category: { id: number } | null;
}

export interface PostCreate {
  title: string;
  slug?: string;
  content?: string;
  status?: 'draft' | 'review' | 'approved';
  published?: boolean;
  author: Link<number>;
  category?: Link<number> | null;
  tags?: Link<number>[];
  comments?: Link<number>[];
}

export interface PostUpdate {
  title?: string;
  slug?: string;
  content?: string;
  status?: 'draft' | 'review' | 'approved';
  published?: boolean;
  author?: Link<number>;
  category?: Link<number> | null;
  tags?: Link<number>[] | { add?: Link<number>[]; remove?: number[] };
  comments?: Link<number>[] | { add?: Link<number>[]; remove?: number[] };
}

export interface PostResource {
  id: number;
  operations: 'list' | 'read' | 'count' | 'aggregate' | 'export' | 'create' | 'update' | 'delete' | 'createMany' | 'updateMany' | 'deleteMany' | 'import' | 'restore' | 'purge';
  read: Post;
  list: Post;
  lazy: {};
  create: PostCreate;
  update: PostUpdate;
  relations: {
    author: { target: AuthorResource; includable: true };
    category: { target: CategoryResource; nullable: true; includable: true };
    tags: { target: TagResource; many: true; includable: true };
    comments: { target: CommentResource; many: true; includable: true; parent: 'post' };
  };
  filters: {
    id: Filter<number, RangeOperator>;
    createdAt: Filter<string, RangeOperator, Date>;
    updatedAt: Filter<string, RangeOperator, Date>;
    title: Filter<string, TextOperator>;
    slug: Filter<string, TextOperator>;
    status: Filter<'draft' | 'review' | 'approved', TextOperator2>;
    published: Filter<boolean, EqualityOperator>;
    views: Filter<number, RangeOperator>;
    author: Filter<number, RangeOperator>;
    category: Filter<number | null, RangeOperator>;
    tags: Filter<number, RangeListOperator>;
    'tags._count': Filter<number, RangeOperator>;
    comments: Filter<number, RangeListOperator>;
    'comments._count': Filter<number, RangeOperator>;
  };
  sorts: 'id' | 'createdAt' | 'updatedAt' | 'title' | 'status' | 'views' | 'author' | 'category' | 'tags._count' | 'comments._count';
  groups: 'id' | 'createdAt' | 'updatedAt' | 'title' | 'slug' | 'status' | 'published' | 'views' | 'author' | 'category' | 'tags' | 'comments' | `${'createdAt' | 'updatedAt'}:${'hour' | 'day' | 'week' | 'month' | 'quarter' | 'year'}`;
  metrics: 'count' | `${'sum' | 'avg' | 'min' | 'max'}:${'id' | 'views'}` | `${'min' | 'max'}:${'createdAt' | 'updatedAt' | 'deletedAt' | 'title' | 'slug' | 'content'}`;
  scopes: {};
  preloads: {};
  actions: {
    publish: { on: 'record'; method: 'POST' };
  };
}

export interface Profile {
  id: number;
  bio: string;
  website: string | null;
  author: { id: number };
}

export interface ProfileCreate {
  bio: string;
  website?: string | null;
  author: Link<number>;
}

export interface ProfileUpdate {
  bio?: string;
  website?: string | null;
  author?: Link<number>;
}

export interface ProfileResource {
  id: number;
  operations: 'list' | 'read' | 'count' | 'aggregate' | 'export' | 'create' | 'update' | 'delete' | 'createMany' | 'updateMany' | 'deleteMany' | 'import';
  read: Profile;
  list: Profile;
  lazy: {};
  create: ProfileCreate;
  update: ProfileUpdate;
  relations: {
    author: { target: AuthorResource; includable: true };
  };
  filters: {
    id: Filter<number, RangeOperator>;
    author: Filter<number, RangeOperator>;
  };
  sorts: 'id';
  groups: 'id' | 'author';
  metrics: 'count' | `${'sum' | 'avg' | 'min' | 'max'}:${'id'}` | `${'min' | 'max'}:${'bio' | 'website'}`;
  scopes: {};
  preloads: {};
  actions: {};
}

export interface Tag {
  id: number;
  name: string;
}

export interface TagCreate {
  name: string;
}

export interface TagUpdate {
  name?: string;
}

export interface TagResource {
  id: number;
  operations: 'list' | 'read' | 'count' | 'aggregate' | 'export' | 'create' | 'update' | 'delete' | 'createMany' | 'updateMany' | 'deleteMany' | 'import';
  read: Tag;
  list: Tag;
  lazy: {};
  create: TagCreate;
  update: TagUpdate;
  relations: {};
  filters: {
    id: Filter<number, RangeOperator>;
    name: Filter<string, TextOperator>;
  };
  sorts: 'id' | 'name';
  groups: 'id' | 'name';
  metrics: 'count' | `${'sum' | 'avg' | 'min' | 'max'}:${'id'}` | `${'min' | 'max'}:${'name'}`;
  scopes: {};
  preloads: {};
  actions: {};
}

type Filter<Value, Operators, Also = never> = { value: Value; operators: Operators; also: Also };

type Link<Id> = Id | { id: Id };

type RangeOperator = 'eq' | 'ne' | 'eqs' | 'nes' | 'in' | 'nin' | 'null' | 'nnull' | 'lt' | 'gt' | 'lte' | 'gte' | 'between' | 'nbetween';

type TextOperator = 'eq' | 'ne' | 'eqs' | 'nes' | 'in' | 'nin' | 'null' | 'nnull' | 'lt' | 'gt' | 'lte' | 'gte' | 'between' | 'nbetween' | 'contains' | 'ncontains' | 'containss' | 'ncontainss' | 'startswith' | 'nstartswith' | 'startswiths' | 'nstartswiths' | 'endswith' | 'nendswith' | 'endswiths' | 'nendswiths' | 'containsi' | 'ieq';

type TextOperator2 = 'eq' | 'ne' | 'eqs' | 'nes' | 'in' | 'nin' | 'null' | 'nnull' | 'contains' | 'ncontains' | 'containss' | 'ncontainss' | 'startswith' | 'nstartswith' | 'startswiths' | 'nstartswiths' | 'endswith' | 'nendswith' | 'endswiths' | 'nendswiths' | 'containsi' | 'ieq';

type RangeListOperator = 'eq' | 'ne' | 'eqs' | 'nes' | 'in' | 'nin' | 'null' | 'nnull' | 'lt' | 'gt' | 'lte' | 'gte' | 'between' | 'nbetween' | 'ina' | 'nina';

type EqualityOperator = 'eq' | 'ne' | 'eqs' | 'nes' | 'in' | 'nin' | 'null' | 'nnull';

type TextListOperator = 'eq' | 'ne' | 'eqs' | 'nes' | 'in' | 'nin' | 'null' | 'nnull' | 'lt' | 'gt' | 'lte' | 'gte' | 'between' | 'nbetween' | 'contains' | 'ncontains' | 'containss' | 'ncontainss' | 'startswith' | 'nstartswith' | 'startswiths' | 'nstartswiths' | 'endswith' | 'nendswith' | 'endswiths' | 'nendswiths' | 'containsi' | 'ieq' | 'ina' | 'nina';
