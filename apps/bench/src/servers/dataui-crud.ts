import { Crud } from '@dataui/crud';
import { TypeOrmCrudService } from '@dataui/crud-typeorm';
import { Controller } from '@nestjs/common';
import { serveNest } from './nest.js';
import { NewPostDto } from './new-post.dto.js';
import { Post, posts } from './typeorm.js';

@Crud({
  model: { type: Post },
  dto: { create: NewPostDto },
  query: { join: { author: {}, tags: {} } },
  // Spares it a second read after each insert.
  routes: { createOneBase: { returnShallow: true } },
})
@Controller('posts')
class PostsController {
  readonly service = new TypeOrmCrudService(posts);
}

await serveNest({ controllers: [PostsController] });
