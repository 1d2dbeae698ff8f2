import { MikroORM } from '@mikro-orm/core';
import { type CanActivate, type ExecutionContext, Injectable, Scope, UseGuards } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { compileErrors, validate } from '@readme/openapi-parser';
import { anyone, refineEntities, type RefineOptions } from 'nestjs-refine';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ada, admin, as, auth, bob } from '../../fixtures/callers.js';
import { shop } from '../../fixtures/shop.js';
import { clinic, Room, Tip } from '../../fixtures/clinic.js';
import { type AppOptions, describeOnAdapters, startApp, useApp } from '../../support/index.js';
import { inlined } from './support.js';

const CALLERS = { stranger: {}, member: ada, admin };

describeOnAdapters("each caller's OpenAPI document", (adapter) => {
  let builds = 0;
  const app = useApp({
    adapter,
    ...clinic,
    entities: [Room, ...refineEntities],
    refine: {
      auth,
      prefix: 'api',
      mounts: [
        { prefix: 'simple', dialect: 'simple-rest' },
        { prefix: 'crud', dialect: 'nestjsx-crud' },
      ],
      defaults: { filterable: 'all', sortable: 'all' },
      audit: true,
      live: true,
      transactions: true,
      swagger: {
        routes: 'all',
        extend(document) {
          builds++;
          const content = { 'application/json': { schema: { $ref: '#/components/schemas/SecretLedger' } } };
          document.paths['/legacy'] = { get: { responses: { 200: { description: 'Old', content } } } };
          document.paths['/old/secret-ledgers'] = document.paths['/legacy'];
          document.tags = ['doctors', 'secret-ledgers'].map((name) => ({ name, description: `About ${name}` }));
          document.components!.schemas!.Unused = { description: 'A secret' };
        },
      },
    },
    setup: (nest) => nest.enableCors({ origin: ['https://app.example'] }),
  });
  const documentOf = async (caller = {}) => inlined((await app.get('/swagger.json', caller)).body);
  const namesIn = async (caller: object, word: string) => [
    ...new Set((await app.get('/swagger.json', caller)).text.match(new RegExp(`[\\w-]*${word}[\\w-]*`, 'gi'))),
  ];
  const parametersOf = (operation) => operation.parameters.map(({ name }) => name);

  it('names nothing that the caller may not see', async () => {
    expect(await namesIn({}, '(secret|member)')).toEqual([]);
    expect(await namesIn(ada, 'secret')).toEqual([]);
  });

  it('names all that the caller may see', async () => {
    expect(await namesIn(ada, 'member')).toEqual(
      expect.arrayContaining(
        'memberPhone memberDiary member-visits MemberVisitCreate member-page member-card member-door'.split(' '),
      ),
    );
    expect(await namesIn(admin, 'secret')).toEqual(
      expect.arrayContaining([
        ...'secret-ledgers SecretLedger secretSum secretPay secretSalary secretGrade secretHigh secretLink'.split(' '),
        ...'secretDoorCode secretBooks secret-dismiss secretCause secretSummary secret-report'.split(' '),
        'MemberVisitCreateUnderSecretDoctor',
      ]),
    );
    expect(Object.keys((await documentOf(admin)).paths)).toEqual(
      expect.arrayContaining(['/secret-ledgers/stats/all', '/old/secret-ledgers']),
    );
  });

  // The validator is slow, and the adapter is nothing to it.
  if (adapter === 'express')
    it.each(Object.entries(CALLERS))('is valid, and agrees with /_meta, for the %s', async (_name, caller) => {
      const document = await documentOf(caller);
      const result = await validate((await app.get('/swagger.json', caller)).body);
      expect(result.valid ? '' : compileErrors(result)).toBe('');

      const { resources } = (await app.get('/api/_meta', caller)).body;
      const routes = Object.values<object>(document.paths).flatMap((item) =>
        Object.values(item).flatMap((operation) => operation['x-refine'] ?? []),
      );
      expect(new Set(routes.flatMap(({ resource }) => resource ?? []))).toEqual(new Set(Object.keys(resources)));
      for (const { name, operations, permissions, actions } of Object.values<typeof resources>(resources)) {
        const own = routes.filter(({ resource }) => resource === name);
        expect(operations.filter((each) => own.some(({ route }) => route === each))).toEqual(
          operations.filter((each) => permissions[each]),
        );
        expect(new Set(own.flatMap(({ action }) => action ?? []))).toEqual(new Set(actions.map((each) => each.name)));
      }

      const { fields, relations, lists } = resources.doctors;
      const { Doctor, DoctorUpdate } = document.components.schemas;
      const filters = parametersOf(document.paths['/api/doctors'].get).flatMap(
        (name) => /^filter\[(\w+)]$/.exec(name)?.[1] ?? [],
      );
      const counts = relations.some(({ type }) => type.endsWith('-to-many')) ? ['_count'] : [];
      expect(new Set(Object.keys(Doctor.properties))).toEqual(
        new Set(['_can', ...counts, ...[...fields, ...relations].map(({ name }) => name)]),
      );
      expect(new Set(Object.keys(DoctorUpdate?.properties ?? {}))).toEqual(new Set(lists.editable));
      expect(new Set(filters)).toEqual(new Set(lists.filterable));
    });

  it('has the nested routes, the parameters and the features that the caller may use', async () => {
    const [stranger, member, all] = [await documentOf(), await documentOf(ada), await documentOf(admin)];
    const whoHas = (find: (paths) => unknown) => [stranger, member, all].map(({ paths }) => Boolean(find(paths)));
    expect({
      room: whoHas((paths) => paths['/simple/doctors/{id}/room']),
      floor: whoHas(
        (paths) =>
          paths['/api/doctors'].get.parameters.find(({ name }) => name === 'filter').schema.properties['room.floor'],
      ),
      preload: whoHas((paths) => parametersOf(paths['/api/doctors'].get).includes('preload[rooms]')),
      tip: whoHas((paths) => paths['/api/tips'].post),
      live: whoHas((paths) => paths['/api/_live']),
      own: whoHas((paths) => paths['/desk/doctor'] && paths['/desk/total'] && paths['/legacy']),
    }).toSatisfy((found: object) => Object.values(found).flat().every(Boolean));
    expect(whoHas((paths) => paths['/crud/doctors/{id}/visits'])).toEqual([false, true, true]);
    expect(whoHas((paths) => paths['/api/doctors/{id}/accounts'])).toEqual([false, false, true]);
    expect(whoHas((paths) => parametersOf(paths['/api/doctors'].get).includes('deleted'))).toEqual([
      false,
      false,
      true,
    ]);
    expect(whoHas((paths) => paths['/api/_audit'])).toEqual([false, false, true]);
    expect(parametersOf(all.paths['/api/_audit'].get)).toContain('filter[recordId]');
    const { steps } =
      stranger.paths['/api/_transaction'].post.requestBody.content['application/json'].schema.properties;
    expect(steps.items.properties.resource.enum).toEqual(['tips']);
    expect(Object.keys(stranger.components.schemas.DoctorDraft.properties)).toEqual(['name']);
    expect(stranger.tags).toEqual([{ name: 'doctors', description: 'About doctors' }]);
  });

  it('is made once for all who see the same, and is never kept for another', async () => {
    const headers = { Origin: 'https://app.example' };
    const [stranger, member] = [await app.get('/swagger.json', { headers }), await app.get('/swagger.json', ada)];
    const before = builds;
    expect((await app.get('/swagger.json?again', { headers: { Cookie: 'a=b' } })).text).toBe(stranger.text);
    for (const other of [bob, as({ sub: 9, roles: ['unheard-of'] })])
      expect((await app.get('/swagger.json', other)).text).toBe(member.text);
    expect(builds).toBe(before);

    expect(stranger.headers).toMatchObject({
      'cache-control': 'private, no-cache',
      vary: 'Origin, Authorization, Cookie',
    });
    const held = { 'If-None-Match': member.headers.etag as string };
    expect((await app.get('/swagger.json', { ...bob, headers: held })).status).toBe(304);
    expect((await app.get('/swagger.json', { headers: held })).text).toBe(stranger.text);
  });

  it('refuses a bad token, and serves a page that holds no data and no warning', async () => {
    expect((await app.get('/swagger.json', { token: 'bad' })).status).toBe(401);
    for (const path of ['/swagger', '/swagger/start.js']) {
      const { status, text } = await app.get(path);
      expect([status, /doctor|secret/i.test(text)]).toEqual([200, false]);
    }
    expect(app.logs.join()).not.toMatch(/swagger\b/);
  });
});

