import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { ApiProperty } from '@nestjs/swagger';
import { validate } from '@readme/openapi-parser';
import { Exclude, Expose } from 'class-transformer';
import { IsBoolean, IsDate, IsInt, IsObject, IsOptional, IsString } from 'class-validator';
import {
  Action,
  type ActionContext,
  defineResource,
  type Field,
  FieldError,
  getResourceToken,
  hasRole,
  refineEntities,
  RefineField,
  RefineHooks,
  RefineResource,
  ResourceRegistry,
  type ResourceService,
  where,
} from 'nestjs-refine';
import { afterAll, beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { encodeCursor } from '../../../libs/refine/src/query/cursor.js';
import { as, auth, idsOf } from '../../fixtures/callers.js';
import { useFolder } from '../../features/files/support.js';
import { describeOnAdapters, startApp, useApp } from '../../support/index.js';
import { follow } from '../../support/live.js';
import { Charge } from './examples/charge.js';
import { Timer, TimerStore } from './examples/timer.js';
import { NaiveStore, startWithoutOrm, UndoingStore } from './support.js';

const [ada, bob] = [as({ sub: 'ada' }), as({ sub: 'bob' })];
const admin = as({ sub: 'ada', roles: ['admin'] });

const pages = new NaiveStore<Page>();

@RefineResource({
  store: pages,
  owner: 'author',
  softDelete: true,
  filterable: 'all',
  sortable: 'all',
  access: { read: where({ secret: false }), write: where({ locked: false }) },
})
class Page {
  @IsString() @RefineField({ readOnly: false }) id!: string;
  @IsString() author!: string;
  @IsBoolean() secret: boolean = false;
  @IsBoolean() locked: boolean = false;
  @ApiProperty({ enum: ['draft', 'live'] }) status: string = 'draft';
  @IsOptional() @IsObject() settings?: object;
  @IsOptional() @IsInt() @RefineField({ write: hasRole('admin') }) rank?: number;
  @IsOptional() @IsDate() deletedAt?: Date;
  @Exclude() @IsString() token!: string;

  @Expose() get path(): string {
    return `/${this.author}/${this.id}`;
  }
}

@RefineHooks(Page)
class PageActions {
  @Action() publish({ record }: ActionContext<Page>) {
    record.status = 'live';
  }
}

it('shows in the docs the examples that are tested here', () => {
  const page = readFileSync(new URL('../../../docs/stores.md', import.meta.url), 'utf8');
  const folder = new URL('examples/', import.meta.url);
  expect(readdirSync(folder)).toHaveLength(3);
  for (const name of readdirSync(folder))
    expect(page).toContain(`// ${name}\n${readFileSync(new URL(name, folder), 'utf8')}\`\`\``);
});

describeOnAdapters('a store of its own, in an app with no ORM', (adapter) => {
  let app: Awaited<ReturnType<typeof startWithoutOrm>>;
  beforeAll(async () => {
    const options = { resources: [Timer, Page, Charge], auth, transactions: true, live: true };
    app = await startWithoutOrm(options, [TimerStore, PageActions], adapter);
  });
  afterAll(() => app.close());
  beforeEach(() => {
    pages.clear();
    const page = { secret: false, locked: false, status: 'draft', token: 'hush' };
    for (const record of [
      { ...page, id: 'a1', author: 'ada', rank: 2, undeclared: 'hush' },
      { ...page, id: 'a2', author: 'ada', rank: '10', settings: { size: 1 } },
      { ...page, id: 'a3', author: 'ada', secret: true },
      { ...page, id: 'a4', author: 'ada', deletedAt: new Date() },
      { ...page, id: 'b1', author: 'bob' },
    ])
      pages.records.set(record.id, record as never);
  });

  it('creates, lists, changes and deletes through a provider', async () => {
    const { status, body } = await app.post('/timers', { name: 'tea', seconds: '180' }, ada);
    expect([status, body.data]).toEqual([201, { id: expect.any(String), userId: 'ada', name: 'tea', seconds: 180 }]);
    const { id } = body.data;
    await app.post('/timers', { name: 'egg', seconds: 20 }, ada);
    const list = await app.get('/timers?filter[seconds][gt]=3&sort=-seconds&pageSize=1', ada);
    expect([idsOf(list), list.body.total]).toEqual([[id], 2]);
    expect((await app.patch(`/timers/${id}`, { seconds: 240 }, ada)).body.data.seconds).toBe(240);
    expect([...app.app.get(TimerStore).find()][0]).toMatchObject({ id, seconds: 240 });
    expect((await app.get(`/timers/${id}`, bob)).status).toBe(404);
    expect((await app.delete(`/timers/${id}`, ada)).status).toBe(204);
    expect((await app.get(`/timers/${id}`, ada)).status).toBe(404);
  });

  it('validates bodies and queries', async () => {
    expect((await app.post('/timers', { seconds: 0, colour: 'red' }, ada)).body.errors).toEqual({
      name: ['is required'],
      seconds: ['must be at least 1'],
      colour: ['is not a known field'],
    });
    expect((await app.post('/pages', { id: 'x', status: 'gone' }, ada)).status).toBe(422);
    for (const query of ['token=hush', 'rank=high', 'include=author', 'cursor=1.e30.x'])
      expect((await app.get(`/pages?${query}`, ada)).status, query).toBe(400);
    expect((await app.get('/pages')).status).toBe(401);
  });

  it('is in OpenAPI and in the metadata', async () => {
    const { body } = await app.get('/swagger.json', ada);
    expect(body.components.schemas.Page.properties).toMatchObject({
      rank: { type: 'integer' },
      status: { enum: ['draft', 'live'] },
    });
    expect(Object.keys(body.paths['/charges'])).not.toContain('post');
    expect(await validate(body)).toMatchObject({ valid: true });
    expect((await app.get('/_meta/timers', ada)).text).toContain('"seconds"');
  });

  it('shows no row and no value past the rules, though the store gives them all', async () => {
    const list = await app.get('/pages?sort=-rank', ada);
    expect([idsOf(list), list.body.total]).toEqual([['a2', 'a1'], 2]);
    expect(list.body.data[0]).toMatchObject({ rank: 10, path: '/ada/a2' });
    expect(list.text).not.toContain('hush');
    expect((await app.get('/pages/count', ada)).body).toEqual({ count: 2 });
    expect((await app.get('/pages/aggregate?metrics=sum:rank', ada)).body.data[0].sum).toEqual({ rank: 12 });
    expect(idsOf(await app.get('/pages/batch?ids=a1,a3,a4,b1', ada))).toEqual(['a1']);
    expect((await app.get('/pages/export?format=csv&fields=id', ada)).text.match(/[ab]\d/g)).toEqual(['a1', 'a2']);
    for (const id of ['a3', 'a4', 'b1']) expect((await app.get(`/pages/${id}`, ada)).status).toBe(404);
  });

  it('gives the store no write that is refused', async () => {
    const answers = [
      await app.patch('/pages/b1', { status: 'live' }, ada),
      await app.delete('/pages/b1', ada),
      await app.patch('/pages/a1', { locked: true }, ada),
      await app.post('/pages', { id: 'new', locked: true }, ada),
      await app.post('/pages', { id: 'new', rank: 1 }, ada),
      await app.patch('/pages/a1', { author: 'bob' }, ada),
      await app.post('/pages', { id: 'b1' }, ada),
      await app.post('/pages?onConflict=update', { id: 'b1' }, ada),
    ];
    expect(answers.map(({ status }) => status)).toEqual([404, 404, 403, 403, 403, 403, 409, 409]);
    expect(pages.writes).toBe(0);
    expect((await app.post('/pages', { id: 'new', rank: 1 }, admin)).status).toBe(201);
  });

  it('refuses what it could not undo, and takes a batch whose items stand alone', async () => {
    const items = [{ id: 'n1' }, { id: 'b1' }, { id: 'n2' }];
    const csv = { ...ada, raw: 'id\nn3\nn4', headers: { 'content-type': 'text/csv' } };
    const refused = [
      await app.post('/pages/batch', items, ada),
      await app.post('/pages/batch?onConflict=update', [{ id: 'a1', status: 'live' }, { id: 'n1' }], ada),
      await app.patch('/pages/batch', { ids: ['a1', 'a2'], values: { status: 'live' } }, ada),
      await app.delete('/pages/batch?ids=a1,a2', ada),
      await app.request('POST', '/pages/import', csv),
      await app.post('/_transaction', { steps: [{ resource: 'pages', operation: 'delete', id: 'a1' }] }, ada),
    ];
    expect(refused.map(({ body }) => body.code)).toEqual(Array(6).fill('unsupported'));
    expect(pages.writes).toBe(0);
    const batch = await app.post('/pages/batch', { items, options: { atomic: false } }, ada);
    expect([batch.status, idsOf(batch), Object.keys(batch.body.errors)]).toEqual([207, ['n1', 'n2'], ['1']]);
    expect((await app.request('POST', '/pages/import?atomic=false', csv)).body.summary.succeeded).toBe(2);
    expect(pages.writes).toBe(4);
  });

  it('lets the writes of one record take turns', async () => {
    const keys = ['a', 'b', 'c', 'd', 'e'];
    await Promise.all(keys.map((key) => app.patch('/pages/a2', { settings: { [key]: 1 } }, ada)));
    expect(Object.keys(pages.records.get('a2')!.settings!).sort()).toEqual([...keys, 'size']);
    const created = await Promise.all(keys.map(() => app.post('/pages', { id: 'same' }, ada)));
    expect(created.filter(({ status }) => status === 201)).toHaveLength(1);
  });

  it('saves what an action changes, deletes softly, and serves ResourceService', async () => {
    expect((await app.post('/pages/a1/actions/publish', {}, ada)).body.data.status).toBe('live');
    await app.delete('/pages/a1', ada);
    expect(pages.records.get('a1')).toMatchObject({ status: 'live', deletedAt: expect.any(Date) });
    const service = app.app.get<ResourceService<Page>>(getResourceToken(Page)).asSystem();
    expect(await service.count({ where: { author: 'bob' } })).toBe(1);
  });

  it('tells a live stream only of the records that its caller may list', async () => {
    const stream = await follow(`${await app.app.getUrl()}/_live`, ada.token);
    await app.patch('/pages/b1', { status: 'live' }, bob);
    await app.patch('/pages/a1', { status: 'live' }, ada);
    expect(await stream.until('pages updated a1')).toEqual(['pages updated a1']);
  });

  it.each(['"high"', '{', '[1]'])('refuses a well-formed cursor that holds %s for a number', async (value) => {
    const resource = app.app.get(ResourceRegistry).get(Page);
    const sort = ['rank', 'id'].map((name) => ({
      field: resource.byName.get(name) as Field,
      via: [],
      descending: false,
    }));
    const after = (rank: string) => encodeCursor(resource, sort, { backwards: false, position: [rank, '"a1"'] });
    expect(idsOf(await app.get(`/pages?sort=rank&cursor=${after('2')}`, ada))).toEqual(['a2']);
    expect((await app.get(`/pages?sort=rank&cursor=${after(value)}`, ada)).status).toBe(400);
  });

  it('fails rather than judge a value that does not fit its field', async () => {
    Object.assign(pages.records.get('a3')!, { secret: 'very' });
    expect((await app.get('/pages', ada)).status).toBe(500);
  });

  it('reads a remote API page by page, and tells it what it may leave out', async () => {
    const charges = ['ada', 'bob', 'ada'].map((customer, id) => ({ id, customer, cents: 100, paidAt: '2026-03-01' }));
    const asked: string[] = [];
    const remote = createServer(({ url }, response) => {
      asked.push(url!);
      const page = Number(/page=(\d+)/.exec(url!)![1]);
      response.end(JSON.stringify(charges.slice(2 * page - 2, 2 * page)));
    }).listen(0, '127.0.0.1');
    await once(remote, 'listening');
    vi.stubEnv('BILLING_URL', `http://127.0.0.1:${(remote.address() as AddressInfo).port}`);
    try {
      const { body } = await app.get('/charges/aggregate?groupBy=paidAt:month&metrics=sum:cents', ada);
      expect(body.data).toEqual([{ group: { paidAt: '2026-03-01' }, sum: { cents: 200 } }]);
      expect(asked).toEqual([1, 2, 3].map((page) => `/charges?page=${page}&customer=ada`));
      expect((await app.post('/charges', {}, ada)).status).toBe(405);
    } finally {
      vi.unstubAllEnvs();
      remote.close().closeAllConnections();
    }
  });
});

describe('a store with transactions, beside the ORM', () => {
  class Jobs extends UndoingStore<Job> {
    override create(job: Job) {
      if (job.name === 'refused') throw new FieldError('name', 'is not welcome');
      return super.create(job);
    }
  }
  const jobs = new Jobs();

  @RefineResource({ store: jobs })
  class Job {
    @IsInt() id!: number;
    @IsString() name!: string;
  }

  @Entity()
  class Worker {
    @PrimaryKey() id!: number;
    @Property() name!: string;
  }

  const app = useApp({
    entities: [Worker, ...refineEntities],
    refine: { resources: [Worker, Job], transactions: true, audit: true },
  });

  it('undoes a batch, and a transaction over both', async () => {
    const batch = await app.post('/jobs/batch', [{ name: 'one' }, { name: 'refused' }]);
    expect([batch.status, jobs.records.size]).toEqual([422, 0]);
    const run = (...names: unknown[]) =>
      app.post('/_transaction', {
        steps: ['jobs', 'workers', 'jobs'].map((resource, index) => ({
          resource,
          operation: 'create',
          data: { name: names[index] },
        })),
      });
    expect((await run('one', 'Ada', 'refused')).status).toBe(422);
    expect([jobs.records.size, (await app.get('/workers')).body.total]).toEqual([0, 0]);
    expect((await run('one', 'Ada', 'two')).status).toBe(200);
    expect([jobs.records.size, (await app.get('/workers')).body.total]).toEqual([2, 1]);
    expect((await app.get('/_audit?resource=jobs')).body.total).toBe(2);
  });
});

describe('the boot', () => {
  it.each([
    [{ store: { find: () => [] } }, 'Thing.store: the resource serves `create`, but its store has no create()'],
    [{ store: 'document' }, 'Thing.store: it has no find()'],
    [{ store: 'documents' }, 'refine_documents, which MikroORM does not know'],
    [{ fields: { name: { filterable: { operators: ['match'] } } } }, "Thing.name: a caller's regular expression"],
    [{ relations: { name: true } }, 'A resource with a `store` has no relations'],
  ])('refuses %j', async (options, message) => {
    class Thing {
      @IsString() id!: string;
      @IsString() name!: string;
    }
    defineResource(Thing, { store: new NaiveStore(), ...(options as object) });
    await expect(startWithoutOrm({ resources: [Thing] })).rejects.toThrow(message);
  });

  const folder = useFolder();
  it('refuses a file field on a store that cannot undo', async () => {
    @RefineResource({ store: new NaiveStore() })
    class Card {
      @IsString() id!: string;
      @IsString() @RefineField({ file: true }) photo!: string;
    }
    const refine = { resources: [Card], files: { folder: folder.path } };
    await expect(startApp({ entities: refineEntities, refine })).rejects.toThrow('Card.photo: a file is checked after');
  });

  it('refuses a relation to a resource with a store', async () => {
    @Entity()
    @RefineResource({ store: new NaiveStore() })
    class Remote {
      @PrimaryKey() @IsInt() id!: number;
    }
    @Entity()
    class Local {
      @PrimaryKey() id!: number;
      @ManyToOne(() => Remote) remote!: Remote;
    }
    await expect(startApp({ entities: [Local, Remote] })).rejects.toThrow('Local.remote: it leads to Remote');
  });
});
