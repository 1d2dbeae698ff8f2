import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { format } from 'prettier';
import { beforeAll, expect, it, vi } from 'vitest';
import { admin, SECRET } from '../../fixtures/callers.js';
import { compile, useProject } from './project.js';

vi.setConfig({ testTimeout: 240_000 });

const project = useProject();
const textOf = (path: string | URL) => readFileSync(path, 'utf8');
const FIXTURES = new URL('../../client/typed/', import.meta.url);
const TYPES = textOf(new URL('api.ts', FIXTURES));

beforeAll(() => {
  project.write('entities.js', compile(textOf(new URL('entities.ts', FIXTURES))));
  project.write('config.js', `export default { auth: { jwt: { secret: '${SECRET}' } }, files: true };`);
});

it('writes everything from the entities, with whichever driver is installed, and checks the file', async () => {
  const written = await project.without(['@mikro-orm/pglite'], () => project.run('types', '--out', 'web/src/api.ts'));
  expect(written).toMatchObject({ code: 0, stdout: 'Wrote web/src/api.ts.\n' });
  expect(textOf(join(project.folder, 'web/src/api.ts'))).toBe(TYPES);

  const formatted = await format(TYPES, {
    parser: 'typescript',
    semi: false,
    endOfLine: 'crlf',
    quoteProps: 'consistent',
  });
  project.write('web/src/api.ts', formatted);
  expect(await project.run('types', '--out', 'web/src/api.ts', '--check')).toMatchObject({ code: 0 });

  const stale = formatted.replace('full_name?: string', 'full_name: string');
  project.write('web/src/api.ts', stale);
  expect(await project.run('types', '--out', 'web/src/api.ts', '--check')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('web/src/api.ts is out of date: WriterUpdate has changed'),
  });
  expect(textOf(join(project.folder, 'web/src/api.ts'))).toBe(stale);
});

it("writes the same from an app's root module, with no secret and no database, and starts none of it", async () => {
  const source = `
    import { ReflectMetadataProvider } from '@mikro-orm/decorators/legacy';
    import { MikroOrmModule } from '@mikro-orm/nestjs';
    import { PostgreSqlDriver } from '@mikro-orm/postgresql';
    import { Module } from '@nestjs/common';
    import { refineEntities, RefineModule } from 'nestjs-refine';
    import { BookActions, entities, resources } from './entities.js';

    const orm = { driver: PostgreSqlDriver, clientUrl: process.env.NOT_SET, metadataProvider: ReflectMetadataProvider };
    const auth = { jwt: { secret: process.env.NOT_SET } };

    @Module({
      imports: [
        MikroOrmModule.forRoot({ ...orm, entities: [...entities, ...refineEntities] }),
        RefineModule.forRoot({ auth, files: true, resources: resources.toReversed() }),
      ],
      providers: [BookActions],
    })
    export class AppModule {
      onModuleInit() { throw new Error('It has started'); }
    }`;
  project.write('app.module.js', compile(source));
  expect(await project.run('types', 'app.module.js')).toMatchObject({ code: 0, stdout: TYPES });
});

it('asks a running app as the holder of a token, with nothing but Node, and says when there is none', async () => {
  const { url } = await project.serve('--config', 'config.js', '--database', 'sqlite:app.db', '--update-schema');
  const api = `${new URL(url).origin}/api`;
  await project.without(['@nestjs/common', '@mikro-orm/core'], async () => {
    expect(await project.run('types', `${api}/`, '--token', `Bearer ${admin.token}`)).toEqual({
      code: 0,
      stdout: TYPES,
      stderr: '',
    });
    const anonymous = await project.run('types', api.replace('http://', ''));
    expect(anonymous).toMatchObject({ code: 0, stderr: expect.stringContaining('No token was given') });
    expect(anonymous.stdout).toContain('interface Book ');
    expect(anonymous.stdout).not.toContain('Vault');
  });
  expect((await project.run('types', api, '--header', `Authorization: Bearer ${admin.token}`)).stdout).toBe(TYPES);

  for (const [args, message] of [
    [[api, '--token', 'wrong'], 'answered 401'],
    [[api, '--header', 'no colon'], '--header takes a name and a value'],
    [[new URL(url).origin], `Give its URL with the prefix and any version, as in ${api} or ${api}/v1`],
    [[api, '--out', 'none.ts', '--check'], 'none.ts is out of date: it does not exist'],
  ] as const)
    expect(await project.run('types', ...args)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});
