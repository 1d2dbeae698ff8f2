// A controller as the guides of Nest and MikroORM teach it.
import { createSecretKey } from 'node:crypto';
import { EntityManager, LockMode } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import * as Nest from '@nestjs/common';
import { Body, Controller, Delete, Get, Headers, Param, ParseIntPipe, Patch, Query, Res } from '@nestjs/common';
import { JwtService } from '@nestjs/jwt';
import { demandTag, tagOf } from './etags.js';
import { Author, Comment, ormModule, Post, Tag } from './mikro-orm.js';
import { type Reply, serveNest } from './nest.js';
import { NewPostDto, PostEditDto, TitleDto } from './post.dto.js';
import { Order, SiteGuard } from './orders.js';
import { JWT_SECRET } from './serve.js';

// Given a string, the JWT library would parse it as a key on every request.
const secret = createSecretKey(Buffer.from(JWT_SECRET));
const jwt = new JwtService({ secretOrKeyProvider: () => secret });

const siteOf = (header: string): number => Number(jwt.verify<{ sub: string }>(header.slice('Bearer '.length)).sub);

@Controller('posts')
class PostsController {
  constructor(private readonly em: EntityManager) {}

  @Get()
  list(@Query('site', ParseIntPipe) site: number, @Query('minViews', ParseIntPipe) minViews: number): Promise<object> {
    return this.page(site, minViews, []);
  }

  @Get('full')
  full(@Query('site', ParseIntPipe) site: number, @Query('minViews', ParseIntPipe) minViews: number): Promise<object> {
    return this.page(site, minViews, ['author', 'tags']);
  }

  @Get('mine')
  mine(@Headers('authorization') header: string, @Query('minViews', ParseIntPipe) minViews: number): Promise<object> {
    return this.page(siteOf(header), minViews, ['author', 'tags']);
  }

  @Get(':id')
  async get(@Param('id', ParseIntPipe) id: number): Promise<object> {
    return { data: await this.em.findOneOrFail(Post, id) };
  }

  @Nest.Post()
  async create(@Body(new Nest.ValidationPipe()) dto: NewPostDto): Promise<object> {
    return { data: (await this.insert([dto]))[0] };
  }

  @Nest.Post('batch')
  async createMany(@Body(new Nest.ParseArrayPipe({ items: NewPostDto })) dtos: NewPostDto[]): Promise<object> {
    return { data: await this.insert(dtos) };
  }

  @Patch('batch')
  async updateMany(@Body(new Nest.ParseArrayPipe({ items: PostEditDto })) dtos: PostEditDto[]): Promise<object> {
    const titles = new Map(dtos.map(({ id, title }) => [id, title]));
    const posts = await this.em.find(Post, [...titles.keys()], { orderBy: { id: 1 } });
    for (const post of posts) post.title = titles.get(post.id)!;
    await this.em.flush();
    return { data: posts };
  }

  @Patch('mine/:id')
  updateMine(
    @Param('id', ParseIntPipe) id: number,
    @Body(new Nest.ValidationPipe()) { title }: TitleDto,
    @Headers() headers: { authorization: string; 'if-match'?: string },
    @Res({ passthrough: true }) reply: Reply,
  ): Promise<object> {
    const site = siteOf(headers.authorization);
    return this.em.transactional(async (em) => {
      const post = await em.findOneOrFail(Post, { id, site }, { lockMode: LockMode.PESSIMISTIC_WRITE });
      demandTag(headers['if-match'], post);
      await (em as SqlEntityManager).execute(
        `insert into refine_audit (created_at, resource, record_id, operation, user_id, before, after, method, url)
          values (now(), 'posts', ?, 'update', ?, ?, ?, 'PATCH', ?)`,
        [id, site, JSON.stringify({ title: post.title }), JSON.stringify({ title }), `/posts/mine/${id}`],
      );
      post.title = title;
      reply.header('etag', tagOf(post));
      return { data: post };
    });
  }

  @Patch(':id')
  async update(@Param('id', ParseIntPipe) id: number, @Body(new Nest.ValidationPipe()) dto: TitleDto): Promise<object> {
    const post = await this.em.findOneOrFail(Post, id);
    post.title = dto.title;
    await this.em.flush();
    return { data: post };
  }

  @Delete(':id')
  @Nest.HttpCode(204)
  async delete(@Param('id', ParseIntPipe) id: number): Promise<void> {
    await this.em.remove(await this.em.findOneOrFail(Post, id)).flush();
  }

  private async page(site: number, minViews: number, populate: ('author' | 'tags')[]): Promise<object> {
    const where = { site, views: { $gte: minViews } };
    const [data, total] = await this.em.findAndCount(Post, where, { populate, orderBy: { createdAt: -1 }, limit: 25 });
    return { data, total };
  }

  private async insert(dtos: NewPostDto[]): Promise<object[]> {
    const posts = dtos.map(({ author, ...values }) => this.em.create(Post, { ...values, author: author.id }));
    await this.em.flush();
    return posts.map(({ id, title, body, site, views, published, createdAt, author }) => {
      return { id, title, body, site, views, published, createdAt, author: author.id };
    });
  }
}

@Controller('orders')
@Nest.UseGuards(SiteGuard)
class OrdersController {
  constructor(private readonly em: EntityManager) {}

  @Get()
  async list(): Promise<object> {
    const [data, total] = await this.em.findAndCount(Order, {}, { orderBy: { createdAt: -1 }, limit: 25 });
    return { data, total };
  }
}

await serveNest({
  imports: [ormModule([Author, Tag, Post, Comment, Order])],
  controllers: [PostsController, OrdersController],
});
