import { Collection, type Opt, type Ref } from '@mikro-orm/core';
import { Entity, Filter, ManyToMany, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Inject, Injectable } from '@nestjs/common';
import { IsString } from 'class-validator';
import {
  anyOf,
  refineEntities,
  hasRole,
  InjectResource,
  type ResourceService,
  Transactions,
  isOwner,
  RefineResource,
  Relation,
  type Rule,
  signedIn,
} from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { admin, as, auth } from '../../fixtures/callers.js';
import { DATABASE, useApp } from '../../support/index.js';
import { follow } from '../../support/live.js';

const isAdmin = hasRole('admin');
const readableIf = (rule: Rule) => ({ read: anyOf(isAdmin, rule), write: isAdmin });

@Entity()
@RefineResource({ access: readableIf(signedIn) })
class Mark {
  @PrimaryKey() id!: number;
}

@Entity()
@RefineResource({ access: readableIf(({ user }) => ({ org: user.org })) })
class Note {
  @PrimaryKey() id!: number;
  @Property() org!: string;
  @Property({ default: '' }) text!: string;
}

@Entity()
@RefineResource({ access: readableIf(signedIn) })
class Team {
  @PrimaryKey() id!: number;
  @Property({ type: 'boolean', default: true }) active!: Opt<boolean>;
  @Property({ type: 'integer', default: 1 }) ownerId!: Opt<number>;
  @OneToMany(() => Member, 'team') members = new Collection<Member>(this);
}

@Entity()
@RefineResource({ access: readableIf(signedIn) })
class Member {
  @PrimaryKey() id!: number;
  @Property() userId!: number;
  @ManyToOne(() => Team, { ref: true }) team!: Ref<Team>;
}

@Entity({ abstract: true })
abstract class OfTeam {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Team, { ref: true }) team!: Ref<Team>;
}

@Entity()
@RefineResource({ access: readableIf(isOwner('team.members.userId')) })
class Plan extends OfTeam {}

@Entity()
@RefineResource({ access: readableIf(signedIn), owner: { field: 'team.ownerId', bypass: isAdmin } })
class Bill extends OfTeam {}

@Entity()
@RefineResource({ access: readableIf(({ user }) => ({ org: user.org, team: { active: true } })) })
class Report extends OfTeam {
  @Property() org!: string;
}

@Entity()
@RefineResource({ access: readableIf(({ user }) => ({ banned: { none: { userId: Number(user.sub) } } })) })
class Room {
  @PrimaryKey() id!: number;
  @ManyToMany(() => Member) @Relation() banned = new Collection<Member>(this);
}

@Entity()
@Filter({ name: 'shown', default: true, cond: { hidden: false } })
@RefineResource({ access: readableIf(({ user }) => ({ org: user.org })) })
class Memo {
  @PrimaryKey() id!: number;
  @Property() org!: string;
  @Property({ type: 'boolean', default: false }) hidden!: Opt<boolean>;
}

@RefineResource({ store: 'documents', access: readableIf(({ user }) => ({ org: user.org })) })
class Card {
  id!: string;
  @IsString() org!: string;
}

@Injectable()
class Services {
  constructor(
    @Inject(Transactions) readonly transactions: Transactions,
    @InjectResource(Note) readonly notes: ResourceService<Note>,
    @InjectResource(Member) readonly members: ResourceService<Member>,
  ) {}
}

const NAMES = ['notes', 'plans', 'bills', 'reports', 'rooms', 'memos', 'cards'];
const MANY = 30;

