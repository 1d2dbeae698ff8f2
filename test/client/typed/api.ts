// Written by `nestjs-refine types`. Run it again rather than edit this file.
/* eslint-disable */

export interface Api {
  books: BookResource;
  dates: Date2Resource;
  genres: GenreResource;
  then: ThenResource;
  vaults: VaultResource;
  writers: WriterResource;
}

export interface Book {
  id: number;
  title: string;
  status: 'draft' | 'on sale';
  pages: number;
  price: string | null;
  printedAt: string | null;
  isbn: string | null;
  extra: unknown;
  deletedAt: string | null;
  writer: { id: number };
}

export interface BookCreate {
  title: string;
  status?: 'draft' | 'on sale';
  pages?: number;
  price?: string | number | null;
  printedAt?: string | Date | null;
  isbn?: string | null;
  text?: string | null;
  extra?: unknown;
  writer: Link<number>;
  genres?: Link<string>[];
  chapters?: (Link<number> | BookChapterCreate | BookChapterUpdate & { id: number })[];
}

export interface BookUpdate {
  title?: string;
  status?: 'draft' | 'on sale';
  pages?: number;
  price?: string | number | null;
  printedAt?: string | Date | null;
  text?: string | null;
  extra?: unknown;
  writer?: Link<number>;
  genres?: Link<string>[] | { add?: Link<string>[]; remove?: string[] };
  chapters?: (Link<number> | BookChapterCreate | BookChapterUpdate & { id: number })[] | {
    add?: (Link<number> | BookChapterCreate | BookChapterUpdate & { id: number })[];
    update?: (BookChapterUpdate & { id: number })[];
    remove?: number[];
  };
}

export interface BookResource {
  id: number;
  operations: 'list' | 'read' | 'count' | 'aggregate' | 'export' | 'create' | 'update' | 'delete' | 'createMany' | 'updateMany' | 'deleteMany' | 'import' | 'restore' | 'purge';
  read: Book;
  list: Book;
  lazy: { text: string | null };
  create: BookCreate;
  update: BookUpdate;
  relations: {
    writer: { target: WriterResource; includable: true };
    genres: { target: GenreResource; many: true; includable: true };
    chapters: { target: BookChapterResource; many: true; includable: true };
  };
  filters: {
    id: Filter<number, RangeOperator>;
    title: Filter<string, TextOperator>;
    status: Filter<'draft' | 'on sale', EqualityOperator>;
    pages: Filter<number, RangeOperator>;
    price: Filter<string | null, RangeOperator, number>;
    printedAt: Filter<string | null, RangeOperator, Date>;
    extra: Filter<string | number | boolean | null, TextListOperator>;
    [path: `extra.${string}`]: Filter<string | number | boolean | null, TextListOperator>;
    writer: Filter<number, RangeOperator>;
    genres: Filter<string, TextListOperator>;
    'genres._count': Filter<number, RangeOperator>;
    'chapters._count': Filter<number, RangeOperator>;
  };
  sorts: 'id' | 'title' | 'pages' | 'printedAt' | 'writer' | 'genres._count' | 'chapters._count';
  groups: 'id' | 'title' | 'status' | 'pages' | 'price' | 'printedAt' | 'extra' | `extra.${string}` | 'writer' | 'genres' | `${'printedAt'}:${'hour' | 'day' | 'week' | 'month' | 'quarter' | 'year'}`;
  metrics: 'count' | `${'sum' | 'avg' | 'min' | 'max'}:${'id' | 'pages' | 'price'}` | `${'min' | 'max'}:${'title' | 'printedAt' | 'isbn' | 'text' | 'deletedAt'}`;
  scopes: { onSale: true; long: { least: number } };
  preloads: {};
  actions: {
    reprint: { on: 'record'; method: 'POST'; input: { pages: number } };
    'find-word': {
      on: 'collection';
      method: 'GET';
      input: { word?: string | null };
      output: { word: string; times: number }[];
    };
    cover: { on: 'record'; method: 'GET' };
  };
}

export interface Date2 {
  id: number;
  day: string;
  host: { id: number };
  previous: { id: number } | null;
}

export interface Date2Create {
  day: string;
  host: Link<number>;
  previous?: Link<number> | null;
}

export interface Date2Update {
  day?: string;
  host?: Link<number>;
  previous?: Link<number> | null;
}

