import { Controller, Get } from '@nestjs/common';
import { Paginate, paginate, type PaginateConfig, type PaginateQuery } from 'nestjs-paginate';
import { serveNest } from './nest.js';
import { posts, type Post } from './typeorm.js';

const config: PaginateConfig<Post> = { sortableColumns: ['createdAt'], filterableColumns: { site: true, views: true } };

@Controller('posts')
class PostsController {
  @Get()
  list(@Paginate() query: PaginateQuery): Promise<object> {
    return paginate(query, posts, config);
  }

  @Get('full')
  full(@Paginate() query: PaginateQuery): Promise<object> {
    return paginate(query, posts, { ...config, relations: { author: true, tags: true } });
  }
}

await serveNest({ controllers: [PostsController] });
