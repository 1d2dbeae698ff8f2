import { Crud } from '@dataui/crud';
import { TypeOrmCrudService } from '@dataui/crud-typeorm';
import { Controller } from '@nestjs/common';
import { serveNest } from './nest.js';
import { NewPostDto, TitleDto } from './post.dto.js';
import { Post, posts } from './typeorm.js';

@Crud({
  model: { type: Post },
  dto: { create: NewPostDto, update: TitleDto },
  query: { join: { author: {}, tags: {} } },
  // Spares it a second read after each write.
  routes: {
    createOneBase: { returnShallow: true },
    updateOneBase: { returnShallow: true },
  },
})
@Controller('posts')
class PostsController {
  readonly service = new TypeOrmCrudService(posts);
}

await serveNest({ controllers: [PostsController] });
