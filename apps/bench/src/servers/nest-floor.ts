// The floor's SQL in a Nest app that has MikroORM: what any module would cost before it did anything.
import { Body, Controller, Get, Headers, Param, Post, Query } from '@nestjs/common';
import type { NewPost } from '../scenarios.js';
import * as sql from './fixed-sql.js';
import { ormModule } from './mikro-orm.js';
import { serveNest } from './nest.js';

@Controller('posts')
class PostsController {
  @Get()
  list(@Query() query: sql.ListQuery): Promise<object> {
    return sql.listPosts(query);
  }

  @Get('full')
  full(@Query() query: sql.ListQuery): Promise<object> {
    return sql.listFullPosts(query);
  }

  @Get('mine')
  mine(@Query() query: sql.ListQuery, @Headers('authorization') authorization: string): Promise<object> {
    return sql.listOwnPosts(query, authorization);
  }

  @Get(':id')
  get(@Param('id') id: string): Promise<object> {
    return sql.getPost(id);
  }

  @Post()
  create(@Body() post: NewPost): Promise<object> {
    return sql.createPost(post);
  }

  @Post('batch')
  createMany(@Body() posts: NewPost[]): Promise<object> {
    return sql.createPosts(posts);
  }
}

await serveNest({ imports: [ormModule()], controllers: [PostsController] });
