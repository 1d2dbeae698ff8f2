import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';

const app = await NestFactory.create(AppModule);
// A Refine app in development runs on another port of this machine.
app.enableCors({ origin: /^http:\/\/(localhost|127\.0\.0\.1)(:\d+)?$/ });
app.enableShutdownHooks();
await app.listen(process.env.PORT ?? 3000, '127.0.0.1');

const url = await app.getUrl();
console.log(`
The demo is running at ${url}

  API docs                  ${url}/swagger
  Posts                     ${url}/api/posts?include=author,tags
  @refinedev/simple-rest    ${url}/simple-rest
  @refinedev/nestjsx-crud   ${url}/nestjsx-crud
`);
