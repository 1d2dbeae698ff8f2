import { Collection, defineEntity, type EntityRepository, p, type Ref } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { InjectRepository } from '@mikro-orm/nestjs';
import { Catch, Controller, Get, HttpException, Injectable, Module, UseGuards } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import {
  defineResource,
  Filterable,
  RefineBaseEntity,
  RefineField,
  RefineModule,
  RefineResource,
  Relation,
  ResourceRegistry,
  Sortable,
} from 'nestjs-refine';
import { map } from 'rxjs';
import { beforeAll, expect, it } from 'vitest';
import { shop, stockShop } from './fixtures/shop.js';
import { describeOnAdapters, useApp } from './support/index.js';

@Injectable()
class Lock {
  opens = (key) => key === 'brass';
}

@Injectable()
class KeyGuard {
  constructor(private readonly lock: Lock) {}
  canActivate(context) {
    return this.lock.opens(context.switchToHttp().getRequest().headers['x-key']);
  }
}

@Module({ providers: [Lock], exports: [Lock] })
class LockModule {}

const Genre = defineEntity({ name: 'Genre', properties: { id: p.integer().primary(), shortName: p.string() } });
defineResource(Genre, {
  filterable: ['shortName'],
  sortable: ['shortName'],
  defaultSort: '-shortName',
  pageSize: false,
});

@Entity()
@RefineResource({ operations: ['list', 'read'], cacheControl: 'public, max-age=60', etag: false })
class BookSeries {
  @PrimaryKey() id!: number;
}

@Entity()
@RefineResource({ naming: 'PascalCase', operations: { create: { decorators: [UseGuards(KeyGuard)] }, delete: false } })
class Shelf {
  @PrimaryKey() id!: number;
  @Property() @Filterable() roomName!: string;
}

@Entity()
@RefineResource({
  operations: { restore: { decorators: [UseGuards(KeyGuard)] } },
  filterable: ['pageCount'],
  searchable: ['title'],
  relations: { mainShelf: { include: true } },
  fields: { title: { name: 'heading' } },
})
class Book extends RefineBaseEntity {
  @Property() title!: string;
  @Property() @Sortable() pageCount!: number;
  @Property({ type: 'json', nullable: true }) extraData?: object;
  @Property({ nullable: true }) @RefineField({ immutable: true }) isbnCode?: string;
  @ManyToOne(() => Shelf, { nullable: true, ref: true }) @Filterable() mainShelf?: Ref<Shelf>;
  @ManyToMany(() => Genre) @Relation({ minItems: 1 }) genreList = new Collection<object>(this);
}

@Controller('books')
class BooksController {
  constructor(
    @InjectRepository(Book) private readonly books: EntityRepository<Book>,
    @InjectRepository(Shelf) private readonly shelves: EntityRepository<Shelf>,
    private readonly registry: ResourceRegistry,
  ) {}

  @Get('stats') async stats() {
    return {
      books: await this.books.count(),
      shelves: await this.shelves.count(),
      names: this.registry
        .all()
        .map(({ name }) => name)
        .sort(),
    };
  }

  @Get('count') count() {
    return { mine: true };
  }
}

// Evaluated before the root module, as a feature module's file always is.
@Module({ imports: [RefineModule.forFeature([Book])], controllers: [BooksController] })
class BooksModule {}

@Module({ providers: [{ provide: 'NAMING', useValue: 'snake_case' }], exports: ['NAMING'] })
class SettingsModule {}

