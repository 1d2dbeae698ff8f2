// A controller as the guides of Nest and MikroORM teach it.
import { createSecretKey } from 'node:crypto';
import { EntityManager } from '@mikro-orm/core';
import * as Nest from '@nestjs/common';
import { Body, Controller, Get, Headers, Param, ParseIntPipe, Query } from '@nestjs/common';
import { JwtService } from '@nestjs/jwt';
import { ormModule, Post } from './mikro-orm.js';
import { serveNest } from './nest.js';
import { NewPostDto } from './new-post.dto.js';
import { JWT_SECRET } from './serve.js';

// Given a string, the JWT library would parse it as a key on every request.
const secret = createSecretKey(Buffer.from(JWT_SECRET));
const jwt = new JwtService({ secretOrKeyProvider: () => secret });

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
    const { sub } = jwt.verify<{ sub: string }>(header.slice('Bearer '.length));
    return this.page(Number(sub), minViews, ['author', 'tags']);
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

await serveNest({ imports: [ormModule()], controllers: [PostsController] });