export interface Date2Resource {
  id: number;
  operations: 'list' | 'read' | 'count' | 'aggregate' | 'export' | 'create' | 'update' | 'delete' | 'createMany' | 'updateMany' | 'deleteMany' | 'import';
  read: Date2;
  list: Date2;
  lazy: {};
  create: Date2Create;
  update: Date2Update;
  relations: {
    host: { target: DateHostResource; includable: true; included: 'read' | 'list'; link: 'Date2.host' };
    previous: {
      target: Date2Resource;
      nullable: true;
      includable: true;
      included: 'read' | 'list';
      link: 'Date2.previous';
    };
  };
  filters: {
    id: Filter<number, RangeOperator>;
    day: Filter<string, RangeOperator>;
  };
  sorts: 'id';
  groups: 'id' | 'day' | `${'day'}:${'day' | 'week' | 'month' | 'quarter' | 'year'}`;
  metrics: 'count' | `${'sum' | 'avg' | 'min' | 'max'}:${'id'}` | `${'min' | 'max'}:${'day'}`;
  scopes: {};
  preloads: {};
  actions: {};
}

export interface Genre {
  id: string;
  code: string;
  'label (it\'s shown)': string;
}

export interface GenreCreate {
  code: string;
  'label (it\'s shown)': string;
}

export interface GenreUpdate {
  'label (it\'s shown)'?: string;
}

export interface GenreResource {
  id: string;
  operations: 'list' | 'read' | 'count' | 'aggregate' | 'export' | 'create' | 'update' | 'delete' | 'createMany' | 'updateMany' | 'deleteMany' | 'import';
  read: Genre;
  list: Genre;
  lazy: {};
  create: GenreCreate;
  update: GenreUpdate;
  relations: {};
  filters: {
    id: Filter<string, TextOperator>;
    code: Filter<string, TextOperator>;
    'label (it\'s shown)': Filter<string, TextOperator>;
  };
  sorts: 'id' | 'code' | 'label (it\'s shown)';
  groups: 'id' | 'code' | 'label (it\'s shown)';
  metrics: 'count' | `${'min' | 'max'}:${'id' | 'code' | 'label (it\'s shown)'}`;
  scopes: {};
  preloads: {};
  actions: {};
}

export interface Then {
  id: number;
  euros: number;
}

export interface ThenSummary {
  id: number;
  cents: number;
}

export interface ThenCreate {
  euros: number;
}

export interface ThenResource {
  id: number;
  operations: 'list' | 'read' | 'create';
  read: Then;
  list: ThenSummary;
  lazy: {};
  create: ThenCreate;
  update: never;
  relations: {};
  filters: {
    id: Filter<number, RangeOperator>;
  };
  sorts: 'id';
  groups: 'id';
  metrics: 'count' | `${'sum' | 'avg' | 'min' | 'max'}:${'id'}`;
  scopes: {};
  preloads: {};
  actions: {};
}

export interface Vault {
  id: number;
  combination: string;
  writer: { id: number };
}

export interface VaultCreate {
  combination: string;
  writer: Link<number>;
}

export interface VaultUpdate {
  combination?: string;
  writer?: Link<number>;
}

export interface VaultResource {
  id: number;
  operations: 'list' | 'read' | 'count' | 'aggregate' | 'export' | 'create' | 'update' | 'delete' | 'createMany' | 'updateMany' | 'deleteMany' | 'import';
  read: Vault;
  list: Vault;
  lazy: {};
  create: VaultCreate;
  update: VaultUpdate;
  relations: {
    writer: { target: WriterResource };
  };
  filters: {
    id: Filter<number, RangeOperator>;
  };
  sorts: 'id';
  groups: 'id';
  metrics: 'count' | `${'sum' | 'avg' | 'min' | 'max'}:${'id'}` | `${'min' | 'max'}:${'combination'}`;
  scopes: {};
  preloads: {};
  actions: {};
}

export interface Writer {
  id: number;
  full_name: string;
  email?: string | null;
  portrait: string | null;
  match: string | null;
  address: { city: string; street: string | null } | null;
  vault: { id: number } | null;
}

export interface WriterCreate {
  full_name: string;
  email?: string | null;
  password?: string | null;
  portrait?: string | null;
  match?: string | null;
  address?: { city: string; street?: string | null } | null;
  books?: Link<number>[];
  vault?: Link<number> | null;
}

export interface WriterUpdate {
  full_name?: string;
  email?: string | null;
  password?: string | null;
  portrait?: string | null;
  match?: string | null;
  address?: { city?: string; street?: string | null } | null;
  books?: Link<number>[] | { add?: Link<number>[]; remove?: number[] };
  vault?: Link<number> | null;
}

