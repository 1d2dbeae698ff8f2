import { Collection } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { UseGuards } from '@nestjs/common';
import { refineEntities, RefineResource, Relation, signedIn } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { ada, admin, as, auth, editor, idsOf } from '../../fixtures/callers.js';
import { checkCounts } from '../../query/reading/counts.js';
import { DATABASE, describeOnAdapters, type RequestOptions, startApp, useApp } from '../../support/index.js';
import { follow } from '../../support/live.js';
import {
  Ban,
  Band,
  Citation,
  Club,
  Crew,
  Favourite,
  Follow,
  Gig,
  heard,
  Member,
  MemberHooks,
  Musician,
  Paper,
  Person,
  Rank,
  Seat,
  Stop,
  Tour,
  Visit,
  Vote,
} from '../../fixtures/clubs.js';

// On MongoDB a `pivotEntity` stops the boot.
if (DATABASE === 'mongodb') {
  it('refuses these entities on MongoDB', async () => {
    await expect(startApp({ entities: [Club, Person], refine: { auth } })).rejects.toThrow(/pivotEntity|composite/);
  });
} else {
  describeOnAdapters('a pivot entity', (adapter) => {
    const app = useApp({
      adapter,
      entities: [Follow, Rank, Stop, Vote, ...refineEntities],
      resources: [Club, Person, Member, Favourite, Visit, Ban, Crew, Seat, Tour, Paper, Citation, Band, Musician, Gig],
      providers: [MemberHooks],
      refine: {
        auth,
        audit: true,
        cache: true,
        live: true,
        defaults: { access: { read: signedIn, write: signedIn, audit: signedIn, purge: signedIn } },
      },
    });
    const included = async (path: string, name: string, caller: RequestOptions = ada): Promise<unknown[]> =>
      (await app.get(`${path}?include=${name}`, caller)).body.data[name].map(({ id }: { id: unknown }) => id);
    const members = (): Promise<object[]> => app.db.rows(Member, ['id', 'club', 'role'], { deletedAt: null });
    const boss = { id: 1, club: 2, role: 'boss' };
    const chair = { id: 2, club: 3, role: 'chair' };

    beforeEach(async () => {
      await app.reset();
      heard.length = 0;
      await app.db.insert(Club, {}, {}, {}, {}, {});
      await app.db.insert(Person, {}, {}, {});
      const links = [
        { person: 1, club: 2, role: 'boss' },
        { person: 1, club: 3, role: 'chair' },
      ];
      await app.db.insert(Member, ...links);
      await app.db.insert(Follow, ...links);
    });

    it('counts the records that an include shows', async () => {
      await app.db.insert(Member, { person: 1, club: 4, role: 'former', deletedAt: new Date() });
      expect(await checkCounts(app, ada)).toContain('people.followed');
    });

    describe('keeps the rows of the links that stay', () => {
      const followed = [1, 3, 2];
      it.each<[string, () => Promise<{ status: number }>]>([
        ['a body', () => app.patch('/people/1', { followed }, ada)],
        ['a batch', () => app.patch('/people/batch', [{ id: 1, followed }], ada)],
        ['an upsert', () => app.post('/people?onConflict=update', { id: 1, followed }, ada)],
        ['an import', () => app.post('/people/import?onConflict=update', [{ id: 1, followed }], ada)],
        ['the inverse side', () => app.patch('/clubs/1', { followers: [1] }, ada)],
        ['an attach', () => app.post('/people/1/actions/attach-followed', { ids: followed }, ada)],
        ['a nested route', () => app.post('/clubs/1/followers', { id: 1 }, ada)],
      ])('through %s', async (_name, write) => {
        expect((await write()).status).toBe(200);
        expect(await app.db.rows(Follow, ['followId', 'club', 'role'])).toEqual([
          { followId: 1, club: 2, role: 'boss' },
          { followId: 2, club: 3, role: 'chair' },
          { followId: 3, club: 1, role: 'fan' },
        ]);
        expect(await included('/people/1', 'followed')).toEqual([2, 3, 1]);
      });

      it('when `fixedOrder` orders them by their key', async () => {
        await app.patch('/people/1', { favourites: [1, 2, 3] }, ada);
        for (const id of [1, 2, 3]) await app.patch(`/favourites/${id}`, { note: `club ${id}` }, ada);
        expect((await app.patch('/people/1', { favourites: [3, 4, 2, 1] }, ada)).status).toBe(200);
        await app.post('/people/1/actions/attach-favourites', { ids: [5] }, ada);
        expect(await included('/people/1', 'favourites')).toEqual([3, 4, 2, 1, 5]);
        expect(await app.db.column(Favourite, 'note')).toEqual(['club 3', '', 'club 2', 'club 1', '']);
        expect(idsOf(await app.get('/people/1/favourites', ada))).toEqual([1, 2, 3, 4, 5]);
        const [entry] = (await app.get('/_audit?resource=favourites&recordId=5', ada)).body.data;
        expect(entry).toMatchObject({ operation: 'update', before: { id: 2 }, after: { id: 5 } });
      });

      it('and tells subscribers that the old id of a moved link is gone', async () => {
        await app.patch('/people/1', { favourites: [1, 2] }, ada);
        const stream = await follow(`${app.url}/_live?resources=favourites`, ada.token, ada.headers);
        await app.patch('/people/1', { favourites: [2, 1] }, ada);
        expect(await stream.until('favourites created 3')).toEqual(['favourites deleted 1', 'favourites created 3']);
      });

      it('or names the fix, where another table refers to a link that would move', async () => {
        await app.patch('/people/1', { favourites: [1, 2] }, ada);
        await app.db.insert(Vote, { favourite: 1 });
        const { status, body } = await app.patch('/people/1', { favourites: [2, 1] }, ada);
        expect([status, body.errors]).toEqual([422, { favourites: [expect.stringContaining('fixedOrderColumn')] }]);
      });

      it('when a column of its own orders them', async () => {
        await app.patch('/people/1', { ranked: [3, 1, 2] }, ada);
        await app.db.update(Rank, { note: 'kept' });
        expect((await app.patch('/people/1', { ranked: [2, 4, 3] }, ada)).status).toBe(200);
        expect(await included('/people/1', 'ranked')).toEqual([2, 4, 3]);
        expect(await app.db.column(Rank, 'note')).toEqual(['kept', 'kept', '']);
      });

      it('and takes `fixedOrder` from a schema too', async () => {
        await app.post('/tours', { clubs: [1, 2] }, ada);
        await app.patch('/tours/1', { clubs: [2, 1] }, ada);
        expect(await included('/tours/1', 'clubs')).toEqual([2, 1]);
      });
    });

    it('shows a member once that two rows link, and unlinks both', async () => {
      await app.db.insert(Follow, { person: 1, club: 2 });
      expect(await included('/people/1', 'followed')).toEqual([2, 3]);
      await app.delete('/people/1/followed/2', ada);
      expect(await app.db.column(Follow, 'club')).toEqual([3]);
    });

    it("does not link by a row that the ORM's filters hide", async () => {
      await app.db.update(Follow, { role: 'muted' }, { club: 2 });
      expect(await included('/people/1', 'followed')).toEqual([3]);
    });

    describe('that is a resource', () => {
      it('holds every way to link and unlink to its rules', async () => {
        const answers = [
          await app.patch('/people/1', { clubs: [1, 2, 3] }, ada),
          await app.patch('/people/1', { clubs: [2] }, ada),
          await app.post('/people', { clubs: [1] }, ada),
          await app.patch('/clubs/2', { people: [] }, ada),
          await app.post('/clubs/1/actions/attach-people', { ids: [1] }, ada),
          await app.post('/people/1/clubs', { name: 'new' }, ada),
          await app.delete('/people/1/clubs/2', ada),
        ];
        expect(answers.map(({ status }) => status)).toEqual(answers.map(() => 403));
        expect((await app.patch('/people/1', { name: 'Ada', clubs: [3, 2] }, ada)).status).toBe(200);
        expect(await members()).toEqual([boss, chair]);
      });

      it('runs its hooks, is audited, and goes to the trash', async () => {
        expect((await app.patch('/people/1', { clubs: [1, 3] }, editor)).status).toBe(200);
        expect(await members()).toEqual([chair, { id: 3, club: 1, role: 'novice' }]);
        expect(await app.db.column(Member, 'id')).toEqual([1, 2, 3]);
        expect(heard).toEqual(['deleted boss']);
        expect((await app.get('/_audit?resource=members&sort=id', admin)).body.data).toMatchObject([
          { operation: 'delete', recordId: '1' },
          { operation: 'create', recordId: '3' },
        ]);
        expect((await app.patch('/people/1', { clubs: [4] }, editor)).status).toBe(422);
        expect(await members()).toHaveLength(2);
      });

      it('is validated, and offers only its own operations', async () => {
        const linking = await app.patch('/people/1', { bannedFrom: [1] }, ada);
        expect(linking.body.errors).toEqual({ 'bannedFrom.0.reason': ['is required'] });
        await app.post('/bans', { person: 1, club: 1, reason: 'noise' }, ada);
        expect((await app.patch('/people/1', { bannedFrom: [] }, ada)).status).toBe(403);
        expect(await included('/people/1', 'bannedFrom')).toEqual([1]);
      });

      it('is restored when it holds the key in the trash, by a caller who may restore it', async () => {
        await app.delete('/people/1/clubs/2', editor);
        expect((await app.patch('/people/1', { clubs: [2, 3] }, editor)).status).toBe(409);
        expect((await app.patch('/clubs/2', { people: [1] }, admin)).status).toBe(200);
        expect(await members()).toEqual([boss, chair]);
        expect(heard).toEqual(['deleted boss', 'restored boss']);
      });

      it('is made anew when the one in the trash holds no key', async () => {
        for (const visited of [[1], [], [1]]) await app.patch('/people/1', { visited }, ada);
        expect(await included('/people/1', 'visited')).toEqual([1]);
        expect(await app.db.column(Visit, 'club')).toEqual([1, 1]);
      });

      it.each<[string, () => Promise<unknown>]>([
        ['in the trash', () => app.delete('/members/1', admin)],
        ['unreadable', () => app.patch('/members/1', { secret: true }, admin)],
      ])('links nothing when it is %s, also in cached answers', async (_name, hide) => {
        const look = async (): Promise<unknown[]> => [
          await included('/people/1', 'clubs'),
          await included('/clubs/2', 'people'),
          idsOf(await app.get('/people?clubs=2', ada)),
          idsOf(await app.get('/clubs?people.name=person', ada)),
          (await app.get('/clubs/count?people=1', ada)).body.count,
          (await app.get('/clubs/aggregate?people=1', ada)).body.data[0].count,
          idsOf(await app.get('/people/1/clubs', ada)),
          idsOf(await app.get('/clubs/2/people', ada)),
          (await app.get('/people/1/clubs/2', ada)).status,
        ];
        expect(await look()).toEqual([[2, 3], [1], [1], [2, 3], 2, 2, [2, 3], [1], 200]);
        await hide();
        expect(await look()).toEqual([[3], [], [], [3], 1, 1, [3], [], 404]);
      });

      it('is neither removed, counted nor told of where the caller cannot read it', async () => {
        await app.patch('/clubs/1', { people: [1] }, admin);
        await app.patch('/members/3', { secret: true }, admin);
        expect((await app.get('/_audit?resource=clubs', ada)).body).toMatchObject({ data: [], total: 0 });
        expect((await app.patch('/people/1', { clubs: [2, 3, 5] }, editor)).status).toBe(200);
        expect(await included('/people/1', 'clubs', admin)).toEqual([2, 3, 1, 5]);
      });

      it('makes an answer depend on the caller, though both sides are public', async () => {
        await app.db.insert(Paper, {});
        await app.post('/papers', { cited: [1] }, ada);
        expect(await included('/papers/2', 'cited', {})).toEqual([]);
        const { body, headers } = await app.get('/papers/2?include=cited', ada);
        expect(body.data.cited).toEqual([{ id: 1 }]);
        expect(headers.vary).toMatch(/authorization/i);
      });

      it('grants nothing from the trash', async () => {
        await app.post('/crews', { people: [1, 2] }, ada);
        expect(idsOf(await app.get('/crews', ada))).toEqual([1]);
        await app.delete('/seats/1', admin);
        expect(idsOf(await app.get('/crews', ada))).toEqual([]);
      });

      it('counts against the bounds of both sides on its own routes', async () => {
        const join = (person: number, club: number): ReturnType<typeof app.post> =>
          app.post('/members', { person, club }, admin);
        await join(1, 1);
        expect((await join(1, 5)).body.errors).toEqual({ clubs: ['must have at most 3 items'] });
        await join(2, 2);
        expect((await join(3, 2)).body.errors).toEqual({ people: ['must have at most 2 items'] });
        expect((await app.patch('/members/2', { person: 3, club: 2 }, admin)).status).toBe(422);
        await app.delete('/members/1', admin);
        expect((await join(3, 2)).status).toBe(201);
        expect((await app.post('/members/1/restore', {}, admin)).status).toBe(422);
      });

      it('keeps the fewest members, however they are replaced', async () => {
        await app.post('/crews', { people: [1] }, ada);
        expect((await app.delete('/seats/1', ada)).body.errors).toEqual({ people: ['must have at least 1 item'] });
        expect((await app.patch('/crews/1', { seats: [] }, ada)).status).toBe(422);
        expect((await app.patch('/crews/1', { seats: [{ person: 1 }] }, ada)).status).toBe(200);
        expect((await app.patch('/crews/1', { people: [2] }, ada)).status).toBe(200);
      });

      describe('and that the caller may not list', () => {
        const outsider = as({ sub: 77 });
        beforeEach(async () => {
          await app.db.insert(Musician, {}, {}, {});
          await app.db.insert(Band, {});
          await app.db.insert(Gig, { band: 1, musician: 1 }, { band: 1, musician: 2 });
        });

        it('counts as stored when a member is deleted or restored, and the refusal names no record', async () => {
          expect((await app.delete('/musicians/2', outsider)).status).toBe(204);
          expect((await app.delete('/musicians/1', outsider)).body.errors).toEqual({
            id: ['cannot leave another record, which would have too few members'],
          });
          await app.db.insert(Gig, { band: 1, musician: 3 });
          expect((await app.post('/musicians/2/restore', {}, outsider)).body.errors).toEqual({
            id: ['cannot return to another record, which would have too many members'],
          });
        });

        it('counts as stored when the caller adds one', async () => {
          const full = { musicians: ['must have at most 2 items'] };
          expect((await app.post('/gigs', { band: 1, musician: 3 }, outsider)).body.errors).toEqual(full);
          expect((await app.patch('/bands/1', { musicians: [3] }, outsider)).body.errors).toEqual(full);
        });

        it('still counts for a caller who loses sight of it by leaving', async () => {
          expect((await app.delete('/gigs/1', as({ sub: 1 }))).status).toBe(204);
          expect((await app.delete('/gigs/2', as({ sub: 2 }))).status).toBe(422);
        });
      });

      it('goes with its record, whose own bounds then no longer count', async () => {
        await app.db.insert(Person, {});
        await app.post('/crews', { people: [4] }, admin);
        expect((await app.delete('/crews/1', admin)).status).toBe(204);
        expect(await app.db.rows(Seat)).toEqual([]);
      });

      it('takes as many statements for four links as for two', async () => {
        const cost = async (id: number, visited: number[]): Promise<number> => {
          app.statements.clear();
          await app.patch(`/people/${id}`, { visited }, ada);
          await app.patch(`/people/${id}`, { visited: [] }, ada);
          return app.statements.length;
        };
        await cost(1, [1]);
        expect(await cost(2, [1, 2, 3, 4])).toBe(await cost(3, [1, 2]));
      });
    });
  });

  it('stops the boot if a relation would include what only guards protect', async () => {
    @Entity()
    class Post {
      @PrimaryKey() id!: number;
      @ManyToMany({ entity: () => Post, pivotEntity: () => Mention })
      @Relation({ include: true })
      mentioned = new Collection<Post>(this);
    }
    @Entity()
    @RefineResource({ decorators: [UseGuards({ canActivate: () => false })] })
    class Mention {
      @ManyToOne(() => Post, { primary: true }) source!: Post;
      @ManyToOne(() => Post, { primary: true }) target!: Post;
    }
    await expect(startApp({ entities: [Post, Mention], refine: { auth } })).rejects.toThrow(
      /Post\.mentioned: Mention cannot be read through a relation/,
    );
  });
}