describe('live events with many subscribers', () => {
  const resources = [Mark, Note, Team, Member, Plan, Bill, Report, Room, Memo];
  const app = useApp({
    entities: [OfTeam, ...refineEntities],
    resources,
    providers: [Services],
    refine: { resources: [...resources, Card], auth, live: true, transactions: true },
  });
  beforeEach(() => app.reset());

  async function subscribe(count: number, names = NAMES, orgOf = (user: number) => `org${user}`) {
    const streams: Awaited<ReturnType<typeof follow>>[] = [];
    for (let user = 1; user <= count; user++) {
      const { token } = as({ sub: String(user), org: orgOf(user) });
      streams.push(await follow(`${app.url}/_live?resources=marks,${names.join()}`, token));
    }
    const heard = streams.map(() => 0);
    /** Makes some writes. Gives who heard each event, by their numbers, and how many statements it all took. */
    const observe = async (write: () => Promise<unknown>) => {
      app.statements.clear();
      await write();
      const mark = `marks created ${(await app.post('/marks', {}, admin)).body.data.id}`;
      const hearers: Record<string, number[]> = {};
      for (const [at, stream] of streams.entries()) {
        const changes = await stream.until(mark);
        for (const change of changes.slice(heard[at], -1)) (hearers[change] ??= []).push(at + 1);
        heard[at] = changes.length;
      }
      return { hearers, statements: app.statements.length };
    };
    return Object.assign(observe, { close: () => streams.forEach(({ response }) => response.destroy()) });
  }

  const send = (method: 'post' | 'patch', path: string, body: object) => async () => {
    const answer = await app[method](path, body, admin);
    expect(answer.status, JSON.stringify(answer.body)).toBeLessThan(300);
  };

  it('take the statements of a few, and tell only those who may list the rows', async () => {
    const costs: number[][] = [];
    for (const count of [8, MANY]) {
      await app.reset();
      await app.db.insert(Team, {}, { ownerId: 2 }, { ownerId: 3 });
      await app.db.insert(Member, { userId: 1, team: 1 }, { userId: 2, team: 1 }, { userId: 3, team: 2 });
      for (const table of [Plan, Bill]) await app.db.insert(table, { team: 1 });
      await app.db.insert(Note, { org: 'org1', text: '' });
      await app.db.insert(Memo, { org: 'org1' });
      await app.db.insert(
        Report,
        { org: 'org4', team: 1 },
        ...Array.from({ length: 101 }, () => ({ org: 'org5', team: 3 })),
      );
      await app.db.insert(Report, { org: 'org6', team: 3 });
      await app.db.insert(Room, { banned: [1] });
      const card = (await app.post('/cards', { org: 'org1' }, admin)).body.data.id;
      const observe = await subscribe(count);
      const others = Array.from({ length: count }, (_, at) => at + 1).filter((user) => user !== 3);
      const steps: [() => Promise<void>, Record<string, number[]>][] = [
        [send('patch', '/notes/1', { org: 'org2' }), { 'notes deleted 1': [1], 'notes updated 1': [2] }],
        [send('patch', '/memos/1', { org: 'org2' }), { 'memos deleted 1': [1], 'memos updated 1': [2] }],
        [
          send('patch', `/cards/${card}`, { org: 'org2' }),
          { [`cards deleted ${card}`]: [1], [`cards updated ${card}`]: [2] },
        ],
        [send('patch', '/plans/1', { team: 2 }), { 'plans deleted 1': [1, 2], 'plans updated 1': [3] }],
        [send('patch', '/bills/1', { team: 2 }), { 'bills deleted 1': [1], 'bills updated 1': [2] }],
        [send('patch', '/teams/2', { ownerId: 5 }), { 'bills updated ': [2, 5] }],
        [send('patch', '/teams/1', { active: false }), { 'reports updated ': [4] }],
        [send('patch', '/teams/3', { active: false }), { 'reports updated ': [5, 6] }],
        [send('patch', '/rooms/1', { banned: [3] }), { 'rooms updated 1': others, 'rooms deleted 1': [3] }],
        [send('patch', '/members/3', { userId: 4 }), { 'plans updated ': [3, 4], 'rooms updated ': [3, 4] }],
      ];
      costs.push([]);
      for (const [write, expected] of steps) {
        const { hearers, statements } = await observe(write);
        expect(hearers).toEqual(expected);
        costs.at(-1)!.push(statements);
      }
      observe.close();
    }
    costs[1]!.forEach((statements, step) => expect(statements, `step ${step}`).toBeLessThanOrEqual(costs[0]![step]!));
  });

  it('let concurrent writes all succeed', async () => {
    const users = Array.from({ length: 30 }, (_, at) => at + 1);
    await app.db.insert(Note, ...users.map((user) => ({ org: `org${user}`, text: '' })));
    const observe = await subscribe(MANY, ['notes']);
    const { hearers } = await observe(() =>
      Promise.all(users.map((id) => send('patch', `/notes/${id}`, { text: 'New' })())),
    );
    expect(hearers).toEqual(Object.fromEntries(users.map((user) => [`notes updated ${user}`, [user]])));
  });

  it('have those read again who could see one of too many changes, and nobody else', async () => {
    await app.db.insert(Team, {});
    await app.db.insert(Plan, { team: 1 });
    await app.db.insert(Note, { org: 'org2', text: '' }, { org: 'org4', text: '' });
    const observe = await subscribe(6, ['notes', 'plans']);
    const { transactions, ...services } = app.app.get(Services);
    const [notes, members] = [services.notes.asSystem(), services.members.asSystem()];
    const { hearers } = await observe(() =>
      transactions.run(async () => {
        for (let batch = 0; batch < 3; batch++)
          await notes.createMany(Array.from({ length: 4000 }, () => ({ org: 'none', text: '' })));
        await notes.create({ org: 'org1', text: '' });
        await notes.update(1, { org: 'none' });
        await members.create({ userId: 3, team: 1 });
        const undone = transactions.run(async () => {
          await notes.update(2, { org: 'org5' });
          throw new Error('Undone');
        });
        await expect(undone).rejects.toThrow('Undone');
      }),
    );
    expect(hearers).toEqual({ 'notes updated ': [1, 2], 'plans updated ': [3] });
  });

  it('compare values as the lists do', async () => {
    const orgs = ['Acme', 'acme', 'Acme ', 'Äcme', 'A?me'];
    if (DATABASE === 'postgres') await app.sql('alter table note alter org type char(8)');
    await app.db.insert(Note, { org: 'Acme', text: '' });
    const listers: number[] = [];
    for (const [at, org] of orgs.entries())
      if ((await app.get('/notes', as({ sub: '1', org }))).body.total === 1) listers.push(at + 1);
    const observe = await subscribe(orgs.length, ['notes'], (user) => orgs[user - 1]!);
    expect((await observe(send('patch', '/notes/1', { text: 'New' }))).hearers).toEqual({ 'notes updated 1': listers });
    if (DATABASE === 'postgres') await app.sql('alter table note alter org type varchar(255)');
  });
});
