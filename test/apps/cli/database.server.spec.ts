import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { createDatabase, type TestDatabase } from '../../support/database.js';
import { DATABASE } from '../../support/index.js';
import { postWith, useProject } from './project.js';

const project = useProject();
const isMongo = DATABASE === 'mongodb';
let database: TestDatabase | undefined;
let url: string;

beforeAll(async () => {
  database = await createDatabase();
  url = database.ormOptions.clientUrl ?? `sqlite:${join(project.folder, 'blog.db')}`;
  if (url.startsWith('sqlite:')) project.write('blog.db', '');
});
afterAll(() => database?.dispose());

const writePost = (properties: string) =>
  project.write(
    'entities.js',
    postWith(
      properties,
      isMongo ? "_id: p.type('ObjectId').primary(), id: p.string().serializedPrimaryKey()" : undefined,
    ),
  );

it('changes the schema of --database only when told to, and only adds', { timeout: 180_000 }, async () => {
  writePost('title: p.string(), note: p.string().nullable().unique()');
  expect(await project.run('serve', '--port', '0', '--database', url)).toEqual({
    code: 1,
    stdout: '',
    stderr: `nestjs-refine: The database lacks ${isMongo ? 'collection' : 'table'} post. Migrate it, or add --update-schema.\n`,
  });

  const first = await project.serve('--database', url, '--update-schema');
  expect(first.output.stdout).toMatch(/^Added (table|collection) post\n/);
  const { data: post } = (await first.post('/api/posts', { title: 'A long title', note: 'kept' })).body;
  expect((await first.stop()).code).toBe(0);

  writePost('title: p.string(), views: p.integer()');
  if (!isMongo)
    expect((await project.run('serve', '--port', '0', '--database', url, '--update-schema')).stderr).toContain(
      'the rows of post have no value for "views". Give it a default',
    );

  writePost("title: p.string().fieldName('titel')");
  if (!isMongo)
    expect((await project.run('serve', '--port', '0', '--database', url)).stderr).toMatch(
      /Post\.title maps the column "titel"\. Did you mean "title"\? Correct .*fieldName.*--update-schema/,
    );

  // A narrower column, and a removed property that looks like a rename.
  writePost('title: p.string().length(3).nullable(), summary: p.string().nullable()');
  if (!isMongo)
    expect((await project.run('serve', '--port', '0', '--database', url)).stderr).toContain(
      'lacks column post.summary.',
    );
  project.write('config.js', 'export default { audit: true };');
  const second = await project.serve('--database', url, '--update-schema', '--config', 'config.js');
  expect((await second.get('/api/posts')).body.data).toEqual([{ id: post.id, title: 'A long title', summary: null }]);
  await second.patch(`/api/posts/${post.id}`, { summary: 'new' });
  expect((await second.get('/api/_audit')).body.total).toBe(1);
  await second.stop();

  writePost('title: p.string(), note: p.string().nullable().unique()');
  const third = await project.serve('--database', url);
  expect((await third.get('/api/posts')).body.data).toEqual([{ id: post.id, title: 'A long title', note: 'kept' }]);
  expect((await third.post('/api/posts', { title: 'Again', note: 'kept' })).status).toBe(409);
  await third.stop();

  writePost('title: p.string().unique(), note: p.string().nullable().unique()');
  const fourth = await project.serve('--database', url, '--update-schema');
  expect((await fourth.post('/api/posts', { title: 'A long title' })).status).toBe(409);
  await fourth.stop();
});
