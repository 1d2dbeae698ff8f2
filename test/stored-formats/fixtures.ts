import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { TestApp } from '../support/index.js';

// The folder `1` is what version 1 of each format looks like on users' servers, so its files never change.
// A new version gets a folder of its own, and the tests of this one must still pass.

export const WRITTEN_AT = new Date('2026-03-01T12:00:00Z');

export const pathOf = (name: string, version = 1) => fileURLToPath(new URL(`${version}/${name}`, import.meta.url));
export const bytesOf = (name: string, version = 1) => readFileSync(pathOf(name, version));
export const statementsOf = (name: string) => String(bytesOf(name)).trim().split(/;\n+/);

export const handedOut = JSON.parse(String(bytesOf('handed-out.json'))) as Record<
  'refreshToken' | 'usedCaptcha' | 'freshCaptcha' | 'file' | 'invoiceCursor' | 'meetingCursor',
  string
>;

/** Replaces the tables that the ORM made from today's entities with those of version 1. */
export async function loadTables(app: TestApp) {
  await app.orm.schema.drop({ dropMigrationsTable: true });
  for (const statement of statementsOf('tables.sql')) await app.sql(statement);
}

export async function loadRows(app: TestApp) {
  await app.reset();
  for (const statement of statementsOf('rows.sql')) await app.sql(statement);
}
