import { Collection, type Rel } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Action, anyone, nobody, RefineField, RefineHooks, RefineResource, Relation } from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import { auth } from '../../fixtures/callers.js';
import { describeOnAdapters, useApp } from '../../support/index.js';
import { inlined } from '../openapi/support.js';

const access = { read: anyone, write: anyone };

@Entity()
@RefineResource({ access })
class Sticker {
  @PrimaryKey() id!: number;
}

@Entity()
@RefineResource({ access })
class Binder {
  @PrimaryKey() id!: number;
  @OneToMany(() => Sheet, 'binder') @Relation() sheets = new Collection<Sheet>(this);
}

@Entity()
@RefineResource({ access, softDelete: true })
class Sheet {
  @PrimaryKey() id!: number;
  @Property() title!: string;
  @Property({ type: 'decimal', precision: 8, scale: 2, nullable: true }) price?: string;
  @Property({ type: 'json', nullable: true }) layout?: object;
  @Property({ type: 'text', lazy: true, nullable: true }) notes?: string;
  @Property({ type: 'datetime', onCreate: () => new Date(), onUpdate: () => new Date() }) updatedAt!: Date;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @ManyToOne(() => Binder, { nullable: true }) @Relation() binder?: Rel<Binder>;
  @ManyToMany(() => Sticker) @Relation() stickers = new Collection<Sticker>(this);
}

@Entity()
@RefineResource({ access, operations: { create: { groups: { output: ['created'] } } } })
class Voucher {
  @PrimaryKey() id!: number;
  @Property({ default: '' }) title!: string;
  @Property({ default: 'once' }) @RefineField({ groups: ['created'] }) code!: string;
}

@Entity()
@RefineResource({ access: { read: nobody, write: anyone } })
class Complaint {
  @PrimaryKey() id!: number;
  @Property() title!: string;
}

@Entity()
@RefineResource({ access, etag: false })
class Scrap {
  @PrimaryKey() id!: number;
  @Property() title!: string;
}

@RefineHooks(Sheet)
class SheetActions {
  @Action({ access: anyone }) stamp({ record }: { record: Sheet }) {
    record.title = 'stamped';
  }
}

describeOnAdapters('ETags', (adapter) => {
  const app = useApp({
    adapter,
    resources: [Sheet, Binder, Sticker, Voucher, Complaint, Scrap],
    providers: [SheetActions],
    refine: { auth, mounts: [{ prefix: 'rest', dialect: 'simple-rest' }] },
  });
  beforeEach(async () => {
    await app.reset();
    await app.post('/stickers', {});
    await app.post('/binders', {});
    await app.post('/sheets', { title: 'first', binder: 1 });
  });
  const send = (route: string, body?: unknown, headers?: Record<string, string>) =>
    app.request(...(route.split(' ') as [string, string]), { body, headers });
  const change = async (path: string, tag: string | undefined, title: string) =>
    (await app.patch(path, { title }, { headers: { 'if-match': tag } })).status;
  // A database may store these in another form than they were sent in.
  const sheet = { title: 'new', price: '1.5', notes: 'long', layout: { width: 1.5, a: { zz: 1, b: 2 } } };

  it.each([
    ['POST /sheets', sheet, '/sheets/2'],
    ['POST /sheets?include=stickers', sheet, '/sheets/2'],
    ['POST /sheets?onConflict=update', { id: 1, ...sheet }, '/sheets/1'],
    ['POST /binders/1/sheets', sheet, '/binders/1/sheets/2'],
    ['POST /binders/1/sheets?fields=title', sheet, '/sheets/2'],
    ['POST /rest/sheets', sheet, '/rest/sheets/2'],
    ['POST /vouchers', {}, '/vouchers/1'],
    ['PATCH /sheets/1', sheet, '/sheets/1'],
    ['PATCH /sheets/1?fields=id', sheet, '/sheets/1'],
    ['PATCH /sheets/1?include=binder&can=true', sheet, '/sheets/1'],
    ['PATCH /binders/1/sheets/1', sheet, '/binders/1/sheets/1'],
    ['PUT /sheets/1', sheet, '/sheets/1'],
    ['POST /sheets/1/restore', undefined, '/sheets/1'],
    ['POST /sheets/1/actions/stamp', {}, '/sheets/1'],
    ['POST /sheets/1/actions/attach-stickers', { ids: [1] }, '/sheets/1'],
    ['POST /sheets/1/actions/attach-stickers?include=stickers', { ids: [1] }, '/sheets/1'],
  ])('%s answers with the tag of a read, which serves for one If-Match', async (route, body, path) => {
    const { etag } = (await send(route, body)).headers;
    expect(etag).toMatch(/^".+"$/);
    expect(etag).toBe((await app.get(path)).headers.etag);
    expect([await change(path, etag, 'mine'), await change(path, etag, 'late')]).toEqual([200, 412]);
  });

  it('gives a write in another format a tag that If-Match takes', async () => {
    const { etag } = (await send('PATCH /sheets/1', sheet, { accept: 'application/xml' })).headers;
    expect([await change('/sheets/1', etag, 'mine'), await change('/sheets/1', etag, 'late')]).toEqual([200, 412]);
  });

  it.each([
    ['DELETE /rest/sheets/1', undefined],
    ['POST /sheets/batch', [sheet]],
    ['POST /complaints', { title: 'unreadable' }],
    ['POST /complaints?fields=title', { title: 'unreadable' }],
    ['POST /scraps', { title: 'untagged' }],
  ])('%s has none', async (route, body) => {
    const { status, headers } = await send(route, body);
    expect([status < 300, headers.etag]).toEqual([true, undefined]);
  });

  it.each(['"$1-gzip"', '"$1-br"', '"$1-zstd"', '"$1--gzip"', 'W/"$1"', '"other", W/"$1-gzip"'])(
    'takes a tag that a proxy has made into %s',
    async (form) => {
      const tagOf = async (path: string) => (await app.get(path)).headers.etag!.replace(/"(.*)"/, form);
      for (const path of ['/sheets/1', '/sheets', '/swagger/start.js'])
        expect((await app.get(path, { headers: { 'if-none-match': await tagOf(path) } })).status).toBe(304);
      const tag = await tagOf('/sheets/1');
      expect((await send('PATCH /sheets/1', sheet, { 'if-none-match': tag })).status).toBe(412);
      expect([await change('/sheets/1', tag, 'mine'), await change('/sheets/1', tag, 'late')]).toEqual([200, 412]);
    },
  );

  it('describes the tag of a write in the OpenAPI document', async () => {
    const { paths } = inlined((await app.get('/swagger.json')).body);
    expect(paths['/sheets'].post.responses[201].headers).toHaveProperty('ETag');
    expect(paths['/sheets/{id}'].patch.responses[200].headers).toHaveProperty('ETag');
    expect(paths['/scraps'].post.responses[201].headers).not.toHaveProperty('ETag');
  });
});
