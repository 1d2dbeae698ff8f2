import Fastify from 'fastify';
import type { NewPost } from '../scenarios.js';
import * as sql from './fixed-sql.js';
import { announce } from './serve.js';

interface List {
  Querystring: sql.ListQuery;
}

const app = Fastify();
app.get<{ Params: { id: string } }>('/posts/:id', ({ params }) => sql.getPost(params.id));
app.get<List>('/posts', ({ query }) => sql.listPosts(query));
app.get<List>('/posts/full', ({ query }) => sql.listFullPosts(query));
app.get<List>('/posts/mine', ({ query, headers }) => sql.listOwnPosts(query, headers.authorization));
app.post<{ Body: NewPost }>('/posts', ({ body }) => sql.createPost(body));
app.post<{ Body: NewPost[] }>('/posts/batch', ({ body }) => sql.createPosts(body));

await app.listen({ host: '127.0.0.1', port: 0 });
announce(app.server);
