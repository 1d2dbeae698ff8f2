import Fastify from 'fastify';
import type { NewPost, PostEdit } from '../scenarios.js';
import * as sql from './fixed-sql.js';
import { announce } from './serve.js';

interface List {
  Querystring: sql.ListQuery;
}

interface Edit {
  Params: { id: string };
  Body: { title: string };
}

const app = Fastify();
app.get<{ Params: { id: string } }>('/posts/:id', ({ params }) => sql.getPost(params.id));
app.get<List>('/posts', ({ query }) => sql.listPosts(query));
app.get<List>('/posts/full', ({ query }) => sql.listFullPosts(query));
app.get<List>('/posts/mine', ({ query, headers }) => sql.listOwnPosts(query, headers.authorization));
app.post<{ Body: NewPost }>('/posts', ({ body }) => sql.createPost(body));
app.post<{ Body: NewPost[] }>('/posts/batch', ({ body }) => sql.createPosts(body));
app.patch<Edit>('/posts/:id', ({ params, body }) => sql.updatePost(params.id, body.title));
app.patch<Edit>('/posts/mine/:id', async ({ params, body, headers }, reply) => {
  const answer = await sql.updateOwnPost(params.id, body.title, headers);
  void reply.header('etag', answer.etag);
  return answer.body;
});
app.patch<{ Body: PostEdit[] }>('/posts/batch', ({ body }) => sql.updatePosts(body));
app.delete<{ Params: { id: string } }>('/posts/:id', async ({ params }, reply) => {
  await sql.deletePost(params.id);
  return reply.code(204).send();
});
app.get('/orders', ({ headers }) => sql.listOrders(headers['x-site'] as string));

await app.listen({ host: '127.0.0.1', port: 0 });
announce(app.server);
