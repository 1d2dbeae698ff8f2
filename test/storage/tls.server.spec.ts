import { execFileSync } from 'node:child_process';
import { chownSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { defineEntity, MikroORM, type Options, p } from '@mikro-orm/core';
import { ReflectMetadataProvider } from '@mikro-orm/decorators/legacy';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { NestFactory } from '@nestjs/core';
import { defineResource, RefineModule } from 'nestjs-refine';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { postWith, useProject } from '../apps/cli/project.js';
import { Note } from '../fixtures/notes.js';
import { createDatabase } from '../support/database.js';
import { startExample } from '../support/demo.js';
import { type AppOptions, DATABASE, MYSQL_FAMILY, startApp } from '../support/index.js';
import { MYSQL_DRIVER, startMySqlServer } from '../support/databases/mysql.js';
import { executeOn, startPostgres } from '../support/postgres-server.mjs';
import { unprivilegedUser } from '../support/servers.mjs';

const folder = mkdtempSync(join(tmpdir(), 'refine-tls-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** A certificate that is its own authority. */
function certificateFor(name: string, alternative: string) {
  const [cert, key] = [join(folder, `${name}.crt`), join(folder, `${name}.key`)];
  const subject = ['-subj', `/CN=${name}`, '-addext', `subjectAltName=${alternative}`];
  const output = ['-days', '2', '-nodes', '-out', cert, '-keyout', key];
  execFileSync('openssl', ['req', '-x509', '-newkey', 'rsa:2048', ...subject, ...output], { stdio: 'ignore' });
  const owner = unprivilegedUser();
  if (owner) for (const path of [folder, key]) chownSync(path, owner.uid, owner.gid);
  return { cert, key };
}

async function started(clientUrl: string, orm: Partial<Options> = {}, options: AppOptions = {}) {
  const app = await startApp({ resources: [Note], orm: { clientUrl, ...orm }, ...options });
  onTestFinished(async () => {
    await app.orm.schema.drop();
    await app.close();
  });
  return app;
}

/** Unlike `started`, it makes no tables first, so the module is the first to connect. */
async function boot(clientUrl: string) {
  const driver = DATABASE === 'postgres' ? (await import('@mikro-orm/postgresql')).PostgreSqlDriver : MYSQL_DRIVER;
  const orm = MikroOrmModule.forRoot({
    driver,
    clientUrl,
    entities: [Note],
    metadataProvider: ReflectMetadataProvider,
  });
  const root = { module: class Root {}, imports: [orm, RefineModule.forRoot({ resources: [Note], auth: false })] };
  const app = await NestFactory.create(root, { logger: false, abortOnError: false });
  await app.init().finally(() => app.close());
}

if (DATABASE === 'postgres' || MYSQL_FAMILY)
  describe('TLS in the URL of the database', () => {
    const isPostgres = DATABASE === 'postgres';
    // Each driver is given the host that is hardest for it to verify.
    const [host, otherHost] = isPostgres ? ['127.0.0.1', 'localhost'] : ['localhost', '127.0.0.1'];
    const server = certificateFor('server', isPostgres ? 'IP:127.0.0.1' : 'DNS:localhost');
    const stranger = certificateFor('stranger', 'DNS:stranger.invalid');
    let secure: { url: string; dataDir?: string; stop: () => void };
    beforeAll(async () => {
      secure = isPostgres
        ? await startPostgres({
            fsync: 'off',
            log_connections: 'on',
            ssl: 'on',
            ssl_cert_file: server.cert,
            ssl_key_file: server.key,
          })
        : await startMySqlServer([`--ssl-cert=${server.cert}`, `--ssl-key=${server.key}`]);
    });
    afterAll(() => secure?.stop());

    const urlWith = (query: string, hostname = host) =>
      Object.assign(new URL(secure.url), { hostname, search: query, pathname: isPostgres ? '/postgres' : '/mysql' })
        .href;
    const verified = `sslmode=verify-full&sslrootcert=${server.cert}`;

    async function isEncrypted(orm: MikroORM, type: 'read' | 'write' = 'write'): Promise<boolean> {
      const sql = isPostgres
        ? 'select cipher as "Value" from pg_stat_ssl where pid = pg_backend_pid()'
        : "show session status like 'Ssl_cipher'";
      return Boolean((await orm.em.getConnection(type).execute(sql))[0]!.Value);
    }

    it.each([
      ['', false],
      ['sslmode=disable', false],
      ['sslmode=no-verify', true],
      ['sslmode=require&uselibpqcompat=true', true],
      [`sslmode=prefer&sslrootcert=${server.cert}`, true],
      [`sslmode=require&sslrootcert=${server.cert}`, true],
      [`ssl=true&sslrootcert=${server.cert}`, true],
      [verified, true],
      ['ssl-mode=REQUIRED', true],
      ['sslMode=PREFERRED', true],
      [`ssl-mode=VERIFY_IDENTITY&ssl-ca=${server.cert}`, true],
      ['ssl={"rejectUnauthorized":false}', true],
    ])('serves with what it asks for (%#)', async (query, expected) => {
      const app = await started(urlWith(query));
      expect((await app.post('/notes', {})).status).toBe(201);
      expect(await isEncrypted(app.orm)).toBe(expected);
    });

    it.each([
      'sslmode=verify-full',
      'sslmode=verify-ca',
      'ssl=true',
      'sslmode=require&channel_binding=require',
      'sslrootcert=system',
      'sslaccept=strict',
      `sslmode=require&sslrootcert=${stranger.cert}`,
      `sslmode=verify-full&sslrootcert=${stranger.cert}`,
    ])('does not start on a certificate that it cannot verify (%#)', async (query) => {
      await expect(boot(urlWith(query))).rejects.toThrow(/self.signed certificate.*`sslrootcert`/);
    });

    if (isPostgres)
      it("compares the server's name only for verify-full", async () => {
        await expect(boot(urlWith(verified, otherHost))).rejects.toThrow(/does not match.*`sslmode=verify-ca`/);
        const app = await started(urlWith(`ssl-mode=verify-ca&ssl-ca=${server.cert}`, otherHost));
        expect(await isEncrypted(app.orm)).toBe(true);
      });

    if (!isPostgres)
      it('does not take a certificate for localhost as one for an IP address', async () => {
        await expect(boot(urlWith(verified, otherHost))).rejects.toThrow(/cannot do for an IP address/);
      });

    // MySQL makes itself a certificate, and always offers TLS.
    if (DATABASE !== 'mysql')
      it('falls back to plain text only for `prefer`', async () => {
        const plain = await createDatabase();
        onTestFinished(() => plain.dispose());
        const plainUrlWith = (query: string) => `${plain.ormOptions.clientUrl}?${query}`;
        await expect(boot(plainUrlWith('sslmode=require'))).rejects.toThrow(/not support (SSL|secure).*Switch on TLS/i);
        expect(await isEncrypted((await started(plainUrlWith('ssl-mode=preferred'))).orm)).toBe(false);
      });

    it('covers replicas, by their own URL or that of the primary', async () => {
      for (const replica of [{ name: 'same' }, { clientUrl: urlWith(verified) }]) {
        const app = await startApp({
          resources: [Note],
          orm: { clientUrl: urlWith(replica.clientUrl ? '' : verified), replicas: [replica] },
        });
        const encrypted = await isEncrypted(app.orm, 'read');
        await app.orm.schema.drop().finally(app.close);
        expect(encrypted).toBe(true);
      }
    });

    it("takes the authority from `driverOptions`, and holds after the ORM's reconnect", async () => {
      const app = await started(urlWith('sslmode=verify-full'), {
        driverOptions: { ssl: { ca: readFileSync(server.cert) } },
      });
      await app.orm.reconnect();
      expect(await isEncrypted(app.orm)).toBe(true);
    });

    it('holds after a reconnect with other `driverOptions`', async () => {
      const app = await started(urlWith(verified));
      await app.orm.reconnect({ driverOptions: {} });
      expect(await isEncrypted(app.orm)).toBe(true);
    });

    it.each([
      [verified, { driverOptions: { ssl: false } }, /would be weaker/],
      [verified, { driverOptions: { ssl: { rejectUnauthorized: false } } }, /would be weaker/],
      ['sslmode=verify_ful', {}, /`sslmode` asks for is not known/],
      ['sslmode=require&sslrootcert=missing.crt', {}, /`sslrootcert` cannot be read/],
    ])('stops the boot on settings that it cannot honour (%#)', async (query, orm, message) => {
      await expect(started(urlWith(query), orm)).rejects.toThrow(message);
    });

    it('does not serve over a pool that a provider has opened too early', async () => {
      const early = { provide: 'early', inject: [MikroORM], useFactory: (orm: MikroORM) => orm.connect() };
      // A failed boot leaves its table behind.
      const Early = defineResource(defineEntity({ name: 'Early', properties: { id: p.integer().primary() } }));
      const outcome = await started(
        urlWith(isPostgres ? 'sslmode=no-verify' : 'ssl={"rejectUnauthorized":false}'),
        {},
        { resources: [Early], providers: [early] },
      ).then(
        ({ orm }) => isEncrypted(orm),
        (error: Error) => error.message,
      );
      // Nest does not promise which provider it makes first.
      expect(outcome).toBeOneOf([true, expect.stringContaining('a provider used the ORM before')]);
    });

    if (isPostgres) {
      it('covers the connection beside the pool, which asks about a slow statement', async () => {
        const app = await started(urlWith(verified), { pool: { max: 1 } }, { refine: { databaseTimeoutMs: 1_200 } });
        const log = () => readFileSync(join(secure.dataDir!, '../log'), 'utf8').match(/connection authorized.*/g)!;
        const before = log().length;
        const slow = app.sql('select pg_sleep(50)').catch(() => undefined);
        const [side] = await vi.waitUntil(() => log().length > before && log().slice(before), 40_000);
        await executeOn(
          secure.url,
          "select pg_cancel_backend(pid) from pg_stat_activity where query like 'select pg_sleep%'",
        );
        await slow;
        expect(side).toContain('SSL enabled');
      });

      it('serves an example from DATABASE_URL, on a database that the ORM has to create', async () => {
        vi.stubEnv('DATABASE_URL', urlWith(verified).replace('/postgres?', '/invoicing?'));
        vi.stubEnv('DATA_DIR', join(folder, 'data'));
        onTestFinished(() => void vi.unstubAllEnvs());
        const { AppModule } = await import('../../apps/invoicing/src/app.module.js');
        const example = await startExample(AppModule);
        onTestFinished(example.close);
        expect(await isEncrypted(example.orm)).toBe(true);
      });

      describe('the starter', () => {
        const project = useProject();

        it('serves over it', { timeout: 240_000 }, async () => {
          const cipher =
            "cipher: p.text().nullable().formula('(select cipher from pg_stat_ssl where pid = pg_backend_pid())')";
          project.write('post.js', postWith(cipher));
          const server = await project.serve('post.js', '--database', urlWith(verified), '--update-schema');
          await server.post('/api/posts', {});
          expect((await server.get('/api/posts/1')).body.data.cipher).toMatch(/^TLS/);
          await server.stop();
        });
      });
    }
  });

if (DATABASE === 'mongodb')
  it.each([
    ['tls=true', { tlsAllowInvalidCertificates: true }],
    ['ssl=true', { tlsAllowInvalidHostnames: true }],
    ['tls=true', { rejectUnauthorized: false }],
  ])('stops the boot when the URL of MongoDB has %s and `driverOptions` %j', async (query, driverOptions) => {
    const clientUrl = `${process.env.TEST_DATABASE_URL}&${query}`;
    await expect(started(clientUrl, { driverOptions })).rejects.toThrow(/would be weaker/);
  });
