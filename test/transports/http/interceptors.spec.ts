import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { Injectable, Scope, UseInterceptors } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { RefineResource } from 'nestjs-refine';
import { map } from 'rxjs';
import { expect, it, onTestFinished } from 'vitest';
import { describeOnAdapters, startApp } from '../../support/index.js';

@Injectable()
class Stamp {
  intercept(_context, next) {
    return next.handle().pipe(map((body: object) => ({ ...body, stamped: true })));
  }
}

const decorators = [UseInterceptors(Stamp)];

// A route that no interceptor reaches sends its own answer, so each way of adding one must be noticed.
describeOnAdapters('an interceptor', (adapter) => {
  it.each([
    ['a provider', { providers: [{ provide: APP_INTERCEPTOR, useClass: Stamp }] }, {}],
    ['a scoped provider', { providers: [{ provide: APP_INTERCEPTOR, useClass: Stamp, scope: Scope.REQUEST }] }, {}],
    ['a default', { refine: { defaults: { decorators } } }, {}],
    ['a resource', {}, { decorators }],
    ['an operation', {}, { operations: { count: { decorators } } }],
  ])('of %s changes the answer', async (_name, options, resource) => {
    @Entity()
    @RefineResource(resource)
    class Crate {
      @PrimaryKey() id!: number;
    }
    const app = await startApp({ adapter, entities: [Crate], ...options });
    onTestFinished(app.close);
    expect((await app.get('/crates/count')).body).toEqual({ count: 0, stamped: true });
  });
});
