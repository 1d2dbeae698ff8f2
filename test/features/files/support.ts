import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { JwtService } from '@nestjs/jwt';
import { afterAll, expect } from 'vitest';
import type { TestApp } from '../../support/index.js';

export const SECRET = 'a secret that only the tests of files know';
export const tokenOf = (claims: object) => ({
  token: new JwtService({ secret: SECRET, signOptions: { expiresIn: '1y' } }).sign(claims),
});
export const ada = tokenOf({ sub: 'ada' });
export const bob = tokenOf({ sub: 'bob' });
export const admin = tokenOf({ sub: 'root', roles: ['admin'] });

export const PNG = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==',
  'base64',
);
export const pngOf = (size: number) => Buffer.concat([PNG], size);

export function formOf(content: Buffer | string, name = 'photo.png', type = 'image/png') {
  const form = new FormData();
  form.append('file', new Blob([typeof content === 'string' ? content : new Uint8Array(content)], { type }), name);
  return form;
}

/** Uploads a file, and gives its id. */
export async function upload(app: TestApp, caller: object = ada, content: Buffer | string = PNG, name?: string) {
  const answer = await app.post('/_files', formOf(content, name), caller);
  expect(answer.status, answer.text).toBe(201);
  return answer.body.data.id as string;
}

/** A folder that lasts as long as the enclosing suite. */
export function useFolder() {
  const path = mkdtempSync(join(tmpdir(), 'refine-files-'));
  afterAll(() => rmSync(path, { recursive: true }));
  const entries = () => readdirSync(path, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return {
    path,
    names: () => entries().map(({ name }) => name),
    empty: () => entries().forEach((entry) => rmSync(join(entry.parentPath, entry.name))),
  };
}

/** Makes every file as old as it takes for the sweeper to look at it. */
export const age = (app: TestApp) => app.db.update('RefineFile', { dueAt: new Date(Date.now() - 1_000) });
