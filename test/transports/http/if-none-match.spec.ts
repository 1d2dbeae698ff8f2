import { Collection, type Rel } from '@mikro-orm/core';
import { Entity, ManyToMany, OneToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Action, RefineHooks, RefineResource, Relation } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { expectRefusal, useApp } from '../../support/index.js';

@Entity()
@RefineResource()
class Badge {
  @PrimaryKey() id!: number;
  @Property({ default: '' }) name!: string;
}

@Entity()
@RefineResource({ softDelete: true })
class Page {
  @PrimaryKey() id!: number;
  @Property() title!: string;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @ManyToMany(() => Badge) @Relation() badges = new Collection<Badge>(this);
  @OneToOne(() => Badge, { nullable: true }) @Relation() cover?: Rel<Badge>;
}

@RefineHooks(Page)
class PageActions {
  @Action() stamp({ record }: { record: Page }) {
    record.title = 'stamped';
  }
  @Action({ method: 'GET' }) preview() {
    return { words: 1 };
  }
  @Action({ on: 'collection' }) tidy() {}
}

describe('If-None-Match on a write', () => {
  const app = useApp({ resources: [Page, Badge], providers: [PageActions], refine: { transactions: true } });
  beforeEach(async () => {
    await app.reset();
    await app.post('/badges/batch', [{}, {}]);
    await app.post('/pages', { title: 'first', badges: [1] });
  });
  const send = (route: string, body: unknown, tag: string | undefined) => {
    const [method, path] = route.split(' ');
    return app.request(method!, path!, { body, headers: { 'if-none-match': tag } });
  };
  const title = { title: 'second' };

  it.each([
    ['PUT /pages/1', title, '/pages/1'],
    ['PATCH /pages/1', title, '/pages/1'],
    ['PUT /pages', { id: 1, ...title }, '/pages/1'],
    ['DELETE /pages/1', undefined, '/pages/1'],
    ['DELETE /pages?id=1', undefined, '/pages/1'],
    ['POST /pages/1/restore', undefined, '/pages/1'],
    ['POST /pages/1/actions/stamp', {}, '/pages/1'],
    ['POST /pages/1/actions/attach-badges', { ids: [2] }, '/pages/1'],
    ['PATCH /pages/1/badges/1', { name: 'gold' }, '/pages/1/badges/1'],
    ['DELETE /pages/1/badges/1', undefined, '/pages/1/badges/1'],
    ['POST /pages', title, '/pages'],
    ['POST /pages/1/badges', {}, '/pages/1/badges'],
  ])('stops %s for `*` and the current tag, and not for another', async (route, body, target) => {
    const { etag } = (await app.get(target)).headers;
    for (const tag of ['*', etag, `"other", W/${etag}`]) await expectRefusal(app, 412, () => send(route, body, tag));
    expect((await send(route, body, '"other"')).status).toBeLessThan(300);
  });

  it.each([
    ['POST /pages?onConflict=update', { id: 1, ...title }],
    ['POST /pages/batch?onConflict=update', [{ id: 1, ...title }]],
    ['PUT /pages/batch', [{ id: 1, ...title }]],
    ['DELETE /pages/batch?ids=1', undefined],
    ['POST /pages/import', [title]],
    ['POST /pages/actions/tidy', {}],
    ['POST /_transaction', { steps: [{ resource: 'pages', operation: 'update', id: 1, data: title }] }],
  ])('is refused by %s, which cannot check it', async (route, body) => {
    for (const tag of ['*', '"other"']) await expectRefusal(app, 412, () => send(route, body, tag));
  });

  it('lets `*` pass where there is nothing yet', async () => {
    expect((await send('POST /pages/1/cover', {}, '*')).status).toBe(201);
    await expectRefusal(app, 412, () => send('POST /pages/1/cover', {}, '*'));
    await app.delete('/pages/1');
    expect((await send('POST /pages/1/restore', undefined, '*')).status).toBe(200);
    expect((await send('PUT /pages/7', title, '*')).status).toBe(404);
  });

  it('must hold together with If-Match', async () => {
    const headers = { 'if-match': (await app.get('/pages/1')).headers.etag, 'if-none-match': '*' };
    await expectRefusal(app, 412, () => app.patch('/pages/1', title, { headers }));
  });

  it('still gives a 304 for an action that reads', async () => {
    const { etag } = (await app.get('/pages/1/actions/preview')).headers;
    for (const tag of ['*', etag])
      expect((await send('GET /pages/1/actions/preview', undefined, tag)).status).toBe(304);
  });
});
