import type { MongoEntityManager } from '@mikro-orm/mongodb';
import { IsString } from 'class-validator';
import { anyone, refineEntities, RefineResource } from 'nestjs-refine';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ada, formOf, PNG, SECRET, useFolder } from '../files/support.js';
import { DATABASE } from '../support/databases/kind.mjs';
import { startApp, type TestApp } from '../support/index.js';
import { Note } from './notes.js';

@RefineResource({ store: 'documents', access: anyone })
class Memo {
  @IsString() text!: string;
}

const REQUESTS: Record<string, (app: TestApp) => Promise<{ status: number; text: string }>> = {
  refine_audit: (app) => app.post('/notes', {}, ada),
  refine_idempotency_keys: (app) => app.post('/notes', {}, { ...ada, headers: { 'Idempotency-Key': 'one' } }),
  refine_sessions: (app) => app.post('/auth/login', { email: 'ada@example.com', password: 'right' }),
  refine_files: (app) => app.post('/_files', formOf(PNG), ada),
  refine_documents: (app) => app.get('/memos', ada),
};

describe("one of the module's tables that was never created", () => {
  const folder = useFolder();

  it.each(Object.keys(REQUESTS))('is named in the log with the fix, where %s is needed', async (table) => {
    const app = await startApp({
      entities: [Note, ...refineEntities],
      refine: {
        resources: [Note, Memo],
        auth: { jwt: { secret: SECRET }, login: { check: () => ({ sub: 'ada' }) } },
        audit: true,
        idempotency: true,
        files: { folder: folder.path },
      },
    });
    onTestFinished(app.close);
    if (DATABASE === 'mongodb') await (app.orm.em as MongoEntityManager).getConnection().getDb().dropCollection(table);
    else await app.sql(`drop table ${table}`);

    const { status, text } = await REQUESTS[table]!(app);

    // MongoDB makes a collection when it needs one.
    if (DATABASE === 'mongodb') return expect(status, text).toBeLessThan(300);
    expect(status).toBe(500);
    expect(text).not.toContain(table);
    expect(app.logs.join('\n')).toMatch(RegExp(`failed: ${table}: .* Create a migration .* and run it`));
  });
});