describe('the OpenAPI document, with auth', () => {
  async function boot(refine: RefineOptions, options?: AppOptions) {
    const app = await startApp({ resources: [Tip], refine: { auth, ...refine }, ...options });
    onTestFinished(app.close);
    return app;
  }

  it('is whole for everybody with `access: anyone`', async () => {
    const app = await boot({ swagger: { access: anyone } });
    expect((await app.get('/swagger.json')).text).toContain('secretSummary');
  });

  it('lacks nothing for a caller who may do everything', async () => {
    const options = { resources: shop };
    const [whole, own] = [await boot({ swagger: { access: anyone } }, options), await boot({}, options)];
    expect((await own.get('/swagger.json', ada)).body).toEqual({
      ...(await whole.get('/swagger.json')).body,
      'x-signed-in': true,
    });
  });

  it('is refused by the guards that refuse /_meta', async () => {
    const needing = (header: string, scope?: Scope) => {
      @Injectable({ scope })
      class HeaderGuard implements CanActivate {
        canActivate = (context: ExecutionContext) => header in context.switchToHttp().getRequest().headers;
      }
      return HeaderGuard;
    };
    const providers = [
      { provide: APP_GUARD, useClass: needing('a') },
      { provide: APP_GUARD, useClass: needing('b', Scope.REQUEST), scope: Scope.REQUEST },
    ];
    const app = await boot({ defaults: { decorators: [UseGuards(needing('c'))] } }, { providers });
    for (const names of ['ab', 'ac', 'bc', 'abc']) {
      const headers = Object.fromEntries(names.split('').map((name) => [name, '1']));
      for (const path of ['/_meta', '/swagger.json'])
        expect([names, path, (await app.get(path, { headers })).status]).toEqual([
          names,
          path,
          names === 'abc' ? 200 : 403,
        ]);
    }
  });

  it('can look the caller up under a global prefix, and outlives an `extend` that expects every path', async () => {
    const app = await boot(
      {
        auth: { ...auth, user: async (claims) => (await app.app.get(MikroORM).em.find(Tip, {}), claims) },
        swagger: { extend: ({ paths }) => void (paths['/v1/tips']!.get!.summary = 'Every tip') },
      },
      { setup: (nest) => nest.setGlobalPrefix('v1') },
    );
    expect((await app.get('/swagger.json', admin)).body.paths['/v1/tips'].get.summary).toBe('Every tip');
    expect(Object.keys((await app.get('/swagger.json')).body.paths['/v1/tips'])).toEqual(['post', 'options']);
    expect(app.logs.join()).toContain('swagger.extend failed');
  });
});
