import type { Server } from 'node:http';
import { Module, type INestApplication, type ModuleMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { announce, readSettings } from './serve.js';

/** What the answers of both adapters have. */
export interface Reply {
  header(name: string, value: string): unknown;
}

export async function serveNest(metadata: ModuleMetadata): Promise<void> {
  @Module(metadata)
  class AppModule {}

  const adapter =
    readSettings().adapter === 'fastify'
      ? new (await import('@nestjs/platform-fastify')).FastifyAdapter()
      : new (await import('@nestjs/platform-express')).ExpressAdapter();
  const app = await NestFactory.create<INestApplication<Server>>(AppModule, adapter, { logger: ['error', 'fatal'] });
  await app.listen(0, '127.0.0.1');
  announce(app.getHttpServer());
}
