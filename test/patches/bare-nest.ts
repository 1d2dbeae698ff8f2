import type { Server } from 'node:http';
import { type INestApplication, Module, type ModuleMetadata } from '@nestjs/common';
import { type AbstractHttpAdapter, NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { onTestFinished } from 'vitest';
import { createHttpClient, type HttpClient } from '../support/http-client.js';

/** A Nest app without the module, which listens until the test ends. */
export async function startBareNest(
  metadata: ModuleMetadata,
  setup?: (app: INestApplication) => unknown,
  adapter: AbstractHttpAdapter = new ExpressAdapter(),
): Promise<HttpClient & { app: INestApplication }> {
  @Module(metadata)
  class Root {}
  const app = await NestFactory.create<INestApplication<Server>>(Root, adapter, { logger: false });
  onTestFinished(() => {
    app.getHttpServer().closeAllConnections();
    return app.close();
  });
  setup?.(app);
  await app.listen(0, '127.0.0.1');
  return { ...createHttpClient(await app.getUrl()), app };
}
