import { EntityManager } from '@mikro-orm/core';
import { Body, ConflictException, Controller, Post, UseInterceptors } from '@nestjs/common';
import {
  getResourceToken,
  InjectResource,
  mergeWithMask,
  ResourceService,
  TransactionInterceptor,
  Transactions,
} from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { dataOf, describeOnAdapters, expectRefusal, idsOf, useApp } from '../../support/index.js';
import { authenticate, Entry, hookedStories, Story, trace } from '../../fixtures/hooked-stories.js';

@Controller('desk')
@UseInterceptors(TransactionInterceptor)
class DeskController {
  constructor(
    private readonly em: EntityManager,
    private readonly transactions: Transactions,
    @InjectResource(Story) private readonly stories: ResourceService<Story>,
  ) {}

  @Post()
  async file(@Body() { title, fail }: { title: string; fail?: boolean }) {
    await this.em.insert(Entry, { text: 'inserted' });
    this.transactions.afterCommit(async () => trace.push(`desk sees ${await this.em.count(Entry)}`));
    const story = await this.stories.create({ title });
    this.em.create(Entry, { text: 'flushed at the end' });
    if (fail) throw new ConflictException();
    return story;
  }

  @Post('several')
  async several(@Body() { titles }: { titles: string[] }) {
    const outcomes = await Promise.allSettled(titles.map((title) => this.stories.create({ title })));
    return outcomes.map(({ status }) => status);
  }
}

