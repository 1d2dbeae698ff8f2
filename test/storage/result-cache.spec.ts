import { EntityManager, MemoryCacheAdapter } from '@mikro-orm/core';
import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { Controller, Get, Inject, Query, Req } from '@nestjs/common';
import {
  Action,
  type ActionContext,
  type CheckedQuery,
  QueryChecker,
  refineEntities,
  RefineHooks,
  RefineQuery,
  type RefineRequest,
  RefineResource,
} from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import { ada, as, auth, bob, idsOf } from '../fixtures/callers.js';
import { DATABASE, describeOnAdapters, useApp } from '../support/index.js';

@Entity()
@RefineResource()
class Folder {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) name!: string;
}

@Entity({ orderBy: { id: 'asc' } })
@RefineResource({ owner: 'ownerId', filterable: 'all', sortable: 'all', relations: 'all' })
class Memo {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'integer' }) ownerId!: number;
  @Property({ type: 'string' }) title!: string;
  @Property({ type: 'integer', version: true }) version!: number;
  @ManyToOne(() => Folder, { eager: true }) folder!: Folder;
}

@RefineHooks(Memo)
class MemoActions {
  @Action()
  stamp({ record }: ActionContext<Memo>) {
    record.title = record.folder.name;
  }
}

const cache = 60_000;

@Controller('own')
class OwnController {
  constructor(
    @Inject(EntityManager) private readonly em: SqlEntityManager,
    @Inject(QueryChecker) private readonly queries: QueryChecker,
  ) {}

  @Get('find')
  async find(@RefineQuery(Memo) { where, orderBy }: CheckedQuery<Memo>) {
    const data = await this.em.find(Memo, where, { orderBy, cache });
    return { data, total: await this.em.count(Memo, where, { cache }) };
  }

  @Get('spread')
  async spread(@RefineQuery(Memo) query: CheckedQuery<Memo>) {
    const where = { ...(query.where as object), $and: [{ id: { $gt: 0 } }] };
    const [data, total] = await this.em.findAndCount(Memo, where, query.findOptions());
    return { data, total };
  }

  @Get('builder')
  async builder(@RefineQuery(Memo) query: CheckedQuery<Memo>) {
    const builder = this.em.createQueryBuilder(Memo).where(query.where as never);
    const [data, total] = await query.applyTo(builder, ['filter', 'sort']).cache(cache).getResultAndCount();
    return { data, total };
  }

  @Get('expression')
  async expression(@Query('text') text: string, @Req() request: RefineRequest) {
    return { data: await this.em.find(Memo, await this.queries.expression(Memo, text, request), { cache }) };
  }
}

const used: string[] = [];

class RecordingCache extends MemoryCacheAdapter {
  override get<T>(name: string): T | undefined {
    used.push(name);
    return super.get(name);
  }
}

describeOnAdapters("MikroORM's global result cache", (adapter) => {
  const app = useApp({
    adapter,
    entities: refineEntities,
    resources: [Folder, Memo],
    controllers: [OwnController],
    providers: [MemoActions],
    refine: { auth, audit: true, idempotency: true },
    orm: { resultCache: { global: cache, adapter: RecordingCache } },
  });
  beforeEach(async () => {
    await app.reset();
    await app.orm.config.getResultCacheAdapter().clear();
    await app.post('/folders', { name: 'Old' }, ada);
    await app.post('/memos', { title: 'a', folder: 1 }, ada);
    await app.post('/memos', { title: 'b', folder: 1 }, ada);
    await app.post('/memos', { title: 'c', folder: 1 }, bob);
    used.length = 0;
  });

  it("is not asked by the module's reads and writes", async () => {
    const list = (caller: object) => app.get('/memos?include=folder&pageSize=1&sort=id', caller);
    expect((await list(ada)).body).toMatchObject({ data: [{ id: 1, folder: { name: 'Old' } }], total: 2 });
    expect((await list(bob)).body).toMatchObject({ data: [{ id: 3 }], total: 1 });
    await app.post('/memos/1/actions/stamp', {}, ada);
    await app.patch('/folders/1', { name: 'New' }, ada);
    await app.post('/memos/1/actions/stamp', {}, ada);
    expect((await list(ada)).body.data).toMatchObject([{ title: 'New', folder: { name: 'New' } }]);
    expect((await app.delete('/memos/2', ada)).status).toBe(204);

    const once = () => app.post('/folders', { name: 'Once' }, as({ sub: 1 }, { 'idempotency-key': 'k' }));
    await once();
    expect((await once()).headers['idempotent-replayed']).toBe('true');
    expect(used).toEqual([]);
  });

  it('lets one of two writes with the same If-Match win', async () => {
    const { etag } = (await app.get('/memos/1', ada)).headers;
    const patch = async (title: string) =>
      (await app.patch('/memos/1', { title }, as({ sub: 1 }, { 'if-match': etag! }))).status;
    expect([await patch('x'), await patch('y')]).toEqual([200, 412]);
  });

  it.each(['find', 'spread', ...(DATABASE === 'mongodb' ? [] : ['builder'])])(
    "keeps callers, filters and sorts apart in the app's own %s",
    async (route) => {
      const found = async (query: string, caller: object) => {
        const answer = await app.get(`/own/${route}?${query}`, caller);
        return [idsOf(answer), answer.body.total];
      };
      expect(await found('sort=title', ada)).toEqual([[1, 2], 2]);
      expect(await found('sort=title', bob)).toEqual([[3], 1]);
      expect(await found('sort=-title', ada)).toEqual([[2, 1], 2]);
      expect(await found('sort=title&filter[title][contains]=a', ada)).toEqual([[1], 1]);
      expect(await found('sort=title&filter[title][contains]=b', ada)).toEqual([[2], 1]);

      // The app has asked for its cache, and still has it.
      await app.db.delete('Memo', { id: 3 });
      expect(await found('sort=title', bob)).toEqual([[3], 1]);
    },
  );

  it('keeps the conditions of QueryChecker apart', async () => {
    const found = async (text: string, caller: object) =>
      idsOf(await app.get(`/own/expression?text=${encodeURIComponent(text)}`, caller));
    expect([await found('id > 1', ada), await found('id > 1', bob), await found('id < 2', ada)]).toEqual([
      [2],
      [3],
      [1],
    ]);
  });
});
