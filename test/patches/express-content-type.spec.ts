import type { IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { Controller, Post, Req } from '@nestjs/common';
import { expect, it } from 'vitest';
import { hideContentType, restoreContentType } from '../../libs/refine/src/patches/express-content-type.js';
import { startBareNest } from './bare-nest.js';

@Controller()
class Uploads {
  @Post() async upload(@Req() request: IncomingMessage) {
    restoreContentType(request.headers);
    return { type: request.headers['content-type'], unread: request.readableEnded ? '' : await text(request) };
  }
}

it("Nest's parser reads a JSON body before the route does", async () => {
  const { post } = await startBareNest({ controllers: [Uploads] });
  expect((await post('/', [1])).body).toEqual({ type: 'application/json', unread: '' });
});

it('leaves the stream to the route while the type is hidden', async () => {
  const { post } = await startBareNest({ controllers: [Uploads] }, (app) =>
    app.use((request: IncomingMessage, _response: unknown, next: () => void) => {
      hideContentType(request.headers);
      next();
    }),
  );
  expect((await post('/', [1])).body).toEqual({ type: 'application/json', unread: '[1]' });
});