export interface WriterResource {
  id: number;
  operations: 'list' | 'read' | 'count' | 'aggregate' | 'export' | 'create' | 'update' | 'delete' | 'createMany' | 'updateMany' | 'deleteMany' | 'import';
  read: Writer;
  list: Writer;
  lazy: {};
  create: WriterCreate;
  update: WriterUpdate;
  relations: {
    books: { target: BookResource; many: true; includable: true; parent: 'writer' };
    vault: { target: VaultResource; nullable: true; includable: true; parent: 'writer' };
  };
  filters: {
    id: Filter<number, RangeOperator>;
    full_name: Filter<string, TextOperator>;
    email: Filter<string | null, TextOperator>;
    match: Filter<string | null, TextOperator>;
    'address.city': Filter<string | null, TextOperator>;
    books: Filter<number, RangeListOperator>;
    'books._count': Filter<number, RangeOperator>;
  };
  sorts: 'id' | 'full_name' | 'address.city' | 'books._count';
  groups: 'id' | 'full_name' | 'email' | 'match' | 'address.city' | 'books';
  metrics: 'count' | `${'sum' | 'avg' | 'min' | 'max'}:${'id'}` | `${'min' | 'max'}:${'full_name' | 'email' | 'portrait' | 'match' | 'address.city' | 'address.street'}`;
  scopes: {};
  preloads: {};
  actions: {};
}

export interface BookChapter {
  id: number;
  heading: string;
}

export interface BookChapterCreate {
  heading: string;
}

export interface BookChapterUpdate {
  heading?: string;
}

export interface BookChapterResource {
  id: number;
  operations: 'list' | 'read' | 'count' | 'create' | 'update' | 'delete';
  read: BookChapter;
  list: BookChapter;
  lazy: {};
  create: BookChapterCreate;
  update: BookChapterUpdate;
  relations: {};
  filters: {
    id: Filter<number, RangeOperator>;
    heading: Filter<string, TextOperator>;
  };
  sorts: 'id' | 'heading';
  groups: 'id' | 'heading';
  metrics: 'count' | `${'sum' | 'avg' | 'min' | 'max'}:${'id'}` | `${'min' | 'max'}:${'heading'}`;
  scopes: {};
  preloads: {};
  actions: {};
}

export interface DateHost {
  id: number;
  full_name: string;
}

export interface DateHostResource {
  id: number;
  operations: 'list' | 'read' | 'count';
  read: DateHost;
  list: DateHost;
  lazy: {};
  create: never;
  update: never;
  relations: {};
  filters: {
    id: Filter<number, RangeOperator>;
    full_name: Filter<string, TextOperator>;
  };
  sorts: 'id' | 'full_name';
  groups: 'id' | 'full_name';
  metrics: 'count' | `${'sum' | 'avg' | 'min' | 'max'}:${'id'}` | `${'min' | 'max'}:${'full_name'}`;
  scopes: {};
  preloads: {};
  actions: {};
}

type Filter<Value, Operators, Also = never> = { value: Value; operators: Operators; also: Also };

type Link<Id> = Id | { id: Id };

type RangeOperator = 'eq' | 'ne' | 'eqs' | 'nes' | 'in' | 'nin' | 'null' | 'nnull' | 'lt' | 'gt' | 'lte' | 'gte' | 'between' | 'nbetween';

type TextOperator = 'eq' | 'ne' | 'eqs' | 'nes' | 'in' | 'nin' | 'null' | 'nnull' | 'lt' | 'gt' | 'lte' | 'gte' | 'between' | 'nbetween' | 'contains' | 'ncontains' | 'containss' | 'ncontainss' | 'startswith' | 'nstartswith' | 'startswiths' | 'nstartswiths' | 'endswith' | 'nendswith' | 'endswiths' | 'nendswiths' | 'containsi' | 'ieq';

type EqualityOperator = 'eq' | 'in';

type TextListOperator = 'eq' | 'ne' | 'eqs' | 'nes' | 'in' | 'nin' | 'null' | 'nnull' | 'lt' | 'gt' | 'lte' | 'gte' | 'between' | 'nbetween' | 'contains' | 'ncontains' | 'containss' | 'ncontainss' | 'startswith' | 'nstartswith' | 'startswiths' | 'nstartswiths' | 'endswith' | 'nendswith' | 'endswiths' | 'nendswiths' | 'containsi' | 'ieq' | 'ina' | 'nina';

type RangeListOperator = 'eq' | 'ne' | 'eqs' | 'nes' | 'in' | 'nin' | 'null' | 'nnull' | 'lt' | 'gt' | 'lte' | 'gte' | 'between' | 'nbetween' | 'ina' | 'nina';
