import { defineResource, RefineModule } from 'nestjs-refine';
import { Author, Comment, ormModule, Post, Tag } from './mikro-orm.js';
import { serveNest } from './nest.js';
import { JWT_SECRET, readSettings } from './serve.js';

const { guarded, postgres } = readSettings();

defineResource(Author, {});
defineResource(Tag, {});
defineResource(Comment, { relations: { post: true } });
defineResource(Post, {
  filterable: ['title', 'site', 'views', 'published', 'createdAt'],
  sortable: ['title', 'views', 'createdAt'],
  relations: 'all',
  ...(guarded && { owner: 'site' }),
});

await serveNest({
  imports: [
    ormModule(),
    RefineModule.forRoot({
      resources: [Author, Tag, Post, Comment],
      auth: guarded ? { jwt: { secret: JWT_SECRET } } : false,
      ...(postgres && { postgres }),
    }),
  ],
});
