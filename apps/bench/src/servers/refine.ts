import { UseGuards } from '@nestjs/common';
import { defineResource, refineEntities, RefineModule } from 'nestjs-refine';
import { Author, Comment, ormModule, Post, Tag } from './mikro-orm.js';
import { serveNest } from './nest.js';
import { Order, SiteGuard } from './orders.js';
import { JWT_SECRET, readSettings } from './serve.js';

const { app, postgres, graphql } = readSettings();
const audited = app === 'audited';
const guarded = audited || app === 'guarded';
const resources = app === 'orders' ? [Order] : [Author, Tag, Post, Comment];

defineResource(Order, { sortable: ['createdAt'], decorators: [UseGuards(SiteGuard)] });
defineResource(Author, { sortable: ['name'] });
defineResource(Tag, {});
defineResource(Comment, { relations: { post: true } });
defineResource(Post, {
  filterable: ['title', 'site', 'views', 'published', 'createdAt'],
  sortable: ['title', 'views', 'createdAt', 'author'],
  relations: 'all',
  ...(guarded && { owner: 'site' }),
});

await serveNest({
  imports: [
    ormModule([...resources, ...(audited ? refineEntities : [])]),
    RefineModule.forRoot({
      resources,
      audit: audited,
      live: audited,
      graphql,
      auth: guarded ? { jwt: { secret: JWT_SECRET } } : false,
      ...(postgres && { postgres }),
    }),
  ],
});
