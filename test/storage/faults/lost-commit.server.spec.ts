import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { RefineResource } from 'nestjs-refine';
import { afterAll, afterEach, beforeAll, expect, it } from 'vitest';
import { createDatabase } from '../../support/database.js';
import { DATABASE, startApp, type TestApp } from '../../support/index.js';
import { follow } from '../../support/live.js';
import { startProxy } from './proxy.js';

@Entity()
@RefineResource({ cache: true })
class Note {
  @PrimaryKey() id!: number;
  @Property() text!: string;
}

@Entity()
@RefineResource()
class Mark {
  @PrimaryKey() id!: number;
  @Property() text!: string;
}

const COMMIT = /\bcommit(Transaction)?\b/i;

if (DATABASE !== 'sqlite') {
  let proxy: Awaited<ReturnType<typeof startProxy>>;
  const cleanups: (() => unknown)[] = [];

  async function start(refine: object, entities = [Note, Mark]): Promise<TestApp> {
    const database = await createDatabase();
    proxy = await startProxy(database.ormOptions.clientUrl!);
    // MongoDB's driver would otherwise learn the server's own address.
    const clientUrl = proxy.url + (DATABASE === 'mongodb' ? '&directConnection=true' : '');
    const app = await startApp({ entities, orm: { clientUrl }, refine: { auth: false, ...refine } });
    cleanups.push(
      app.close,
      () => proxy.refuse(),
      () => database.dispose(),
    );
    return app;
  }

  let app: TestApp;
  beforeAll(async () => void (app = await start({ live: true, cache: true })));
  afterEach(() => proxy.mend());
  afterAll(async () => {
    for (const cleanup of cleanups) await cleanup();
  });

  it('tells the writer that the result is unknown, ends the streams that it concerns, and empties the cache', async () => {
    await app.post('/notes', { text: 'Old' });
    expect((await app.get('/notes/1')).body.data.text).toBe('Old');
    const notes = await follow(`${app.url}/_live?resources=notes`);
    const marks = await follow(`${app.url}/_live?resources=marks`);
    proxy.loseAnswersTo(COMMIT);
    const answer = await app.patch('/notes/1', { text: 'New' });
    await proxy.mend();
    expect([answer.status, answer.body.code]).toEqual([503, 'unknown_result']);
    await notes.closed;
    expect((await app.get('/notes/1')).body.data.text).toBe('New');
    await app.post('/marks', { text: '' });
    await marks.until('marks created 1');
  });

  it('keeps the streams when the connection is lost before the commit', async () => {
    const notes = await follow(`${app.url}/_live?resources=notes`);
    proxy.loseAnswersTo(/Never saved/);
    expect((await app.post('/notes', { text: 'Never saved' })).body.code).not.toBe('unknown_result');
    await proxy.mend();
    await notes.until(`notes created ${(await app.post('/notes', { text: 'Saved' })).body.data.id}`);
  });

  if (DATABASE === 'postgres')
    it('tells the same of a statement that commits by itself', async () => {
      const plain = await start({ postgres: { compiled: true } }, [Mark]);
      await plain.post('/marks', { text: 'First' });
      proxy.loseAnswersTo(/Unanswered/);
      const answers = [
        await plain.post('/marks', { text: 'Unanswered' }),
        await plain.patch('/marks/1', { text: 'Unanswered' }),
      ];
      expect(answers.map(({ body }) => body.code)).toEqual(['unknown_result', 'unknown_result']);
    });
}
