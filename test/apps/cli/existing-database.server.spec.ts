import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { DATABASE } from '../../support/index.js';
import { useProject } from './project.js';
import { createReachableDatabase, LIBRARY } from './schemas.js';

vi.setConfig({ testTimeout: 240_000, hookTimeout: 240_000 });

const project = useProject();
const namesIn = (members) => members.map(({ name }) => name);
const resourcesOf = async (api) => Object.keys((await api.get('/api/_meta')).body.resources);

if (DATABASE === 'mongodb') {
  it('says that MongoDB has no schema to read', async () => {
    const { code, stderr } = await project.run('serve', '--port', '0', '--database', 'mongodb://127.0.0.1/blog');
    expect([code, stderr]).toEqual([1, expect.stringContaining('MongoDB has no schema to read')]);
  });
} else
  describe('an existing database', () => {
    let database: Awaited<ReturnType<typeof createReachableDatabase>>;
    let api: Awaited<ReturnType<typeof project.serve>>;
    let contents: string;
    const run = (command: string, ...args: string[]) => project.run(command, '--database', database.url, ...args);
    const read = async (path: string) => (await api.get(`/api/${path}`)).body.data;
    const create = async (resource: string, body: object) => {
      const answer = await api.post(`/api/${resource}`, body);
      expect(answer.status, answer.text).toBe(201);
      return answer.body.data;
    };
    const describing = async (resource: string) => (await api.get(`/api/_meta/${resource}`)).body;

    beforeAll(async () => {
      database = await createReachableDatabase(join(project.folder, 'library.db'));
      await database.run(LIBRARY);
      contents = await database.dump();
      api = await project.serve('--database', database.url);
    });
    afterAll(async () => {
      await api?.stop();
      await database?.dispose();
    });

    it('serves each table under its name, with defaults, generated columns, filters and search', async () => {
      const book = await create('books', { title: 'Second', author: 1, editor: 1, doubled: 1 });
      expect(book).toMatchObject({ title: 'Second', author: { id: 1 }, price: '9.99', doubled: '19.98' });
      expect((await api.patch(`/api/books/${book.id}`, { price: '20' })).body.data.doubled).toBe('40.00');
      expect(await read('books?filter[price][gt]=10&sort=-title&q=seco&fields=title')).toEqual([
        { id: book.id, title: 'Second' },
      ]);
      expect((await api.delete(`/api/books/${book.id}`)).status).toBeLessThan(300);
      expect(await create('tag', { code: 'art' })).toEqual({ id: 'art', code: 'art' });
      expect((await api.get('/admin')).status).toBe(200);
    });

    it('has relations both ways', async () => {
      expect(namesIn((await describing('author')).relations).sort()).toEqual(
        expect.arrayContaining([
          'authorsByMentor',
          'books',
          'booksByEditor',
          'booksByLoan',
          'loans',
          'mentor',
          'profile',
        ]),
      );
      await create('profile', { author: 1, bio: 'Counts' });
      expect(await read('author/1?include=books,profile')).toMatchObject({
        books: [{ title: 'Notes' }],
        profile: { id: 1, bio: 'Counts' },
      });
    });

    it('follows a foreign key to a unique column, by the id of its target', async () => {
      const { id } = await create('books', { title: 'Letters', author: 1, contact: 1 });
      expect(await read(`books/${id}?include=contact`)).toMatchObject({ contact: { id: 1, email: 'ada@example.com' } });
      expect(await read('author/1/booksByContact')).toMatchObject([{ id }]);
      expect((await api.delete(`/api/books/${id}`)).status).toBeLessThan(300);
    });

    it('makes a many-to-many of a join table, which is a resource too only if it holds more', async () => {
      await api.patch('/api/books/1', { tags: ['math'], authors: [1] });
      expect(await read('tag/math/books')).toMatchObject([{ title: 'Notes' }]);
      expect((await api.get('/api/books_tags')).status).toBe(404);
      expect(await read('loan')).toEqual([{ id: '1~1', book: { id: 1 }, author: { id: 1 }, days: 14 }]);
    });

    it('follows composite foreign keys that share a column', async () => {
      expect(await read('shelf/7~1')).toEqual({ id: '7~1', shelfId: 7, shop: { id: 1 } });
      const { id } = await create('slot', { shop: 1, shelfId: 7 });
      expect((await read(`slot/${id}?include=shelf`)).shelf).toMatchObject({ id: '7~1', shelfId: 7 });
      expect(await read('shelf/7~1/slots')).toMatchObject([{ id }]);
      await create('shelf', { shop: 1, shelfId: 8 });
      expect((await api.patch(`/api/slot/${id}`, { shelfId: 8 })).body.data.shelf).toEqual({ id: '8~1' });
      expect((await api.patch(`/api/slot/${id}`, { shelfId: null })).body.data).toMatchObject({
        shop: { id: 1 },
        shelf: null,
      });
    });

    it('serves views and tables with no key for reading', async () => {
      expect(await read('cheap_books?filter[title]=Notes')).toEqual([{ id: 1, title: 'Notes', price: '9.99' }]);
      expect(await read('visit?include=book')).toMatchObject([{ page: '/home', book: { title: 'Notes' } }]);
      expect((await api.post('/api/visit', { page: '/' })).status).toBe(405);
      expect(api.output.stdout).toContain('visit is read-only: it has no key.');
    });

    it('changes the names that cannot be used, and says what it leaves out', async () => {
      const fields = { orderId: 5, constructorValue: 'c', orValue: 1, aB: 2, aB2: 3 };
      expect(await create('Order_Details', fields)).toEqual({ id: 5, ...fields });
      expect((await api.delete('/api/Order_Details/5')).status).toBeLessThan(300);
      await create('auth_table', { note: 'a' });
      expect(api.output.stdout).toContain('Order Details is served as Order_Details.');
      expect(api.output.stdout).toContain('Order Details.a.b is left out: ');
    });

    it('hides what looks like a secret, and still takes a required one', async () => {
      const body = { fullName: 'Bo', email: 'bo@example.com', tokenType: 'plain' };
      expect((await api.post('/api/author', body)).body.errors).toEqual({ passwordHash: ['is required'] });
      expect(await create('author', { ...body, passwordHash: 'b0' })).toMatchObject(body);
      expect(await database.query("select 1 from author where password_hash = 'b0'")).toHaveLength(1);
      for (const path of ['author', 'author/export', 'books?include=author', 'api_tokens', 'api_call'])
        expect((await api.get(`/api/${path}`)).text).not.toMatch(/h4sh|t0ken|s3cret/);
      expect((await api.get('/api/author?filter[passwordHash]=h4sh')).status).toBe(400);
      expect((await api.get('/api/author?q=h4sh')).body.total).toBe(0);
      for (const column of ['author.password_hash', 'author.reset_token', 'api_tokens.key'])
        expect(api.output.stdout).toContain(`${column} is hidden: it looks like a secret.`);
    });

    it('hides the identifier and the data of login sessions, and of no other sessions', async () => {
      expect(await read('sessions')).toEqual([{ id: 1 }]);
      expect(await read('laravel_sessions')).toEqual([{ userAgent: 'curl', lastActivity: 1 }]);
      expect(await read('express_session')).toEqual([{ expire: 1 }]);
      expect(api.output.stdout).toContain('sessions.session_id is hidden: it looks like a secret.');
      expect(await read('vote?include=session')).toMatchObject([
        { data: 'good', session: { id: 'keynote', data: 'slides' } },
      ]);
    });

    if (DATABASE === 'mysql')
      it('says that the server refuses a zero date that is a default', async () => {
        for (const body of [{}, { postDate: '0000-00-00T00:00:00.000Z' }]) {
          const answer = await api.post('/api/wp_posts', body);
          expect([answer.status, answer.body.errors]).toEqual([
            422,
            { postDate: [expect.stringMatching(/sql_mode refuses a zero date.*default/)] },
          ]);
        }
        await create('wp_posts', { postDate: '2020-01-02T03:04:05Z' });
      });

    it('knows enums, booleans and moments', async () => {
      const values = { mood: "it's", seen: '2020-01-02T03:04:05.000Z' };
      expect(await create('typed', values)).toMatchObject({ ...values, active: true });
      expect((await api.post('/api/typed', { mood: 'a' })).body.errors.mood[0]).toContain('a,b');
    });

    if (DATABASE === 'postgres') {
      it('serves other schemas, partitions through their parent, and materialized views', async () => {
        const values = { moods: ["it's"], counts: [1, 2], host: '10.0.0.1' };
        expect(await create('sales_tag', values)).toMatchObject(values);
        const event = await create('event', { day: '2020-01-02', book: 1 });
        expect(await read('books/1/events')).toEqual([event]);
        expect((await api.get('/api/event_all')).status).toBe(404);
        expect(await read('prices')).toEqual([{ price: '9.99' }]);
        expect(api.output.stdout).toContain('unfilled is not served: the materialized view has never been refreshed.');
      });

      it('serves what a role may do, and names the rest', async () => {
        const url = new URL(database.url);
        const role = `reader_${url.pathname.slice(1)}`;
        await database.run(`
        create role ${role} login password 'reader';
        grant select on books, cheap_books, sales.tag to ${role};
        grant select (author_id, full_name) on author to ${role};`);
        onTestFinished(() => database.run(`drop owned by ${role}; drop role ${role}`));
        Object.assign(url, { username: role, password: 'reader' });
        const reader = await project.serve('--database', url.href);
        expect((await reader.get('/api/books/1')).body.data).toMatchObject({ title: 'Notes', authorId: 1 });
        expect((await reader.get('/api/author?q=ada')).body.data).toEqual([{ authorId: 1, fullName: 'Ada' }]);
        expect((await reader.get('/api/cheap_books')).body.total).toBe(1);
        expect((await reader.post('/api/books', { title: 'No' })).status).toBe(405);
        const { stdout } = await reader.stop();
        expect(stdout).toContain('sales.tag is not served: the database user may not read it.');
        expect(stdout).toContain('author.email is left out: the database user may not read it.');
        expect(stdout).toContain('books is read-only: the database user lacks the privilege.');
      });
    } else if (DATABASE === 'sqlite') {
      it('takes a date column that holds times of day for moments', async () => {
        const rows = await read('timed');
        expect(rows).toHaveLength(2);
        for (const row of rows) expect(await read(`timed?day=${row.day}`)).toEqual([row]);
      });

      it('goes by what loosely typed columns hold, and keeps text moments as text', async () => {
        expect(await read('loose')).toEqual([
          { id: 1, anything: 1.5, stamp: '2020-09-13T12:26:40.000Z', big: '1600000000000', state: 'y' },
        ]);
        await create('loose', { state: 'z', stamp: '2020-01-01T00:00:00Z' });
        expect(await database.query('select distinct typeof(stamp) as kind from loose')).toEqual([{ kind: 'integer' }]);
        expect(await database.query('select typeof(seen) as kind from typed')).toEqual([{ kind: 'text' }]);
      });
    } else {
      it('reads a TIMESTAMP right in any time zone', async () => {
        const query = `{ sql: "set time_zone = '+02:00'", parameters: [] }`;
        project.write(
          'zone.js',
          `export default {}; export const orm = { onCreateConnection: (each) => each.executeQuery(${query}) };`,
        );
        const local = await project.serve('--database', database.url, '--config', 'zone.js');
        expect((await local.get('/api/stamped/1')).body.data.at).toBe('1970-01-02T00:00:00.000Z');
        await local.stop();
      });

      it('only reads a table that has no transactions', async () => {
        expect((await api.post('/api/old', { id: 1 })).status).toBe(405);
        expect(api.output.stdout).toContain('old is read-only: its engine MyISAM has no transactions.');
      });
    }

    it('takes a choice of tables, --read-only and --reveal', async () => {
      const choice = [
        '--tables',
        'a*,books',
        '--exclude',
        'auth,api_call',
        '--reveal',
        'api_tokens.key',
        '--read-only',
      ];
      const { paths } = JSON.parse((await run('openapi', ...choice)).stdout);
      const roots = Object.keys(paths).filter((path) => /^\/api\/[a-z]\w+(\/\{\w+\})?$/.test(path));
      expect(new Set(roots.map((path) => path.split('/')[2]))).toEqual(new Set(['api_tokens', 'author', 'books']));
      expect(roots).toContain('/api/api_tokens/{id}');
      expect(
        new Set(
          roots.flatMap((path) => Object.keys(paths[path])).filter((verb) => verb !== 'head' && verb !== 'options'),
        ),
      ).toEqual(new Set(['get']));
      expect((await run('openapi', '--exclude', 'autor')).stderr).toContain('"autor", which matches no table or view');
    });

    it('generates entities that compile, load as ESM and CommonJS, and give the same API', async () => {
      expect((await run('generate', '--out', 'src')).stdout).toContain('author.password_hash is hidden');
      const expected = JSON.parse((await run('openapi')).stdout);
      const sources = readdirSync(join(project.folder, 'src')).map((name) => join(project.folder, 'src', name));
      const root = join(import.meta.dirname, '../../..');
      const options = {
        strict: true,
        noUnusedLocals: true,
        isolatedModules: true,
        experimentalDecorators: true,
        skipLibCheck: true,
        target: ts.ScriptTarget.ES2023,
      };
      // The project has the package without its types.
      const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), (path) => ts.sys.readFile(path));
      const ours = ts.parseJsonConfigFileContent(config, ts.sys, root).options;
      const program = ts.createProgram(sources, { ...ours, ...options, incremental: false });
      const faults = sources.flatMap((path) => program.getSemanticDiagnostics(program.getSourceFile(path)));
      expect(ts.formatDiagnostics(faults, ts.createCompilerHost({}))).toBe('');

      const builds = {
        module: { module: ts.ModuleKind.ESNext, emitDecoratorMetadata: true },
        commonjs: { module: ts.ModuleKind.CommonJS },
      };
      for (const [type, build] of Object.entries(builds)) {
        project.write(`${type}/package.json`, JSON.stringify({ type }));
        for (const path of sources) {
          const { outputText } = ts.transpileModule(readFileSync(path, 'utf8'), {
            compilerOptions: { ...options, ...build },
          });
          project.write(`${type}/${path.split('/').at(-1)!.replace(/ts$/, 'js')}`, outputText);
        }
        const generated = await project.serve(`${type}/index.js`, '--database', database.url);
        for (const name of await resourcesOf(api)) {
          expect((await generated.get(`/api/_meta/${name}`)).body).toEqual(await describing(name));
          expect((await generated.get(`/api/${name}`)).body).toEqual((await api.get(`/api/${name}`)).body);
        }
        const book = await generated.post('/api/books', { title: type, author: 1, tags: ['math'] });
        expect(book.body.data).toEqual(await read(`books/${book.body.data.id}`));
        await generated.stop();
        if (type === 'module') expect(JSON.parse((await run('openapi', 'module/index.js')).stdout)).toEqual(expected);
      }
    });

    it('prints the SQL of its own tables, and touches no others', async () => {
      project.write('config.js', 'export default { audit: true };');
      const refusal = await run('serve', '--port', '0', '--config', 'config.js');
      expect(refusal.stderr).toContain('lacks table refine_audit. Run the SQL that `nestjs-refine schema` prints');

      const updated = await project.serve('--database', database.url, '--config', 'config.js', '--update-schema');
      expect(await resourcesOf(updated)).toEqual(await resourcesOf(api));
      expect((await updated.stop()).stdout.match(/^Added .*/gm)).toEqual(['Added table refine_audit']);

      const { stdout: sql } = await run('schema');
      const statements = sql.split('\n').filter((line) => line && !line.startsWith('pragma'));
      expect(statements.filter((line) => !/^(create|alter) (table|index) .refine_/.test(line))).toEqual([]);
      await database.run(sql);
      expect(await run('schema')).toMatchObject({ code: 0, stdout: '' });

      await database.run('alter table refine_sessions drop column format_version');
      expect((await run('schema')).stdout).toMatch(
        /^alter table .refine_sessions. add (column )?.format_version. [^;]*;\n$/,
      );
      expect(await database.dump()).toBe(contents);
    });

    it('overwrites no file that has been edited', async () => {
      const textOf = (name: string) => readFileSync(join(project.folder, 'again', name), 'utf8');
      project.write('again/index.ts', '// Mine\n');
      await run('generate', '--out', 'again');
      appendFileSync(join(project.folder, 'again/shop.entity.ts'), '// Edited\n');
      await database.run('alter table shop add city text; alter table profile add city text');

      const { stdout } = await run('generate', '--out', 'again');
      expect(stdout).toContain('again/shop.entity.ts is kept: you have edited it.');
      expect(stdout).toMatch(/again: 1 written, \d+ unchanged, 2 kept/);
      expect(textOf('profile.entity.ts')).toContain('city?: string | null;');
      expect(textOf('shop.entity.ts')).not.toContain('city');
      expect(textOf('index.ts')).toBe('// Mine\n');
    });
  });
