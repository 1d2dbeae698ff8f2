import { Controller, Get, GoneException, type INestApplication } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { map } from 'rxjs';
import { expect, it } from 'vitest';
import { wrapReply } from '../../libs/refine/src/patches/nest-reply.js';
import { startBareNest } from './bare-nest.js';

@Controller()
class Answers {
  @Get('data') data() {
    return { a: 1 };
  }
  @Get('error') error() {
    throw new GoneException();
  }
}

it.each([ExpressAdapter, FastifyAdapter])('Nest sends results and errors through `reply` of %o', async (Adapter) => {
  const seen: unknown[] = [];
  const setup = (app: INestApplication) => {
    app.useGlobalInterceptors({ intercept: (_context, next) => next.handle().pipe(map((data) => ({ data }))) });
    wrapReply(app.getHttpAdapter() as AbstractHttpAdapter, (reply) => (response, body, status) => {
      seen.push([body, status ?? (response as { statusCode: number }).statusCode]);
      return reply(response, { replaced: true }, status);
    });
  };
  const { get } = await startBareNest({ controllers: [Answers] }, setup, new Adapter());
  expect([(await get('/data')).body, (await get('/error')).body]).toEqual([{ replaced: true }, { replaced: true }]);
  expect(seen).toEqual([
    [{ data: { a: 1 } }, 200],
    [expect.objectContaining({ statusCode: 410 }), 410],
  ]);
});
