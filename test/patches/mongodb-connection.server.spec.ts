import { defineEntity, type EntityManager, p } from '@mikro-orm/core';
import type { MongoConnection } from '@mikro-orm/mongodb';
import type { ClientSession } from 'mongodb';
import { describe, expect, it } from 'vitest';
import { interceptCommands, observedSession } from '../../libs/refine/src/patches/mongodb-connection.js';
import { DATABASE } from '../support/databases/kind.mjs';
import { bareOrm } from './bare-orm.js';

const Note = defineEntity({ name: 'Note', properties: { _id: p.integer().primary(), text: p.string() } });

it('is needed only on MongoDB, where the ORM cannot nest a transaction', async () => {
  const em = (await bareOrm({ entities: [Note] })).em.fork();
  const fail = async (inner: EntityManager) => {
    await inner.insert(Note, { _id: 1, text: 'a' });
    throw new Error('undo');
  };
  await em.transactional((outer) =>
    expect(outer.transactional(fail)).rejects.toThrow(DATABASE === 'mongodb' ? 'already in progress' : 'undo'),
  );
  expect(await em.count(Note)).toBe(0);
});

if (DATABASE === 'mongodb')
  describe("the ORM's connection", () => {
    it('shows each command of a transaction, and so does its session', async () => {
      const orm = await bareOrm({ entities: [Note] });
      const seen: string[] = [];
      interceptCommands(
        orm.em.getConnection() as MongoConnection,
        (context) => context as ClientSession | undefined,
        async (session, { kind, isUpsert, run }) => {
          let wasSent = false;
          const result = await run(observedSession(session, false, () => (wasSent = true)));
          if (wasSent) seen.push(isUpsert ? 'upsert' : kind);
          return result;
        },
      );
      await orm.em.fork().transactional(async (em) => {
        await em.insert(Note, { _id: 1, text: 'a' });
        await em.insertMany(Note, [{ _id: 2, text: 'a' }]);
        await em.count(Note);
        for (const note of await em.findAll(Note)) note.text = 'b';
        await em.flush();
        await em
          .getDriver()
          .nativeUpdate(Note, { _id: 3 }, { text: 'c' }, { ctx: em.getTransactionContext(), upsert: true });
        await em.nativeDelete(Note, {});
      });
      expect(seen).toEqual(['insert', 'insert', 'read', 'read', 'change', 'upsert', 'change']);
    });
  });
