import { type INestApplication, Module, type ModuleMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { type Id, RefineModule, type RefineOptions } from 'nestjs-refine';
import { listenOnLoopback } from '../../support/app.js';
import { createHttpClient } from '../../support/http-client.js';
import type { Adapter } from '../../support/index.js';

/** An app that imports no MikroOrmModule. */
export async function startWithoutOrm(
  options: RefineOptions,
  providers: ModuleMetadata['providers'] = [],
  adapter: Adapter = 'express',
) {
  @Module({ imports: [RefineModule.forRoot({ auth: false, ...options })], providers })
  class AppModule {}
  const server = adapter === 'express' ? new ExpressAdapter() : new FastifyAdapter();
  const app: INestApplication = await NestFactory.create(AppModule, server, { abortOnError: false, logger: false });
  await listenOnLoopback(app);
  const close = () => {
    app.getHttpServer().closeAllConnections();
    return app.close();
  };
  return { ...createHttpClient(await app.getUrl()), app, close };
}

/** As careless as a store can be: it ignores what it is asked for, overwrites on create, and cannot undo. */
export class NaiveStore<T extends { id: Id }> {
  records = new Map<Id, T>();
  writes = 0;

  async find() {
    const records = structuredClone([...this.records.values()]);
    await new Promise((resolve) => setImmediate(resolve));
    return records;
  }

  create(values: T) {
    const record = { ...values, id: values.id ?? this.writes + 1 };
    this.writes++;
    this.records.set(record.id, record);
    return record;
  }

  update(id: Id, changes: Partial<T>) {
    this.writes++;
    Object.assign(this.records.get(id)!, changes);
  }

  delete(id: Id) {
    this.writes++;
    this.records.delete(id);
  }

  clear() {
    this.records.clear();
    this.writes = 0;
  }
}

export class UndoingStore<T extends { id: Id }> extends NaiveStore<T> {
  async transaction<R>(work: () => Promise<R>) {
    const before = structuredClone(this.records);
    try {
      return await work();
    } catch (error) {
      this.records = before;
      throw error;
    }
  }
}
