// The floor's SQL in a Nest app that has MikroORM: what any module would cost before it did anything.
import { Body, Controller, Delete, Get, Headers, HttpCode, Param, Patch, Post, Query, Res } from '@nestjs/common';
import type { NewPost, PostEdit } from '../scenarios.js';
import * as sql from './fixed-sql.js';
import { ormModule } from './mikro-orm.js';
import { type Reply, serveNest } from './nest.js';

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

  @Patch('batch')
  updateMany(@Body() edits: PostEdit[]): Promise<object> {
    return sql.updatePosts(edits);
  }

  @Patch('mine/:id')
  async updateMine(
    @Param('id') id: string,
    @Body('title') title: string,
    @Headers() headers: sql.EditHeaders,
    @Res({ passthrough: true }) reply: Reply,
  ): Promise<object> {
    const { body, etag } = await sql.updateOwnPost(id, title, headers);
    reply.header('etag', etag);
    return body;
  }

  @Patch(':id')
  update(@Param('id') id: string, @Body('title') title: string): Promise<object> {
    return sql.updatePost(id, title);
  }

  @Delete(':id')
  @HttpCode(204)
  delete(@Param('id') id: string): Promise<void> {
    return sql.deletePost(id);
  }
}

@Controller('orders')
class OrdersController {
  @Get()
  list(@Headers('x-site') site: string): Promise<object> {
    return sql.listOrders(site);
  }
}

await serveNest({ imports: [ormModule()], controllers: [PostsController, OrdersController] });
