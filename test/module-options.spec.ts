import { createSecretKey } from 'node:crypto';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { defineResource, RefineModule, signedIn } from 'nestjs-refine';
import { expect, it } from 'vitest';

const SECRET = 'a-secret-of-more-than-thirty-two-bytes';

async function failureOf(root): Promise<string | undefined> {
  @Module({ imports: [root] })
  class App {}
  try {
    await (await NestFactory.create(App, { logger: false, abortOnError: false })).close();
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}

const forRoot = (options) => RefineModule.forRoot({ resources: [], auth: false, ...options });
const fromFactory = (options) =>
  RefineModule.forRootAsync({ resources: [], useFactory: () => ({ auth: false, ...options }) });

it.each([
  [{ audit: 'false' }, 'audit: it is the text "false". Give true or false, or an object.'],
  [{ live: { heartbeatMs: '500' } }, 'live.heartbeatMs: it is the text "500". Give a whole number above 0.'],
  [{ health: { timeoutMs: NaN } }, 'health.timeoutMs: it is NaN. Give a whole number of milliseconds.'],
  [{ files: { s3: { bucket: undefined } } }, 'files.s3.bucket: it is missing. Give text.'],
  [
    { auth: { jwt: { verifyOptions: { isuer: 'us' } } } },
    'auth.jwt.verifyOptions.isuer: there is no such option here. Did you mean "issuer"? Correct it, or leave it out.',
  ],
  [{ auth: { login: {} } }, 'auth.login.check: it is missing. Give a function.'],
  [{ auth: { guards: class {} } }, 'auth.guards: it is a function. Give a list.'],
  [{ auth: { jwt: SECRET } }, 'auth.jwt: it is text. Give an object.'],
  [{ limits: { pageSize: undefined } }, 'limits.pageSize: it is undefined. Give a whole number above 0.'],
  [
    { auth: { login: { check() {}, throttle: { atempts: 3 } } } },
    'auth.login.throttle.atempts: there is no such option here. Did you mean "attempts"? Correct it, or leave it out.',
  ],
  [
    { swagger: { viewers: ['redocs'] } },
    'swagger.viewers: "redocs" is not a viewer. Did you mean "redoc"? Use redoc, scalar, stoplight.',
  ],
])('names the option and the fix for %j', async (options, message) => {
  expect(await failureOf(forRoot(options))).toBe(`RefineModule.${message}`);
  expect(await failureOf(fromFactory(options))).toBe(`RefineModule.${message}`);
});

it('checks the options that shape routes before it makes any', async () => {
  expect(await failureOf(forRoot({ mounts: { prefix: 'v2' } }))).toBe(
    'RefineModule.mounts: it is an object. Give a list.',
  );
});

it.each([
  [{ etag: 'no' }, 'Note.etag: it is the text "no". Give true or false.'],
  [{ decorators: () => undefined }, 'Note.decorators: it is a function. Give a list, or false.'],
  [{ filterable: 'title' }, `Note.filterable: it is the text "title". Give a list, or 'all', or false.`],
  [{ fields: { title: { hidden: 1 } } }, 'Note.fields.title.hidden: it is 1. Give true or false.'],
  [{ access: { read: true } }, /^Note\.access\.read: it is true\. Give a rule/],
  [{ access: { read: undefined } }, /^Note\.access\.read: it is undefined\. Give a rule/],
  [{ access: { update: { before: signedIn } } }, /^Note\.access\.update\.after: it is missing\. Give a rule/],
  [{ owner: [{ field: 'title', from: 'sub' }] }, /^Note\.owner\.from: it is the text "sub"\. Give a function/],
])("names a resource's option and the fix for %j", async (options, message) => {
  class Note {}
  defineResource(Note, { store: {}, ...options } as never);
  expect(await failureOf(forRoot({ resources: [Note] }))).toMatch(message);
});

it('takes what an unset environment variable gives', async () => {
  const auth = { jwt: { secret: SECRET, publicKey: undefined, jwksUri: undefined }, login: undefined };
  expect(await failureOf(forRoot({ auth, redis: undefined, files: undefined, unknown: undefined }))).toBeUndefined();
});

it('takes instances of classes as they are, with members of their own', async () => {
  const told: string[] = [];
  class Settings {
    #title = 'Shop';
    readonly source = 'environment';
    get title() {
      told.push(this.#title);
      return this.#title;
    }
  }
  const auth = { jwt: { secret: createSecretKey(Buffer.from(SECRET)) } };
  expect(await failureOf(forRoot({ auth, admin: new Settings() }))).toBeUndefined();
  expect(told).toContain('Shop');
});
