// What `nestjs-refine types` writes, cut down to one case of each thing that the hooks go by.
type Filter<Value, Operators, Also = never> = { value: Value; operators: Operators; also: Also };
type Text = Filter<string, 'eq' | 'in' | 'contains'>;
type Ordered<Value, Also = never> = Filter<Value, 'eq' | 'in' | 'gt' | 'between' | 'null', Also>;

export interface Api {
  posts: PostResource;
  authors: AuthorResource;
  totals: TotalResource;
}

export interface Post {
  id: number;
  title: string;
  status: 'draft' | 'live';
  author: { id: string };
}

export interface PostCreate {
  title: string;
  author: string | { id: string };
  status?: Post['status'];
}

export interface Author {
  id: string;
  name: string;
}

interface Bare {
  lazy: object;
  relations: object;
  scopes: object;
  preloads: object;
  actions: object;
}

interface PostResource extends Bare {
  id: number;
  operations: 'list' | 'read' | 'create' | 'update' | 'delete' | 'createMany' | 'updateMany' | 'deleteMany';
  read: Post;
  list: Post;
  create: PostCreate;
  update: Partial<PostCreate>;
  relations: { author: { target: AuthorResource; includable: true } };
  filters: {
    id: Ordered<number>;
    title: Text;
    status: Filter<Post['status'], 'eq' | 'in'>;
    createdAt: Ordered<string, Date>;
    author: Ordered<string>;
  };
  sorts: 'id' | 'title' | 'author';
  scopes: { live: true; popular: { least: number } };
  preloads: { latest: number };
  actions: { publish: { on: 'record'; method: 'POST' } };
}

interface AuthorResource extends Bare {
  id: string;
  operations: 'list' | 'read' | 'create';
  read: Author & { biography: string };
  list: Author;
  create: { name: string };
  update: never;
  relations: { posts: { target: PostResource; many: true; includable: true } };
  filters: { id: Ordered<string>; name: Text; posts: Ordered<number>; 'posts._count': Ordered<number> };
  sorts: 'id' | 'name' | 'posts._count';
}

interface TotalResource extends Bare {
  id: never;
  operations: 'list';
  read: { sum: string };
  list: { sum: string };
  create: never;
  update: never;
  filters: object;
  sorts: never;
}
