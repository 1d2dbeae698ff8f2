import type { Rel } from '@mikro-orm/core';
import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Controller, Get, Injectable, Inject, type OnModuleInit, Post } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { Action, RefineHooks, RefineResource, Relation } from 'nestjs-refine';
import { beforeAll, expect, it } from 'vitest';
import { describeOnAdapters, useApp } from '../../support/index.js';

@Entity()
@RefineResource({ operations: { delete: false } })
class Shelf {
  @PrimaryKey() id!: number;
}

@Entity()
@RefineResource({ softDelete: true })
class Thing {
  @PrimaryKey() id!: number;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @ManyToOne(() => Shelf, { nullable: true }) @Relation() shelf?: Rel<Shelf>;
}

@Entity()
@RefineResource()
class Word {
  @PrimaryKey() id!: string;
}

@RefineHooks(Thing)
class ThingActions {
  @Action() polish() {}
  @Action({ on: 'collection' }) tidy() {}
}

@Controller()
class OwnRoutes {
  @Post('words/:word') define() {
    return { by: 'the app' };
  }
  @Get('things/stats') stats() {
    return { by: 'the app' };
  }
  @Post(':anything/special') special() {
    return { by: 'the app' };
  }
}

@Injectable()
class LateRoute implements OnModuleInit {
  constructor(@Inject(HttpAdapterHost) private readonly host: HttpAdapterHost) {}

  onModuleInit() {
    const { httpAdapter } = this.host;
    httpAdapter.post('/api/things/late', (_request: unknown, response: unknown) =>
      httpAdapter.reply(response, { by: 'the app' }, 201),
    );
  }
}

describeOnAdapters('a method that a path does not take', (adapter) => {
  let middlewareRuns = 0;
  const app = useApp({
    adapter,
    resources: [Thing, Shelf, Word],
    providers: [ThingActions, LateRoute],
    controllers: [OwnRoutes],
    refine: { transactions: true },
    setup: (nest) =>
      nest.setGlobalPrefix('api').use((_request: unknown, _response: unknown, next: () => void) => {
        middlewareRuns++;
        next();
      }),
  });
  beforeAll(async () => {
    await app.post('/api/shelves', {});
    await app.post('/api/things', { shelf: 1 });
  });
  const send = (route: string) => app.request(...(route.split(' ') as [string, string]));

  it.each([
    ['POST /api/things/1', 'DELETE GET HEAD PATCH PUT'],
    ['POST /api/things/1/?a=b', 'DELETE GET HEAD PATCH PUT'],
    ['OPTIONS /api/things/1', 'DELETE GET HEAD PATCH PUT'],
    ['POST /api/shelves/1', 'GET HEAD PATCH PUT'],
    ['OPTIONS /api/words/a', 'DELETE GET HEAD PATCH POST PUT'],
    ['POST /api/things/count', 'GET HEAD'],
    ['DELETE /api/things/count', 'GET HEAD'],
    ['PUT /api/things/form/1', 'GET HEAD'],
    ['GET /api/things/import', 'POST'],
    ['GET /api/things/1/restore', 'POST'],
    ['GET /api/things/1/actions/polish', 'POST'],
    ['GET /api/things/actions/tidy', 'POST'],
    ['PUT /api/things/1/shelf/count', 'GET HEAD'],
    ['POST /api/things/1/shelf/1', 'GET HEAD PATCH PUT'],
    ['POST /api/_meta', 'GET HEAD'],
    ['DELETE /api/_meta/things', 'GET HEAD'],
    ['GET /api/_transaction', 'POST'],
    ['POST /swagger.json', 'GET HEAD'],
  ])('%s is a 405 that allows %s', async (route, allowed) => {
    const { status, body, headers } = await send(route);
    expect([status, body.code, body.requestId]).toEqual([405, 'method_not_allowed', 'test']);
    expect(headers.allow!.split(', ').sort().join(' ')).toBe(allowed);
  });

  it('is a 405 whatever the body', async () => {
    expect((await app.post('/api/things/1', { name: 'x' })).status).toBe(405);
    const xml = { raw: '<a/>', headers: { 'content-type': 'application/xml' } };
    expect((await app.request('POST', '/api/things/1', xml)).status).toBe(405);
  });

  it.each(['POST /api/words/a', 'POST /api/things/special', 'POST /api/things/late', 'GET /api/things/stats/'])(
    'leaves %s to the app',
    async (route) => expect((await send(route)).body).toEqual({ by: 'the app' }),
  );

  it.each(['POST /api/things/stats', 'POST /api/nothing', 'POST /things/1', 'POST /api/shelves/1/nothing'])(
    'leaves %s a 404',
    async (route) => expect((await send(route)).status).toBe(404),
  );

  it('still takes a word for a key that is text', async () => {
    await app.post('/api/words', { id: 'import' });
    expect((await app.get('/api/words/import')).body.data).toEqual({ id: 'import' });
  });

  it("serves a path with a trailing slash, and runs the app's middleware once", async () => {
    for (const path of ['/api/things/', '/api/things/1/', '/api/things/1/shelf/', '/api/_meta/']) {
      middlewareRuns = 0;
      expect([path, (await app.get(path)).status, middlewareRuns]).toEqual([path, 200, 1]);
    }
    expect((await app.post('/api/shelves/', {})).status).toBe(201);
  });
});