describeOnAdapters('business logic', (adapter) => {
  const app = useApp({ adapter, ...hookedStories, controllers: [DeskController], refine: { auth: { authenticate } } });
  const ada = { token: 'ada' };
  const editor = { token: 'eve:editor' };
  const transactionSteps = () =>
    app.statements.flatMap(
      (text) => /^(?:db\.)?(begin|commit)/.exec(text.replace(/^start transaction/, 'begin'))?.[1] ?? [],
    );
  const traceOf = async (send: () => ReturnType<typeof app.get>) => {
    trace.length = 0;
    await dataOf(send());
    return [...trace];
  };
  const commits = () => trace.filter((line) => /^(committed|desk)/.test(line));
  beforeEach(async () => {
    await app.reset();
    trace.length = 0;
  });

  describe('hooks', () => {
    it("runs before, the entity's own, the database, after, and then what waits for the commit", async () => {
      expect(await dataOf(app.post('/stories', { title: 'One', slug: 'ignored' }, ada))).toMatchObject({ slug: 'one' });
      expect(trace).toEqual([
        'beforeCreate One by ada',
        'entity beforeCreate one undefined',
        'entity afterCreate 1',
        'afterCreate 1',
        'committed One',
      ]);
      expect(await app.db.column('Entry', 'text')).toEqual(['One']);
      expect(transactionSteps()).toEqual(['begin', 'commit']);
    });

    it('runs around updates, deletes and restores', async () => {
      await app.post('/stories', { title: 'One' }, ada);
      expect(await traceOf(() => app.patch('/stories/1', { title: 'Two' }, ada))).toEqual([
        'beforeUpdate One to Two',
        'afterUpdate Two',
      ]);
      expect(await traceOf(() => app.delete('/stories/1', editor))).toEqual(['beforeDelete 1', 'afterDelete 1']);
      expect(await traceOf(() => app.post('/stories/1/restore', undefined, editor))).toEqual([
        'beforeRestore',
        'afterRestore',
      ]);
    });

    it('runs for each item of a batch, inside the hooks of the batch', async () => {
      const created = await traceOf(() => app.post('/stories/batch', [{ title: 'A' }, { title: 'B' }], ada));
      expect(created.filter((line) => !line.startsWith('entity'))).toEqual([
        'beforeCreateMany 2',
        'beforeCreate A by ada',
        'beforeCreate B by ada',
        'afterCreate 1',
        'afterCreate 2',
        'afterCreateMany 2',
        'committed A',
        'committed B',
      ]);
      expect(await traceOf(() => app.patch('/stories/batch', [{ id: 1, title: 'C' }], ada))).toEqual([
        'beforeUpdateMany',
        'beforeUpdate A to C',
        'afterUpdate C',
        'afterUpdateMany',
      ]);
      expect(await traceOf(() => app.delete('/stories/batch?ids=2', editor))).toEqual([
        'beforeDeleteMany',
        'beforeDelete 2',
        'afterDelete 2',
        'afterDeleteMany',
      ]);
    });

    it("runs a child's hooks in a nested write", async () => {
      expect(await traceOf(() => app.post('/stories', { title: 'A', quotes: [{ text: ' q ' }] }, ada))).toContain(
        'quote beforeCreate  q ',
      );
      expect(await app.db.column('Quote', 'text')).toEqual(['q']);
      expect(await traceOf(() => app.patch('/stories/1', { quotes: [] }, ada))).toEqual([
        'beforeUpdate A to undefined',
        'quote aroundDelete 1',
        'afterUpdate A',
      ]);
    });

    it("puts a hook's field error on its item", async () => {
      const batch = await expectRefusal(app, 422, () =>
        app.post('/stories/batch', [{ title: 'A' }, { title: 'rude' }], ada),
      );
      expect(batch.errors).toEqual({ '1.title': ['is rude'] });
      const nested = await expectRefusal(app, 422, () =>
        app.post('/stories', { title: 'A', quotes: [{ text: 'ok' }, { text: 'rude' }] }, ada),
      );
      expect(nested.errors).toEqual({ 'quotes.1.text': ['is rude'] });
      expect(Object.keys((await expectRefusal(app, 422, () => app.post('/stories', {}, ada))).errors)).toContain(
        'title',
      );
    });

    it('rolls back what hooks wrote, and never calls afterCommit', async () => {
      await expectRefusal(app, 500, () => app.post('/stories/batch', [{ title: 'A' }, { title: 'broken' }], ada));
      expect(commits()).toEqual([]);
    });

    it('calls afterCommit once for each item that stands', async () => {
      const items = ['A', 'broken', 'A', 'B'].map((title) => ({ title }));
      const { body } = await app.post('/stories/batch', { items, options: { atomic: false } }, ada);
      expect(body.errors).toMatchObject({ 1: { statusCode: 500 }, 2: { statusCode: 409 } });
      expect([commits(), await app.db.column('Entry', 'text')]).toEqual([
        ['committed A', 'committed B'],
        ['A', 'B'],
      ]);
    });

    it('answers a committed write as such when afterCommit fails', async () => {
      expect((await app.post('/stories', { title: 'noisy' }, ada)).status).toBe(201);
      expect(app.logs.join()).toContain('the mail server is down');
    });

    it('lets a provider replace a write, or call the default', async () => {
      await app.post('/stories', { title: 'A', quotes: [{ text: 'famous' }, { text: 'plain' }] }, ada);
      expect((await dataOf(app.post('/quotes', { story: 1, text: 'famous ' }, ada))).id).toBe(1);
      expect((await dataOf(app.patch('/quotes/2', { text: 'new' }, ada))).text).toBe('new (edited)');
      await dataOf(app.delete('/quotes/batch?ids=1,2', ada));
      expect(await app.db.column('Quote', 'text')).toEqual(['[removed]']);
    });

    it('narrows, replaces and decorates reads', async () => {
      await app.post('/stories', { title: 'A', quotes: [{ text: 'q' }, { text: 'unlisted' }] }, ada);
      expect((await app.get('/quotes', ada)).body).toMatchObject({ data: [{ text: 'q', listed: true }], total: 1 });
      expect((await app.get('/quotes/count', ada)).body.count).toBe(1);
      expect(await dataOf(app.get('/quotes/2', ada))).toMatchObject({ text: 'unlisted', read: true });
      expect(await dataOf(app.get('/quotes/42', ada))).toMatchObject({ text: 'the answer' });
    });

    it('refuses an invalid body with no transaction', async () => {
      await expectRefusal(app, 422, () => app.post('/stories', { title: 'A', titel: 'B' }, ada));
      expect(app.statements).toEqual([]);
    });
  });

  describe('actions', () => {
    beforeEach(() => dataOf(app.post('/stories', { title: 'A' }, ada)));

    it('saves the changed record, and answers with it', async () => {
      expect((await dataOf(app.post('/stories/1/actions/like', undefined, ada))).likes).toBe(1);
      expect(await dataOf(app.post('/stories/1/actions/like?fields=likes', { times: '2' }, ada))).toEqual({
        id: 1,
        likes: 3,
      });
    });

    it('validates its input, and keeps nothing of a failure', async () => {
      const { errors } = await expectRefusal(app, 422, () =>
        app.post('/stories/1/actions/like', { times: 0, other: 1 }, ada),
      );
      expect(Object.keys(errors).sort()).toEqual(['other', 'times']);
      expect(
        (await expectRefusal(app, 422, () => app.post('/stories/1/actions/like', { times: 11 }, ada))).errors,
      ).toEqual({
        times: ['is too many'],
      });
      await expectRefusal(app, 404, () => app.post('/stories/9/actions/like', {}, ada));
      await expectRefusal(app, 412, () =>
        app.post('/stories/1/actions/like', {}, { ...ada, headers: { 'If-Match': '"old"' } }),
      );
    });

    it('obeys its own rule, or else the write rule', async () => {
      await expectRefusal(app, 401, () => app.post('/stories/1/actions/like'));
      await expectRefusal(app, 403, () => app.post('/stories/1/actions/quote-it', {}, ada));
      await expectRefusal(app, 403, () => app.get('/stories/actions/tally', ada));
    });

    it('shows an entity anywhere in its result as a read would', async () => {
      const story = await dataOf(app.post('/stories/1/actions/like', {}, ada));
      expect(await dataOf(app.post('/stories/1/actions/quote-it', {}, ada))).toEqual({
        story,
        all: [{ story }],
        quote: { id: 1, story: { id: 1 }, text: 'A', read: true },
      });
      expect(story).not.toHaveProperty('source');
    });

    it('takes the input of a GET from the query, and sends only what the output declares', async () => {
      await app.post('/stories/1/actions/like', {}, ada);
      expect(await dataOf(app.get('/stories/actions/tally?times=3', editor))).toEqual({ likes: 3 });
      await expectRefusal(app, 400, () => app.get('/stories/actions/tally?times=x', editor));
    });

    it('sends a file', async () => {
      expect(await app.post('/stories/1/actions/print', {}, ada)).toMatchObject({
        text: 'A 1',
        headers: { 'content-type': 'text/plain' },
      });
    });
  });

  describe('DTOs', () => {
    it('maps every write in, and every answer out', async () => {
      expect(await dataOf(app.post('/writers', { fullName: 'Ada Byron' }, ada))).toEqual({
        id: 1,
        fullName: 'Ada Byron',
      });
      await dataOf(app.patch('/writers/1', { id: 1, fullName: 'Ada King' }, ada));
      await dataOf(app.patch('/writers/1', {}, ada));
      await dataOf(app.post('/writers/batch', [{ fullName: 'Bob Two' }], ada));
      const story = await dataOf(
        app.post('/stories?include=writer', { title: 'A', writer: { fullName: 'Cyd Three' } }, ada),
      );
      expect(story.writer).toEqual({ id: 3, fullName: 'Cyd Three' });
      expect(await dataOf(app.get('/stories/1/writer', ada))).toEqual(story.writer);
      expect(await dataOf(app.get('/writers', ada))).toEqual(
        ['King', 'Two', 'Three'].map((last, index) => ({ id: index + 1, last })),
      );
    });

    it("refuses the entity's own shape, and tells faults by the DTO's names", async () => {
      const { errors } = await expectRefusal(app, 422, () =>
        app.post('/writers/batch', [{ first: 'Ada' }, { fullName: 'x' }], ada),
      );
      expect(Object.keys(errors)).toEqual(['0.first', '0.fullName', '1.fullName']);
      const nested = await expectRefusal(app, 422, () =>
        app.post('/stories', { title: 'A', writer: { fullName: 'Ada' } }, ada),
      );
      expect(nested.errors).toEqual({ 'writer.fullName': ['must have two words'] });
    });
  });

  describe('a hand-written handler with TransactionInterceptor', () => {
    it('shares one transaction between the entity manager and the services', async () => {
      expect((await app.post('/desk', { title: 'A' }, ada)).status).toBe(201);
      expect(commits()).toEqual(['desk sees 3', 'committed A']);
      expect(transactionSteps().filter((step) => step === 'begin')).toHaveLength(1);
    });

    it('rolls all of it back', async () => {
      await expectRefusal(app, 409, () => app.post('/desk', { title: 'A', fail: true }, ada));
      await expectRefusal(app, 401, () => app.post('/desk', { title: 'A' }));
      expect(commits()).toEqual([]);
    });

    it("sends the headers of the module's errors", async () => {
      const { status, headers } = await app.post('/desk', { title: 'A' });
      expect([status, headers['www-authenticate']]).toEqual([401, 'Bearer']);
    });

    it('undoes only the call that failed, among calls made at once', async () => {
      const { body } = await app.post('/desk/several', { titles: ['A', 'broken', 'B', 'A'] }, ada);
      expect(body).toEqual(['fulfilled', 'rejected', 'fulfilled', 'rejected']);
      expect([await app.db.column('Story', 'title'), commits()]).toEqual([
        ['A', 'B'],
        ['committed A', 'committed B'],
      ]);
    });
  });

  describe('ResourceService', () => {
    const service = () => app.app.get<ResourceService<Story>>(getResourceToken(Story));
    const stories = () => service().as({ sub: 'eve', roles: ['editor'] });

    it('needs a caller, and obeys the rules and hooks as that caller', async () => {
      await expect(service().count()).rejects.toThrow('asSystem');
      await service().as({ sub: 'bob' }).create({ title: 'A' });
      expect(trace[0]).toBe('beforeCreate A by bob');
      await expect(service().as({ sub: 'bob' }).delete(1)).rejects.toMatchObject({ code: 'forbidden' });
      await expect(stories().create({ title: 'rude' })).rejects.toMatchObject({ errors: { title: ['is rude'] } });
      await expect(stories().create({ title: 'A' })).rejects.toMatchObject({ code: 'unique_violation' });
      expect((await stories().updateField(1, 'likes', 5)).likes).toBe(0);
      expect((await service().asSystem().updateField(1, 'likes', 5)).likes).toBe(5);
      expect(
        await service()
          .asSystem()
          .get(1, { fields: ['source'] }),
      ).toEqual({ id: 1, source: 'secret' });
    });

    it('refuses, as a 4xx, whatever a controller passes on of the wrong kind', async () => {
      await stories().create({ title: 'A' });
      // prettier-ignore
      const values = [
        null, 7, 1.5, true, 'x', '', {}, { x: null }, [], ['x', 'y'], [null], [7], [{}], [{ path: 'quotes', sort: 7 }],
        [{ path: 'quotes', limit: 'x' }], [{ path: 'quotes', where: 7 }], { or: 'x' }, { and: [null] }, { not: null },
        { quotes: { some: null } },
      ];
      const listed = 'where search scopes deleted fields include sort page pageSize cursor pagination total'.split(' ');
      const calls = (value): Record<string, () => Promise<unknown>> => ({
        ...Object.fromEntries(listed.map((name) => [name, () => stories().list({ [name]: value })])),
        ...Object.fromEntries(
          ['groupBy', 'metrics', 'timeZone'].map((name) => [name, () => stories().aggregate({ [name]: value })]),
        ),
        ...Object.fromEntries(
          ['get', 'getOne', 'getMany', 'create', 'createMany', 'upsert', 'deleteMany', 'restore'].map((method) => [
            method,
            () => stories()[method](value),
          ]),
        ),
        updateMany: () => stories().updateMany(value, {}),
        update: () => stories().update(1, value),
        key: () => stories().createIfAbsent({ title: 'A' }, value),
        purge: () => stories().delete(99, { purge: value }),
        relation: () => stories().listRelated(1, value),
        attach: () => stories().attach(1, 'quotes', value),
        detach: () => stories().detach(1, 'quotes', value),
      });
      const crashes: string[] = [];
      for (const value of values)
        for (const [name, call] of Object.entries(calls(value)))
          await call().catch(
            (error) => error.status < 500 || crashes.push(`${name} ${JSON.stringify(value)}: ${error}`),
          );
      expect(crashes).toEqual([]);
      await expect(stories().getOne(undefined as never)).rejects.toThrow('where: it must be an object');
      await expect(stories().list({ search: ['a', 'b'] as never })).rejects.toThrow('search: it must be text');
    });

    it('reads', async () => {
      await stories().createMany([{ title: 'A', quotes: [{ text: 'q' }] }, { title: 'B' }, { title: 'C' }]);
      const page = await stories().list({
        where: { title: { ne: 'C' } },
        sort: '-title',
        fields: ['title'],
        include: ['quotes'],
      });
      expect(page).toMatchObject({
        total: 2,
        data: [
          { title: 'B', quotes: [] },
          { title: 'A', quotes: [{ text: 'q' }] },
        ],
      });
      expect(await stories().count({ where: { quotes: { none: { text: 'q' } } } })).toBe(2);
      expect(
        await stories().aggregate({
          where: { title: { ne: 'C' } },
          groupBy: ['likes'],
          metrics: ['count', 'max:title'],
        }),
      ).toEqual([{ group: { likes: 0 }, count: 2, max: { title: 'B' } }]);
      expect(idsOf(await stories().getMany([3, 9, 1]))).toEqual([3, 1]);
      expect((await stories().getOne({ slug: 'b' })).id).toBe(2);
      await expect(stories().getOne({ slug: 'z' })).rejects.toMatchObject({ code: 'not_found' });
      await expect(stories().getOne({ likes: 0 })).rejects.toMatchObject({ code: 'several_found' });
      await expect(stories().get(9)).rejects.toMatchObject({ code: 'not_found' });
    });

    it('writes', async () => {
      expect(await stories().createIfAbsent({ title: 'A' }, ['title'])).toMatchObject({ created: true });
      expect(await stories().createIfAbsent({ title: 'A', meta: { a: 1 } }, ['title'])).toMatchObject({
        created: false,
        record: { meta: null },
      });
      expect(await stories().upsert({ title: 'A', meta: { a: 1 } }, ['title'])).toMatchObject({
        created: false,
        record: { meta: { a: 1 } },
      });
      await stories().create({ title: 'B', writer: { first: 'Ada', last: 'King' } });
      expect((await stories().updateMany([1, 2], { meta: { b: 2 } })).map(({ meta }) => meta)).toEqual([
        { a: 1, b: 2 },
        { b: 2 },
      ]);
      await stories().deleteMany([1, 2]);
      expect((await stories().get(1, { deleted: 'only' })).deletedAt).toBeInstanceOf(Date);
      await stories().restore(1);
      await expect(stories().delete(2, { purge: true })).rejects.toMatchObject({ code: 'forbidden' });
      await service().asSystem().delete(2, { purge: true });
      expect(await app.db.column('Story', 'id')).toEqual([1]);
    });

    it('works on relations', async () => {
      await stories().createMany([{ title: 'A' }, { title: 'B' }]);
      expect(await stories().createRelated(1, 'quotes', { text: 'q' })).toMatchObject({ story: { id: 1 } });
      const writer = await stories().createRelated(1, 'writer', { first: 'Ada', last: 'King' });
      expect((await stories().attach(2, 'writer', [writer.id])).writer).toEqual({ id: writer.id });
      expect((await stories().detach(1, 'writer', [writer.id])).writer).toBeNull();
      expect((await stories().listRelated(1, 'quotes')).data).toMatchObject([{ text: 'q' }]);
      expect(await stories().countRelated(2, 'quotes')).toBe(0);
    });
  });
});

it('mergeWithMask merges into a copy', () => {
  const target = { a: 1, b: { c: 2, d: 3 } };
  expect(mergeWithMask(target, { a: 9, b: { c: null } })).toEqual({ a: 9, b: { d: 3 } });
  expect(mergeWithMask(target, { a: 9, b: { c: 5, d: 6 } }, ['b.c'])).toEqual({ a: 1, b: { c: 5, d: 3 } });
  expect(target).toEqual({ a: 1, b: { c: 2, d: 3 } });
});
