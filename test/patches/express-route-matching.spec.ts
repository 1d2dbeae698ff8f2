import { Controller, Get } from '@nestjs/common';
import { expect, it } from 'vitest';
import { type Layer, matchByPrefixFirst } from '../../libs/refine/src/patches/express-route-matching.js';
import { startBareNest } from './bare-nest.js';

@Controller()
class Routes {
  @Get('posts/:id') post() {}
  @Get('tags/:id') tag() {}
  @Get('users/:id') user() {}
}

it('Express tries every route in turn, and then only those whose start fits', async () => {
  const { app, get } = await startBareNest({ controllers: [Routes] });
  const layers = (app.getHttpAdapter().getInstance().router.stack as Layer[]).filter(({ route }) => route);
  const tried: string[] = [];
  for (const layer of layers) {
    const match = layer.match.bind(layer);
    layer.match = (path) => Boolean(tried.push(layer.route!.path)) && match(path);
  }
  const triedFor = async (path: string) => [(await get(path)).status, ...tried.splice(0)];

  expect(await triedFor('/users/1')).toEqual([200, '/posts/:id', '/tags/:id', '/users/:id']);
  matchByPrefixFirst(layers);
  for (const path of ['/users/1', '/USERS/1/']) expect(await triedFor(path)).toEqual([200, '/users/:id']);
});
