import { EntityManager } from '@mikro-orm/core';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Body, Controller, Get, Headers, Logger, Post, Query } from '@nestjs/common';
import { beforeEach, expect, it } from 'vitest';
import { describeOnAdapters, startApp, useApp } from './index.js';

@Entity()
class Note {
  @PrimaryKey() id!: number;
  @Property() text!: string;
}

@Controller('notes')
class NotesController {
  constructor(private readonly em: EntityManager) {}

  @Get()
  list() {
    new Logger('Notes').warn('listing');
    return this.em.findAll(Note, { orderBy: { text: 'asc' } });
  }

  @Get('echo')
  echo(@Query('q') q: string, @Headers('authorization') authorization: string) {
    return { q, authorization };
  }

  @Post()
  async create(@Body() body: { text: string }) {
    const note = this.em.create(Note, body);
    await this.em.flush();
    return note;
  }
}

describeOnAdapters('the test harness', (adapter) => {
  const options = { adapter, entities: [Note], controllers: [NotesController], refine: false as const };
  const app = useApp(options);
  beforeEach(() => app.reset());

  it('serves HTTP on the adapter asked for', async () => {
    expect(app.app.getHttpAdapter().getType()).toBe(adapter);
    expect(await app.post('/notes', { text: 'a' })).toMatchObject({ status: 201, body: { id: 1, text: 'a' } });
    expect((await app.request('POST', '/notes', { raw: '{' })).status).toBe(400);
    expect((await app.get('/notes/echo?q=é ü', { token: 't' })).body).toEqual({ q: 'é ü', authorization: 'Bearer t' });
  });

  it('empties tables and restarts sequences', async () => {
    await app.db.insert(Note, { text: 'a' }, { text: 'b' });
    await app.reset();
    expect(await app.em().count(Note)).toBe(0);
    expect((await app.post('/notes', { text: 'c' })).body.id).toBe(1);
  });

  it("records the app's statements and logs", async () => {
    await app.db.rows(Note);
    await app.get('/notes');
    expect(app.statements).toEqual([expect.stringMatching(/^select .* from .note.|^db.getCollection\('note'\).find/)]);
    expect(app.logs).toContain('WARN [Notes] listing');
  });

  it('sorts by code point, folds case by Unicode, and parses values as the driver does', async () => {
    await app.sql(`insert into note (text) values ('é'), ('a'), ('Z'), ('B')`);
    expect((await app.get('/notes')).body.map((note: Note) => note.text)).toEqual(['B', 'Z', 'a', 'é']);
    expect(await app.sql(`select lower('ÉЖ') as lower, 'É' ilike 'é' as alike, date '2026-03-01' as day`)).toEqual([
      { lower: 'éж', alike: true, day: '2026-03-01' },
    ]);
  });

  it('reads and writes stored rows', async () => {
    await app.db.insert(Note, { text: 'a' }, { text: 'b' }, { text: 'c' });
    const before = await app.db.everything();
    await app.db.update(Note, { text: 'z' }, { id: 1 });
    expect(await app.db.everything()).not.toEqual(before);
    await app.db.delete(Note, { id: 2 });
    await app.skipKeys('note', 8);
    await app.db.insert(Note, { text: 'd' });
    expect(await app.db.rows(Note)).toEqual([
      { id: 1, text: 'z' },
      { id: 3, text: 'c' },
      { id: 9, text: 'd' },
    ]);
  });

  it('keeps two live apps apart, and leaves nothing for the next', async () => {
    const other = await startApp(options);
    await other.post('/notes', { text: 'a' });
    await other.sql('create schema extra');
    expect((await app.get('/notes')).body).toEqual([]);
    await other.close();

    const next = await startApp(options);
    const rows = await next.sql(`select text from note union select nspname from pg_namespace where nspname = 'extra'`);
    await next.close();
    expect(rows).toEqual([]);
  });

  it('rejects when the boot fails, early or late', async () => {
    const fail = () => Promise.reject(new Error('no boot'));
    await expect(startApp({ ...options, providers: [{ provide: 'early', useFactory: fail }] })).rejects.toThrow(
      'no boot',
    );
    await expect(
      startApp({ ...options, providers: [{ provide: 'late', useValue: { onModuleInit: fail } }] }),
    ).rejects.toThrow('no boot');
  });
});
