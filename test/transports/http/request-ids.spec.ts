import { format, inspect } from 'node:util';
import { EntityManager } from '@mikro-orm/core';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import {
  type ArgumentsHost,
  Catch,
  Controller,
  type ExecutionContext,
  ForbiddenException,
  Get,
  NotFoundException,
} from '@nestjs/common';
import { BaseExceptionFilter } from '@nestjs/core';
import { type CreateContext, refineEntities, RefineHooks, RefineResource } from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import { auth } from '../../fixtures/callers.js';
import { describeOnAdapters, useApp } from '../../support/index.js';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
const PASSWORD = 'correct "horse" battery';

@Entity()
@RefineResource()
class Member {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @Property({ nullable: true, unique: true }) password?: string;
}

class OwnError extends Error {}

/** Code that is careless with what it was sent. */
function blurt({ request }: { request?: object }): never {
  const { headers, url, body } = request as { headers: object; url: string; body: object };
  const cause = Object.assign(new Error(`upstream refused ${url}`), { config: { headers } });
  throw new OwnError(`could not handle ${JSON.stringify({ headers, body })}`, { cause });
}

/** The value is not the request's, so only the driver's error holds it. */
async function storeTwice(em: EntityManager) {
  for (const id of [901, 902]) await em.insert(Member, { id, name: 'twin', password: 'stored-hash' });
}

@RefineHooks(Member)
class MemberHooks {
  constructor(private readonly em: EntityManager) {}

  async beforeCreate(context: CreateContext<Member>) {
    const { input, request, afterCommit } = context;
    if (input.name === 'echo') input.name = request!.requestId;
    if (input.name === 'blurt') blurt(context);
    if (input.name === 'blurt later') afterCommit(() => blurt(context));
    if (input.name === 'failed statement') afterCommit(() => storeTwice(this.em.fork()));
    if (input.name === 'failed directly')
      await storeTwice(context.em).catch((cause) => Promise.reject(new Error('could not store', { cause })));
  }
}

@Controller('own')
class OwnController {
  @Get() missing() {
    throw new NotFoundException();
  }
}

describeOnAdapters('request ids', (adapter) => {
  const caught: unknown[] = [];
  @Catch()
  class Reporter extends BaseExceptionFilter {
    override catch(error: unknown, host: ArgumentsHost) {
      caught.push(error);
      super.catch(error, host);
    }
  }
  const guard = {
    canActivate(context: ExecutionContext) {
      if (context.switchToHttp().getRequest().headers['x-barred']) throw new ForbiddenException();
      return true;
    },
  };
  const app = useApp({
    adapter,
    resources: [Member],
    entities: refineEntities,
    providers: [MemberHooks],
    controllers: [OwnController],
    refine: {
      audit: true,
      auth: {
        ...auth,
        login: {
          check: ({ email }, context) => (email === 'blurt' ? blurt(context) : { sub: '1' }),
          refresh: (_claims, context) => blurt(context),
        },
      },
    },
    setup: (nest) => nest.useGlobalGuards(guard).useGlobalFilters(new Reporter(nest.getHttpAdapter())),
  });
  let session: { token: string; refreshToken: string };
  beforeEach(async () => {
    session ??= (await app.post('/auth/login', { email: 'ada', password: PASSWORD })).body;
    app.logs.clear();
    caught.length = 0;
  });
  const sent = (id: string | undefined, headers = {}) => ({
    token: session.token,
    headers: { 'x-request-id': id, ...headers },
  });
  /** Nest's console logger inspects an error, and the structured ones copy its own properties. */
  const allLogged = () =>
    [...app.logs, ...caught.flatMap((error) => [format(error), inspect({ ...(error as object) }, { depth: 0 })])].join(
      '\n',
    );

  it('gives each answer an id of its own', async () => {
    const answers = await Promise.all(['/members', '/members', '/own'].map((path) => app.get(path, sent(undefined))));
    const ids = answers.map(({ headers }) => headers['x-request-id']);
    for (const id of ids) expect(id).toMatch(UUID);
    expect(new Set(ids).size).toBe(3);
  });

  it('keeps an incoming id only if it is safe text', async () => {
    const idFor = async (id: string) => (await app.get('/members', sent(id))).headers['x-request-id'];
    for (const id of ['abc-123', 'Root=1-67891233-abcdef', 'a/b+c==']) expect(await idFor(id)).toBe(id);
    for (const id of ['', 'a b', '<b>', 'a"b', 'a\tb', 'é', 'x'.repeat(129)]) expect(await idFor(id)).toMatch(UUID);
  });

  it('shows it to hooks', async () => {
    const { body, headers } = await app.post('/members', { name: 'echo', password: 'echo' }, sent(undefined));
    expect(body.data.name).toBe(headers['x-request-id']);
  });

  it("puts it in every error of the module's routes, whoever throws", async () => {
    const answers = [
      await app.get('/members/999', sent('e-1')),
      await app.post('/members', {}, sent('e-1')),
      await app.get('/members', { ...sent('e-1'), token: 'wrong' }),
      await app.get('/members', sent('e-1', { 'x-barred': '1' })),
      await app.post('/members', { name: 'blurt' }, sent('e-1')),
    ];
    expect(answers.map(({ status }) => status)).toEqual([404, 422, 401, 403, 500]);
    for (const { text, headers } of answers)
      expect([JSON.parse(text).requestId, headers['x-request-id']]).toEqual(['e-1', 'e-1']);
  });

  it("leaves the errors of the app's own routes as they are", async () => {
    expect(JSON.parse((await app.get('/own')).text)).toEqual({ statusCode: 404, message: 'Not Found' });
  });

  it("logs a failure with its id, and hands the error itself to the app's filters", async () => {
    await app.post('/members', { name: 'blurt' }, sent('log-1'));
    expect(app.logs[0]).toMatch(/^ERROR \[RefineModule] POST \/members failed: .* \(request log-1\)$/);
    expect(caught).toEqual([expect.any(OwnError)]);
    expect(caught[0]).toMatchObject({ requestId: 'log-1' });

    await app.post('/members', { name: 'blurt later', password: 'other' }, sent('log-2'));
    expect(app.logs.at(-1)).toContain('An afterCommit callback failed (request log-2)');
  });

  it('logs no token, password or cookie', async () => {
    const options = sent('s-1', { cookie: 'theme=dark; sid=cookie-value', 'x-api-key': 'key-value' });
    const answers = [
      await app.post('/members', { name: 'blurt', password: PASSWORD }, options),
      await app.post('/members', { name: 'blurt later', password: PASSWORD }, options),
      await app.post('/auth/login?access_token=query%2Bvalue', { email: 'blurt', password: PASSWORD }),
      await app.post('/auth/refresh', { refreshToken: session.refreshToken }),
    ];
    expect(answers.map(({ status }) => status)).toEqual([500, 201, 500, 500]);
    expect(allLogged()).toMatch(/could not handle.*\[hidden]/);
    expect(allLogged()).toContain('access_token=[hidden]');
    for (const secret of [session.token, session.refreshToken, 'horse', 'cookie-value', 'key-value', 'query%2B'])
      expect(allLogged()).not.toContain(secret);
  });

  it('logs no value of a failed statement', async () => {
    for (const name of ['failed directly', 'failed statement'])
      await app.post('/members', { name, password: name }, sent('s-2'));
    expect(allLogged()).toMatch(
      /could not store[^]*An afterCommit callback failed.* UniqueConstraintViolationException/,
    );
    expect(allLogged()).not.toContain('stored-hash');
  });
});
