import { MikroORM } from '@mikro-orm/core';
import { Entity, PrimaryKey, Property, ReflectMetadataProvider } from '@mikro-orm/decorators/legacy';
import { LibSqlDriver } from '@mikro-orm/libsql';
import { MongoDriver } from '@mikro-orm/mongodb';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { type CanActivate, Inject, Injectable, Module, UnauthorizedException, VersioningType } from '@nestjs/common';
import { JwtService } from '@nestjs/jwt';
import { hasRole, RefineHooks, RefineModule, type RefineOptions, RefineResource, signedIn } from 'nestjs-refine';
import { createTestApp, type TestApp } from 'nestjs-refine/testing';
import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { auth, SECRET } from '../fixtures/callers.js';

@Entity()
@RefineResource({ owner: 'userId', access: { read: signedIn, write: signedIn, delete: hasRole('admin') } })
class Memo {
  @PrimaryKey() id!: number;
  @Property() text!: string;
  @Property() userId!: number;
}

@Injectable()
class Mailer {
  send(_text: string): void {
    throw new Error('A test sent mail');
  }
}

@Injectable()
@RefineHooks(Memo)
class MemoHooks {
  constructor(@Inject(Mailer) private readonly mailer: Mailer) {}

  afterCreate({ record }: { record: Memo }) {
    this.mailer.send(record.text);
  }
}

class RefusingGuard implements CanActivate {
  canActivate(): never {
    throw new UnauthorizedException();
  }
}

// SQLite starts in a moment. test/testing/runners.services.spec.ts has an app on PostgreSQL, which gets PGlite.
const orm = { driver: LibSqlDriver, dbName: '/no/such/folder/real.db', metadataProvider: ReflectMetadataProvider };

function appModule(refine: RefineOptions, ormOptions: object = {}) {
  @Module({
    imports: [
      MikroOrmModule.forRoot({ ...orm, autoLoadEntities: true, ...ormOptions }),
      MikroOrmModule.forFeature([Memo]),
      RefineModule.forRoot({ resources: [Memo], ...refine }),
    ],
  })
  class AppModule {}
  return AppModule;
}

async function boot(...args: Parameters<typeof createTestApp>): Promise<TestApp> {
  const app = await createTestApp(...args);
  onTestFinished(() => app.close());
  return app;
}

afterEach(() => void vi.unstubAllEnvs());

it("acts as any user, past the app's own way of signing in, on a database of its own", async () => {
  vi.stubEnv('MIKRO_ORM_CLIENT_URL', 'sqlite:///no/such/folder/other.db');
  const guarded = {
    guards: [RefusingGuard],
    user: (claims: object) => ({ ...claims, title: 'admin' }),
    roles: 'title',
  };
  const app = await boot(appModule({ prefix: 'api', auth: guarded }), {
    setup: (nest) =>
      nest
        .setGlobalPrefix('v')
        .enableVersioning({ type: VersioningType.HEADER, header: 'Version', defaultVersion: '2' }),
  });
  const { id } = await app.as({ sub: 1 }).memos.create({ text: 'Mine' });
  expect(app.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/v\/api$/);
  await expect(app.as({ sub: 2 }).memos.get(id)).rejects.toMatchObject({ statusCode: 404 });
  await expect(app.as().memos.get(id)).rejects.toMatchObject({ statusCode: 401 });
  await app.as({ sub: 1 }).memos.delete(id);

  await app.em().insert(Memo, { text: 'Seeded', userId: 2 });
  expect(await app.as({ sub: 2 }).memos.count()).toBe(1);
  await app.reset();
  expect(await app.as({ sub: 2 }).memos.count()).toBe(0);
});

it('boots a part of an app, with providers replaced', async () => {
  const send = vi.fn();
  const app = await boot(
    { resources: [Memo], providers: [MemoHooks, Mailer] },
    {
      orm: { driver: LibSqlDriver, dbName: ':memory:' },
      override: (builder) => builder.overrideProvider(Mailer).useValue({ send }),
    },
  );
  const { id } = await app.as({ sub: 1 }).memos.create({ text: 'Hello' });
  expect(send).toHaveBeenCalledWith('Hello');
  await expect(app.as({ sub: 1 }).memos.delete(id)).rejects.toMatchObject({ statusCode: 403 });
  await app.as({ sub: 1, roles: ['admin'] }).memos.delete(id);
  await expect(app.as({ sub: 1 }).memos.list({ sort: 'text' })).rejects.toMatchObject({
    cause: { message: expect.stringContaining('"text" is not sortable') },
  });
});

it("sends real tokens through the app's own checks", async () => {
  const token = ({ secret = SECRET, ...claims }) => new JwtService().sign(claims, { secret, expiresIn: 60 });
  const app = await boot(appModule({ auth }), { token });
  expect(await app.as({ sub: 1 }).memos.count()).toBe(0);
  await expect(app.as({ sub: 1, secret: 'another' }).memos.count()).rejects.toMatchObject({ statusCode: 401 });
});

it('needs no key of the app, unless its tokens are real', async () => {
  for (const jwt of [{ secret: undefined }, { jwksUri: 'undefined/certs' }]) {
    const app = await createTestApp(appModule({ auth: { jwt } }));
    const count = await app
      .as({ sub: 1 })
      .memos.count()
      .finally(() => app.close());
    expect(count).toBe(0);
  }
  const keyless = appModule({ auth: { jwt: { secret: undefined } } });
  await expect(createTestApp(keyless, { token: () => 'real' })).rejects.toThrow('environment variable is set');
});

it('refuses to act as a user where no rule applies', async () => {
  @Entity()
  @RefineResource()
  class Flyer {
    @PrimaryKey() id!: number;
  }
  const app = await boot(
    { resources: [Flyer], refine: { auth: false } },
    { orm: { driver: LibSqlDriver, dbName: ':memory:' } },
  );
  expect(await app.as().flyers.count()).toBe(0);
  expect(() => app.as({ sub: 1 })).toThrow('`auth: false`');
});

it("stops before it could reach the app's real database", async () => {
  const own = { provide: 'reports', useFactory: () => MikroORM.init({ ...orm, entities: [Memo] }) };
  await expect(createTestApp({ module: appModule({ auth }), providers: [own] })).rejects.toThrow('cannot be moved');
  await expect(createTestApp(appModule({ auth }, { driver: MongoDriver }))).rejects.toThrow('no embedded MongoDB');
});

it('says what to give in place of a module that is not the root', async () => {
  @Module({})
  class MemosModule {}
  await expect(createTestApp(MemosModule)).rejects.toThrow('{ imports: [ItsModule]');
});
