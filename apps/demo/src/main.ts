import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';
import { DEMO_PASSWORD } from './database/seed-accounts.js';

const app = await NestFactory.create(AppModule);
// A Refine app in development runs on another port of this machine.
app.enableCors({ origin: /^http:\/\/(localhost|127\.0\.0\.1)(:\d+)?$/ });
app.enableShutdownHooks();
await app.listen(process.env.PORT ?? 3000, '127.0.0.1');

const url = await app.getUrl();
console.log(`
The demo is running at ${url}

  Admin                     ${url}/admin
  API docs                  ${url}/swagger
  Posts                     ${url}/api/posts?include=author,tags
  GraphiQL                  ${url}/graphiql
  GraphQL                   ${url}/api/graphql
  MCP                       ${url}/api/mcp
  @refinedev/simple-rest    ${url}/simple-rest
  @refinedev/nestjsx-crud   ${url}/nestjsx-crud

Published posts are public. For the rest, sign in as admin@example.com, editor@example.com or reader@example.com:

  curl ${url}/api/auth/login -H 'Content-Type: application/json' \\
    -d '{"email":"editor@example.com","password":"${DEMO_PASSWORD}"}'
  curl ${url}/api/notes -H 'Authorization: Bearer <token>'
`);
