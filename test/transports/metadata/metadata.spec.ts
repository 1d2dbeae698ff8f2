import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { defineResource, refineEntities, type ResourceOptions } from 'nestjs-refine';
import type { FormMetadata, ResourceMetadata } from 'nestjs-refine/client';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { as, newsroom } from '../../fixtures/newsroom.js';
import { describeOnAdapters, type RequestOptions, startApp, useApp } from '../../support/index.js';
import { inlined } from '../openapi/support.js';

const byName = <T extends { name: string }>(members: T[] = []) =>
  Object.fromEntries(members.map((member) => [member.name, member]));
const cellsOf = ({ layout }: FormMetadata) =>
  layout.fieldLayouts.map(
    ({ field, sectionId, row, column, colSpan }) => `${sectionId} ${row}:${column}+${colSpan} ${field}`,
  );

describeOnAdapters('metadata', (adapter) => {
  const app = useApp(newsroom({ adapter }));
  beforeEach(() => app.reset());
  const metadataOf = async (name: string, caller?: RequestOptions) =>
    (await app.get(`/_meta/${name}`, caller)).body as ResourceMetadata;
  const formOf = async (path: string, caller?: RequestOptions) => (await app.get(path, caller)).body as FormMetadata;

  it('tells an anonymous caller the title, the features and only the open resources', async () => {
    const { body } = await app.get('/_meta');
    expect(body).toMatchObject({ title: 'Newsroom', signedIn: false });
    expect(body.features).toEqual({
      auth: true,
      login: true,
      loginFields: ['email', 'password'],
      captcha: false,
      audit: true,
      live: true,
      files: false,
      idempotency: false,
    });
    expect(Object.keys(body.resources)).toEqual(['stories', 'topics', 'bureaus', 'rota']);
    expect((await app.get('/_meta', as.admin)).body).toMatchObject({ signedIn: true, resources: { contacts: {} } });
  });

  it('gives the same description by all three routes', async () => {
    const options = await app.request('OPTIONS', '/stories', as.editor);
    expect(options.headers.allow!.split(', ')).toEqual(expect.arrayContaining(['GET', 'POST', 'OPTIONS']));
    expect(options.body).toEqual(await metadataOf('stories', as.editor));
    expect(options.body).toEqual((await app.get('/_meta', as.editor)).body.resources.stories);
  });

  it('describes a resource', async () => {
    expect(await metadataOf('stories', as.admin)).toMatchObject({
      label: 'Stories',
      icon: 'read',
      idField: 'id',
      labelField: 'title',
      softDelete: true,
      versionField: 'version',
      defaultSort: [{ field: 'id', order: 'desc' }],
      filters: [
        { name: 'popular', description: 'Often read', params: [{ name: 'min', type: 'integer', default: 100 }] },
      ],
      lists: {
        filterable: ['id', 'title', 'stage', 'published', 'views', 'fee', 'topic', 'related', 'createdAt', 'updatedAt'],
        sortable: ['id', 'title', 'views', 'createdAt', 'updatedAt'],
        searchable: ['title'],
        required: ['title'],
        table: [
          'id',
          'title',
          'stage',
          'published',
          'views',
          'writerId',
          'fee',
          'source',
          'topic',
          'createdAt',
          'updatedAt',
        ],
        form: [
          'title',
          'body',
          'stage',
          'published',
          'views',
          'fee',
          'source',
          'password',
          'topic',
          'related',
          'quotes',
        ],
      },
      actions: [
        {
          name: 'publish',
          on: 'record',
          method: 'POST',
          permission: true,
          input: [{ name: 'note', required: false, validation: { maxLength: 20 } }],
        },
        { name: 'withdraw', input: [] },
      ],
    });
    expect(await metadataOf('bureaus')).toMatchObject({ softDelete: false, labelField: 'city' });
  });

  it('describes fields from their columns and decorators', async () => {
    expect(byName((await metadataOf('stories', as.admin)).fields)).toMatchObject({
      id: { type: 'integer', readOnly: true },
      title: {
        required: true,
        unique: true,
        validation: { required: true, minLength: 3, maxLength: 80 },
        form: { widget: 'text' },
      },
      body: { default: '', filterable: false, operators: [], form: { widget: 'textarea' } },
      stage: {
        type: 'enum',
        operators: ['eq', 'in'],
        options: [
          { value: 'draft', label: 'Draft' },
          { value: 'inReview', label: 'In review' },
        ],
      },
      password: { writeOnly: true, readOnly: false, form: { widget: 'password' } },
      writerId: { readOnly: true },
    });
    expect(byName((await metadataOf('bureaus')).fields)).toMatchObject({
      nation: { immutable: true },
      state: {
        form: {
          dependentOn: 'nation',
          optionsBy: { US: ['CA'] },
          help: 'Pick one',
          tooltip: 'Or province',
          placeholder: 'CA',
        },
      },
      config: {
        json: {
          editorType: 'tree',
          defaultExpanded: false,
          properties: [
            {
              path: 'email',
              properties: [{ name: 'port', path: 'email.port', type: 'integer', validation: { max: 65535 } }],
            },
          ],
        },
      },
    });
  });

  it('names the target of each relation, and the fields of nested children', async () => {
    const { topic, related, quotes } = byName((await metadataOf('stories', as.editor)).relations);
    expect(topic).toMatchObject({ type: 'many-to-one', resource: 'topics', labelField: 'name', nested: false });
    expect(related).toMatchObject({ toMany: true, maxItems: 3, includable: true });
    expect(quotes).toMatchObject({
      nested: true,
      inverse: 'story',
      relations: [],
      fields: [{ name: 'id' }, { name: 'text', required: true }],
    });
    expect(byName((await metadataOf('stories')).relations).quotes).toMatchObject({ resource: null, fields: [] });
  });

  it('leaves out what the caller may not see', async () => {
    expect((await app.get('/_meta', as.admin)).text).not.toMatch(/salt|digest|pepper/);
    expect((await app.get('/_meta', as.editor)).text).not.toMatch(/"fee"|"rent"|contacts/);
    const forReader = await metadataOf('stories', as.reader);
    expect(forReader.actions).toEqual([]);
    expect(forReader.lists.form).toEqual([]);
    expect((await metadataOf('stories')).fields.filter(({ readOnly }) => !readOnly)).toEqual([]);
  });

  it('gives each permission as yes, no or by row', async () => {
    expect((await metadataOf('stories')).permissions).toMatchObject({
      list: 'row',
      create: false,
      update: false,
      import: false,
      audit: false,
    });
    expect((await metadataOf('stories', as.editor)).permissions).toMatchObject({
      list: true,
      create: true,
      update: 'row',
      restore: true,
      purge: false,
    });
    expect((await metadataOf('stories', as.admin)).permissions).toMatchObject({
      update: true,
      purge: true,
      audit: true,
    });
    expect((await metadataOf('bureaus', as.admin)).permissions).toMatchObject({
      restore: false,
      purge: false,
      audit: false,
    });
  });

  it('follows input and output DTOs', async () => {
    const { fields, lists } = await metadataOf('contacts', as.admin);
    expect(lists).toMatchObject({ form: ['email', 'secret'], editable: ['phone'], table: ['id', 'email'] });
    expect(byName(fields)).toMatchObject({
      email: { immutable: true, validation: { format: 'email' } },
      phone: { writeOnly: true, required: false },
      secret: { writeOnly: true, required: true, validation: { minLength: 8 } },
    });
  });

  it('refuses as the resource would', async () => {
    expect((await app.get('/_meta/contacts')).status).toBe(401);
    expect((await app.request('OPTIONS', '/contacts', as.editor)).status).toBe(403);
    expect((await app.get('/_meta/nothing', as.admin)).status).toBe(404);
    expect((await app.get('/_meta?sort=id')).body.message).toBe('sort: it does not apply to this route');
  });

  it('describes a resource that only a guard protects by its own route alone', async () => {
    const withKey = { ...as.admin, headers: { 'x-key': 'open' } };
    expect((await app.get('/_meta', withKey)).body.resources.vaults).toBeUndefined();
    expect((await app.get('/_meta/vaults', withKey)).status).toBe(404);
    expect((await app.request('OPTIONS', '/vaults', as.admin)).status).toBe(403);
    expect((await app.get('/vaults/form', as.admin)).status).toBe(403);
    expect((await app.request('OPTIONS', '/vaults', withKey)).body.name).toBe('vaults');
  });

  it.each(['GET /_meta', 'GET /_meta/stories', 'OPTIONS /stories', 'GET /stories/form'])(
    'gives %s an ETag of its own for each caller',
    async (line) => {
      const [method, path] = line.split(' ') as [string, string];
      const { headers } = await app.request(method, path, as.admin);
      expect(headers['cache-control']).toBe('private, no-cache');
      const again = (caller: RequestOptions) =>
        app.request(method, path, { ...caller, headers: { 'if-none-match': headers.etag } });
      expect((await again(as.admin)).status).toBe(304);
      expect((await again(as.editor)).status).toBe(200);
    },
  );

  it('is in OpenAPI, with the log and the stream', async () => {
    const { paths } = inlined((await app.get('/swagger.json', as.admin)).body);
    expect(paths['/stories'].options.summary).toBe('Describe stories');
    for (const path of ['/_meta', '/_meta/{resource}', '/stories/form', '/stories/form/{id}', '/_audit', '/_live'])
      expect(paths[path].get.responses[200].content, path).toBeDefined();
  });

  it('lays out a form as declared, and lets the other fields follow', async () => {
    const form = await formOf('/bureaus/form', as.admin);
    expect(form.layout).toMatchObject({
      columns: 3,
      gutter: 24,
      sections: [
        { id: 'place', title: 'Place', icon: 'home', collapsible: false },
        { id: 'money', collapsible: true },
        { id: '_' },
      ],
    });
    expect(cellsOf(form)).toEqual([
      'place 0:0+1 nation',
      'place 0:1+2 city',
      'place 1:0+1 state',
      'money 0:2+1 rent',
      '_ 0:0+3 directions',
      '_ 1:0+3 config',
    ]);
    expect(form.fields.map(({ name }) => name)).toEqual(['nation', 'city', 'state', 'rent', 'directions', 'config']);
    expect(form.defaultValues).toEqual({ nation: 'US' });
    expect(form.dependencies).toEqual({ nation: ['state'], state: ['city'] });
  });

  it('closes a section whose fields the caller lacks', async () => {
    expect((await app.get('/bureaus/form')).text).not.toMatch(/money|rent"/i);
  });

  it('gives a resource without a layout one', async () => {
    const form = await formOf('/stories/form', as.editor);
    expect(cellsOf(form).slice(0, 4)).toEqual(['_ 0:0+1 title', '_ 1:0+2 body', '_ 2:0+1 stage', '_ 2:1+1 published']);
    expect(form.defaultValues).toEqual({ body: '', stage: 'draft', published: false });
    expect(cellsOf(await formOf('/memos/form', as.reader))).toEqual(['_ 0:0+1 id', '_ 1:0+1 text']);
  });

  it('fills an edit form with values that can be sent back', async () => {
    await app.post('/topics', { name: 'Sport' }, as.editor);
    await app.post(
      '/stories',
      { title: 'First', password: 'hunter2', topic: 1, related: [1], quotes: [{ text: 'Hello' }] },
      as.editor,
    );
    const { defaultValues } = await formOf('/stories/form/1', as.editor);
    expect(defaultValues).toMatchObject({
      title: 'First',
      version: 1,
      topic: { id: 1 },
      related: [{ name: 'Sport' }],
      quotes: [{ id: 1, text: 'Hello' }],
    });
    expect(defaultValues).not.toHaveProperty('password');
    expect((await app.patch('/stories/1', defaultValues, as.editor)).body.data.version).toBe(1);

    await app.post('/bureaus', { nation: 'US', state: 'CA', city: 'Davis', directions: 'Left' });
    expect((await formOf('/bureaus/form/1')).defaultValues).toEqual({
      state: 'CA',
      city: 'Davis',
      directions: 'Left',
      config: null,
    });
  });

  it('gives a form only to a caller who could submit it', async () => {
    await app.post('/stories/batch', [{ title: 'Draft' }, { title: 'Public', published: true }], as.admin);
    expect((await app.get('/stories/form')).status).toBe(401);
    expect((await app.get('/stories/form', as.reader)).status).toBe(403);
    expect((await app.get('/stories/form/1', as.reader)).status).toBe(404);
    expect((await app.get('/stories/form/2', as.reader)).status).toBe(403);
    expect((await app.get('/stories/form/abc', as.admin)).status).toBe(404);
  });
});

it('describes an open API with uploads, renamed fields and a fixed list', async () => {
  @Entity()
  class Scan {
    @PrimaryKey() id!: number;
    @Property({ type: 'string', nullable: true }) frontPage?: string;
  }
  defineResource(Scan, { pagination: false, sorting: false, fields: { frontPage: { file: { types: ['image/*'] } } } });
  const folder = mkdtempSync(join(tmpdir(), 'scans-'));
  const app = await startApp({
    entities: refineEntities,
    resources: [Scan],
    refine: { naming: 'snake_case', files: { folder } },
  });
  onTestFinished(() => app.close().then(() => rmSync(folder, { recursive: true })));
  const { features, resources } = (await app.get('/_meta')).body;
  expect(features).toMatchObject({ auth: false, login: false, audit: false, files: true });
  expect(resources.scans).toMatchObject({
    pagination: false,
    lists: { sortable: [] },
    fields: [{ name: 'id' }, { name: 'front_page', file: { types: ['image/*'] }, form: { widget: 'file' } }],
  });
});

describe('a form that could not be drawn stops the boot', () => {
  it.each<[ResourceOptions, string]>([
    [
      { form: { sections: [{ id: 'a', fields: ['tilte'] }] } },
      'Page.form: there is no field "tilte". Did you mean "title"?',
    ],
    [
      {
        form: {
          fieldLayouts: [
            { field: 'title', row: 0, colSpan: 2 },
            { field: 'slug', row: 0, column: 1 },
          ],
        },
      },
      '"title" and "slug" overlap in row 0',
    ],
    [
      { form: { fieldLayouts: [{ field: 'title', column: 1, colSpan: 2 }] } },
      '"title" lies outside the grid of 2 columns',
    ],
    [{ form: { fieldLayouts: [{ field: 'title', sectionId: 'b' }] } }, 'the section "b", which does not exist'],
    [
      {
        form: {
          sections: [
            { id: 'a', fields: ['slug'] },
            { id: 'b', fields: ['slug'] },
          ],
        },
      },
      '"slug" is placed twice',
    ],
    [{ form: { columns: 0 } }, 'Page.form.columns: it is 0'],
    [{ form: { dependencies: { title: ['slug'], slug: ['title'] } } }, '"title" depends on itself'],
    [{ fields: { slug: { form: { dependentOn: 'name' } } } }, 'Page.slug: form.dependentOn: there is no field "name"'],
  ])('%j', async (options, message) => {
    @Entity()
    class Page {
      @PrimaryKey() id!: number;
      @Property() title!: string;
      @Property() slug!: string;
    }
    defineResource(Page, options as ResourceOptions<Page>);
    await expect(startApp({ resources: [Page] })).rejects.toThrow(message);
  });
});
