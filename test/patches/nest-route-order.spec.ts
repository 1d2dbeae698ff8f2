import { Controller, Get, type INestApplication, Module } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { expect, it } from 'vitest';
import { mapRoutesLast } from '../../libs/refine/src/patches/nest-route-order.js';
import { startBareNest } from './bare-nest.js';

function moduleServing(path: string) {
  @Controller('posts')
  class Posts {
    @Get(path) read() {
      return { path };
    }
  }
  @Module({ controllers: [Posts] })
  class Serving {}
  return Serving;
}

const imports = [moduleServing(':id'), moduleServing('stats')];

it('Express gives a path to the module that was imported first', async () => {
  const { get } = await startBareNest({ imports });
  expect((await get('/posts/stats')).body).toEqual({ path: ':id' });
});

it('gives it to the other module once the first is mapped last', async () => {
  const { get } = await startBareNest({ imports }, (app: INestApplication) => {
    const modules = app.get(ModulesContainer);
    mapRoutesLast(modules, [...modules].find(([, { metatype }]) => metatype === imports[0])![0]);
  });
  expect((await get('/posts/stats')).body).toEqual({ path: 'stats' });
  expect((await get('/posts/1')).body).toEqual({ path: ':id' });
});
