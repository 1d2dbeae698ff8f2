import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { type CanActivate, UseGuards } from '@nestjs/common';
import { ownerFromHeader, refineEntities, RefineResource } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { dataOf, describeOnAdapters, expectRefusal, startApp, useApp } from '../../support/index.js';
import { authenticate, hookedStories, trace } from '../../fixtures/hooked-stories.js';
import { inlined } from '../../transports/openapi/support.js';

const closed: CanActivate = { canActivate: () => false };

@Entity()
@RefineResource({ decorators: [UseGuards(closed)] })
class Vault {
  @PrimaryKey() id!: number;
}

@Entity()
@RefineResource({ owner: { field: 'tenant', from: ownerFromHeader('x-tenant'), trusted: true } })
class Memo {
  @PrimaryKey() id!: number;
  @Property() tenant!: string;
}

describeOnAdapters('writes across requests and resources', (adapter) => {
  const app = useApp({
    adapter,
    providers: hookedStories.providers,
    resources: [...hookedStories.resources, Vault, Memo],
    entities: refineEntities,
    refine: { auth: { authenticate }, idempotency: { ttl: 60 }, transactions: true, limits: { bodyBytes: 20_000 } },
  });
  const commits = () => trace.filter((line) => line.startsWith('committed'));
  beforeEach(async () => {
    await app.reset();
    trace.length = 0;
  });

  describe('Idempotency-Key', () => {
    const keyed = (key: string, token = 'ada:editor', headers = {}) => ({
      token,
      headers: { 'Idempotency-Key': key, ...headers },
    });

    it('gives the first answer again, and changes nothing', async () => {
      const first = await app.post('/stories', { title: 'A', meta: { z: 1, a: 2 } }, keyed('k'));
      await app.patch('/stories/1', { title: 'B' }, { token: 'ada' });
      const before = await app.db.everything();
      const again = await app.post('/stories', { meta: { a: 2, z: 1 }, title: 'A' }, keyed('k'));
      expect([again.status, again.text, again.headers.location]).toEqual([201, first.text, '/stories/1']);
      expect([first.headers['idempotent-replayed'], again.headers['idempotent-replayed']]).toEqual([undefined, 'true']);
      expect([await app.db.everything(), commits()]).toEqual([before, ['committed A']]);
    });

    it('covers actions, files, deletes, partial batches and transactions', async () => {
      await app.post('/stories', { title: 'A' }, { token: 'ada' });
      const writes = [
        [200, () => app.post('/stories/1/actions/like', {}, keyed('a'))],
        [200, () => app.post('/stories/1/actions/print', {}, keyed('b'))],
        [207, () => app.post('/stories/batch?atomic=false', [{ title: 'A' }, { title: 'B' }], keyed('c'))],
        [
          200,
          () =>
            app.post(
              '/_transaction',
              { steps: [{ resource: 'stories', operation: 'create', data: { title: 'C' } }] },
              keyed('d'),
            ),
        ],
        [204, () => app.delete('/stories/1', keyed('e'))],
      ] as const;
      for (const [status, write] of writes) {
        const { text, headers } = await write();
        const before = await app.db.everything();
        const again = await write();
        expect([again.status, again.text, again.headers['content-type']]).toEqual([
          status,
          text,
          headers['content-type'],
        ]);
        expect(await app.db.everything()).toEqual(before);
      }
    });

    it('covers an import, whose file is streamed, and runs hooks for its rows', async () => {
      const upload = (title: string) => {
        const form = new FormData();
        form.set('file', new Blob([`title\n${title}\n`], { type: 'text/csv' }), 'stories.csv');
        return app.post('/stories/import', form, keyed('k'));
      };
      const [first, again] = [await upload('A'), await upload('A')];
      expect([again.text, again.headers['idempotent-replayed'], commits()]).toEqual([
        first.text,
        'true',
        ['committed A'],
      ]);
      expect((await expectRefusal(app, 422, () => upload('B'))).code).toBe('idempotency_key_reused');
    });

    it('refuses the same key with another body or path', async () => {
      await app.post('/stories', { title: 'A' }, keyed('k'));
      expect((await expectRefusal(app, 422, () => app.post('/stories', { title: 'B' }, keyed('k')))).code).toBe(
        'idempotency_key_reused',
      );
      await expectRefusal(app, 422, () => app.patch('/stories/1', { title: 'A' }, keyed('k')));
      await expectRefusal(app, 400, () => app.post('/stories', { title: 'B' }, keyed('k'.repeat(256))));
      expect((await app.get('/stories/1', keyed('k'))).status).toBe(200);
    });

    it('keeps keys apart by caller and by tenant', async () => {
      const idFor = async (token: string, tenant: string) =>
        (await dataOf(app.post('/memos', {}, keyed('k', token, { 'x-tenant': tenant })))).id;
      expect([
        await idFor('ada', 't1'),
        await idFor('bob', 't1'),
        await idFor('ada', 't2'),
        await idFor('ada', 't1'),
      ]).toEqual([1, 2, 3, 1]);
    });

    it('does not use up a key on a failure', async () => {
      await expectRefusal(app, 500, () => app.post('/stories', { title: 'broken' }, keyed('k')));
      await expectRefusal(app, 422, () => app.post('/stories', { title: 'rude' }, keyed('k')));
      expect((await app.post('/stories', { title: 'A' }, keyed('k'))).status).toBe(201);
    });

    it('forgets a key after its ttl', async () => {
      await app.post('/stories', { title: 'A' }, keyed('k'));
      const [expiresAt] = await app.db.column('RefineIdempotencyKey', 'expiresAt');
      expect(Math.abs(Number(expiresAt) - Date.now() - 60_000)).toBeLessThan(30_000);
      await app.db.update('RefineIdempotencyKey', { expiresAt: new Date('2020-01-01') });
      expect((await dataOf(app.post('/stories', { title: 'B' }, keyed('k')))).id).toBe(2);
    });
  });

  describe('POST /_transaction', () => {
    const run = (steps: unknown, token = 'eve:editor') => app.post('/_transaction', { steps }, { token });
    const create = (resource: string, data: object, as?: string) => ({ resource, operation: 'create', data, as });
    const story = create('stories', { title: 'A' }, 'story');
    const storyId = { $ref: 'story.id' };

    it('runs each step through its own pipeline, and reads earlier answers', async () => {
      const data = await dataOf(
        run([
          create('writers', { fullName: 'Ada King' }, 'ada'),
          story,
          create('quotes', { story: storyId, text: { $ref: 'ada.fullName' } }),
          {
            resource: 'stories',
            operation: 'update',
            id: storyId,
            data: { writer: { $ref: 'ada.id' }, meta: { schema: { $ref: '#/$defs/a' } } },
          },
          { resource: 'stories', operation: 'delete', id: storyId },
          { resource: 'stories', operation: 'restore', id: storyId },
        ]),
      );
      expect(data).toMatchObject([
        { fullName: 'Ada King' },
        { slug: 'a' },
        { text: 'Ada King', story: { id: 1 } },
        { writer: { id: 1 }, meta: { schema: { $ref: '#/$defs/a' } } },
        { id: 1 },
        { deletedAt: null },
      ]);
      expect(trace.at(-1)).toBe('committed A');
      expect(await dataOf(run([]))).toEqual([]);
    });

    it('keeps nothing when a step fails, and says which', async () => {
      expect(
        (await expectRefusal(app, 422, () => run([story, create('quotes', { story: storyId, text: 'rude' })]))).errors,
      ).toEqual({ '1.text': ['is rude'] });
      expect((await expectRefusal(app, 409, () => run([story, { ...story, as: undefined }]))).errors).toEqual({
        '1.title': ['is already taken'],
      });
      for (const operation of ['delete', 'restore'])
        expect(
          (await expectRefusal(app, 404, () => run([story, { resource: 'stories', operation, id: 99 }]))).errors,
        ).toEqual({ 1: ['does not exist'] });
      expect(commits()).toEqual([]);
    });

    it('is no way past a rule, an owner, `operations` or a guard', async () => {
      await expectRefusal(app, 401, () => app.post('/_transaction', { steps: [story] }));
      const forbidden = await expectRefusal(app, 403, () =>
        run([story, { resource: 'stories', operation: 'delete', id: storyId }], 'ada'),
      );
      expect(Object.keys(forbidden.errors)).toEqual(['1']);
      await expectRefusal(app, 405, () => run([story, create('entries', { text: 'x' })]));
      await expectRefusal(app, 405, () => run([create('vaults', {})]));
      await dataOf(app.post('/memos', {}, { token: 'ada', headers: { 'x-tenant': 't1' } }));
      const steps = [{ resource: 'memos', operation: 'delete', id: 1 }];
      await expectRefusal(app, 404, () =>
        app.post('/_transaction', { steps }, { token: 'bob', headers: { 'x-tenant': 't2' } }),
      );
    });

    it.each([
      ['no list', 'x'],
      ['a step that is no object', [1]],
      ['an unknown resource', [create('nothing', {})]],
      ['an unknown operation', [{ resource: 'stories', operation: 'drop' }]],
      ['a missing id', [{ resource: 'stories', operation: 'delete' }]],
      ['an unknown key', [{ ...story, body: {} }]],
      ['a repeated name', [story, story]],
      ['a reference to a later step', [create('quotes', { story: storyId, text: 'q' }), story]],
      ['a reference to a hidden field', [story, create('quotes', { story: storyId, text: { $ref: 'story.source' } })]],
      [
        'a reference to a prototype',
        [story, create('quotes', { story: storyId, text: { $ref: 'story.constructor' } })],
      ],
    ])('refuses %s', async (_fault, steps) => {
      expect((await expectRefusal(app, 400, () => run(steps))).code).toBe('invalid_body');
    });

    it('bounds what references copy', async () => {
      const doubling = Array.from({ length: 20 }, (_, index) => {
        const earlier = index === 0 ? 'x'.repeat(500) : { $ref: `s${index - 1}.meta` };
        return create('stories', { title: `T${index}`, meta: { a: earlier, b: earlier } }, `s${index}`);
      });
      expect((await expectRefusal(app, 413, () => run(doubling))).message).toContain('limits.bodyBytes');
    });
  });

  it('describes both in OpenAPI', async () => {
    const { paths } = inlined((await app.get('/swagger.json', { token: 'ada:editor' })).body);
    const takesKey = (operation: { parameters?: { name: string }[] }) =>
      operation.parameters?.some(({ name }) => name === 'Idempotency-Key');
    expect([paths['/_transaction'].post, paths['/stories'].post, paths['/stories'].get].map(takesKey)).toEqual([
      true,
      true,
      false,
    ]);
    expect(JSON.stringify(paths['/_transaction'].post.requestBody)).toContain('"stories"');
  });
});

it('stops the boot when the table of idempotency keys is not mapped', async () => {
  await expect(startApp({ resources: [Vault], refine: { idempotency: true } })).rejects.toThrow('refineEntities');
});