describeOnAdapters('forRootAsync and forFeature', (adapter) => {
  const app = useApp(() => ({
    adapter,
    entities: [Book, Shelf, Genre, BookSeries],
    refine: false,
    imports: [
      RefineModule.forRootAsync({
        resources: [Shelf, Genre, BookSeries],
        defaults: { pageSize: 2 },
        imports: [SettingsModule, LockModule],
        inject: ['NAMING'],
        useFactory: async (naming) => ({ auth: false, naming, unknownFields: 'ignore' }),
      }),
      BooksModule,
    ],
  }));
  const headers = { 'x-key': 'brass' };

  beforeAll(async () => {
    await app.post('/shelves', { RoomName: 'Attic' }, { headers });
    await app.post(
      '/genres/batch',
      ['a', 'b', 'c'].map((name) => ({ short_name: name })),
    );
    await app.post(
      '/books/batch',
      [1, 2, 3].map((n) => ({
        heading: `Book ${n}`,
        page_count: n,
        main_shelf: 1,
        genre_list: [1],
        extra_data: { keepMe: n },
        stray: 1,
      })),
    );
  });

  it("lets the app's own routes win, with a repository for each resource and the registry", async () => {
    expect((await app.get('/books/stats')).body).toEqual({
      books: 3,
      shelves: 1,
      names: ['book-series', 'books', 'genres', 'shelves'],
    });
    expect((await app.get('/books/count')).body).toEqual({ mine: true });
  });

  it('renames fields in answers, parameters, errors and the document, but not inside JSON', async () => {
    expect(
      (await app.get('/books?filter[page_count][lt]=3&main_shelf.RoomName=Attic&q=book&sort=-page_count&pageSize=1'))
        .body,
    ).toEqual({
      data: [
        {
          id: 2,
          heading: 'Book 2',
          page_count: 2,
          extra_data: { keepMe: 2 },
          isbn_code: null,
          main_shelf: { id: 1, RoomName: 'Attic' },
          created_at: expect.any(String),
          updated_at: expect.any(String),
          deleted_at: null,
        },
      ],
      total: 2,
      meta: { page: 1, pageSize: 1 },
    });
    expect((await app.get('/books?pageCount=1')).body.message).toContain('Did you mean "page_count"?');
    expect((await app.post('/books', {})).body.errors).toEqual({
      heading: ['is required'],
      page_count: ['is required'],
      genre_list: ['is required'],
    });
    expect((await app.patch('/books/1', { genre_list: [], isbn_code: 'x' })).body.errors).toEqual({
      genre_list: ['must have at least 1 item'],
      isbn_code: ['cannot be changed'],
    });
    expect((await app.get('/swagger.json')).body.components.schemas.BookCreate.required).toEqual([
      'heading',
      'page_count',
      'genre_list',
    ]);
  });

  it('applies the defaults, unless a resource opts out', async () => {
    expect((await app.get('/books')).body.data).toHaveLength(2);
    expect((await app.get('/genres')).body.data.map((genre) => genre.short_name)).toEqual(['c', 'b', 'a']);
  });

  it('answers 405 with Allow for an operation that is off, in each of its forms', async () => {
    const refused = await app.post('/book-series', {});
    expect([refused.status, refused.body.code]).toEqual([405, 'method_not_allowed']);
    expect(refused.headers.allow).toMatch(/^GET,.*HEAD$/);
    const others = [
      app.get('/book-series/count'),
      app.delete('/shelves/1'),
      app.delete('/shelves/batch?ids=1'),
      app.delete('/shelves?id=1'),
      app.delete('/books/1/main_shelf'),
    ];
    expect((await Promise.all(others)).map(({ status }) => status)).toEqual([405, 405, 405, 405, 405]);
  });

  it("runs an operation's guard, with its dependencies, on that operation and its batch form", async () => {
    const answers = [
      app.post('/shelves', { RoomName: 'x' }),
      app.post('/shelves/', { RoomName: 'x' }),
      app.post('/shelves/batch', []),
      app.get('/shelves'),
    ];
    expect((await Promise.all(answers)).map(({ status }) => status)).toEqual([403, 403, 403, 200]);
  });

  it("finds a feature's guards in the root's imports, whichever way their route is spelt", async () => {
    expect((await app.post('/books/1/restore', undefined, { headers })).status).toBe(200);
    for (const path of ['restore', 'restore/', '%72estore']) {
      expect((await app.post(`/books/1/${path}`)).status).toBeOneOf([403, 404]);
    }
  });

  it("uses a resource's own cache policy", async () => {
    const { headers: sent } = await app.get('/book-series');
    expect([sent['cache-control'], sent.etag]).toEqual(['public, max-age=60', undefined]);
  });
});

describeOnAdapters('global interceptors and filters', (adapter) => {
  const app = useApp({
    adapter,
    entities: shop,
    setup(nest) {
      @Catch(HttpException)
      class Teapot {
        catch(error, host) {
          nest
            .get(HttpAdapterHost)
            .httpAdapter.reply(host.switchToHttp().getResponse(), { caught: error.getResponse().code }, 418);
        }
      }
      nest.useGlobalFilters(new Teapot());
      nest.useGlobalInterceptors({
        intercept: (context, next) =>
          next
            .handle()
            .pipe(map((body) => ({ ...body, by: `${context.getClass().name}.${context.getHandler().name}` }))),
      });
    },
  });

  it('see plain answers and exceptions, as from any controller', async () => {
    await stockShop(app);
    const { body, headers } = await app.get('/labels/1');
    expect(body).toEqual({ data: { id: 1, name: 'red' }, by: 'LabelsController.read' });
    expect((await app.get('/labels/9')).body).toEqual({ caught: 'not_found' });
    expect((await app.patch('/labels/1', { name: 'pink' }, { headers: { 'if-match': headers.etag } })).status).toBe(
      200,
    );
  });
});
