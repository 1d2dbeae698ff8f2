import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';
import { EXAMPLE_PASSWORD } from './database/seed.js';

const app = await NestFactory.create(AppModule);
app.enableShutdownHooks();
await app.listen(process.env.PORT ?? 3000, '127.0.0.1');

console.log(`
The back office is at ${await app.getUrl()}/admin
Sign in as owner@example.com, with the password ${EXAMPLE_PASSWORD} and the organisation north or south.
`);
