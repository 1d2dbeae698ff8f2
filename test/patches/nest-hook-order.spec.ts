import { type INestApplication, Module } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { expect, it } from 'vitest';
import { startLastAndStopFirst } from '../../libs/refine/src/patches/nest-hook-order.js';
import { startBareNest } from './bare-nest.js';

async function hookOrder(patched: boolean): Promise<string[]> {
  const calls: string[] = [];
  const recorder = (name: string) => ({
    provide: name,
    useValue: {
      onApplicationBootstrap: () => calls.push(`start ${name}`),
      onModuleDestroy: () => calls.push(`stop ${name}`),
    },
  });
  @Module({ providers: [recorder('imported')] })
  class Imported {}
  const setup = (app: INestApplication) => patched && startLastAndStopFirst(app.get(ModulesContainer), Imported);
  const { app } = await startBareNest({ imports: [Imported], providers: [recorder('root')] }, setup);
  await app.close();
  return [...calls];
}

it('Nest starts the root module last and stops it first', async () => {
  expect(await hookOrder(false)).toEqual(['start imported', 'start root', 'stop root', 'stop imported']);
});

it("puts another module's hooks around it", async () => {
  expect(await hookOrder(true)).toEqual(['start root', 'start imported', 'stop imported', 'stop root']);
});
