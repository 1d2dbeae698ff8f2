import { Collection, type Opt, type Ref } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Refine, useList, useMany, useOne } from '@refinedev/core';
import {
  anyOf,
  hasRole,
  isOwner,
  type ReadContext,
  RefineHooks,
  RefineResource,
  Relation,
  signedIn,
  where,
} from 'nestjs-refine';
import { createProviders } from 'nestjs-refine/client';
import { createElement } from 'react';
import { create } from 'react-test-renderer';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { ada, admin, auth, bob, idsOf } from '../../fixtures/callers.js';
import { DATABASE, useApp } from '../../support/index.js';
import { follow } from '../../support/live.js';

const isAdmin = hasRole('admin');
const open = { read: signedIn, write: isAdmin, purge: isAdmin };
const readableIf = (condition: object) => ({ ...open, read: anyOf(where(condition), isAdmin) });

@Entity()
@RefineResource({ access: open })
class Mark {
  @PrimaryKey() id!: number;
}

@Entity()
@RefineResource({ access: open })
class Blog {
  @PrimaryKey() id!: number;
  @Property({ type: 'boolean', default: true }) active!: Opt<boolean>;
  @Property({ type: 'integer', default: 1 }) ownerId!: Opt<number>;
  @OneToMany(() => Member, 'blog') members = new Collection<Member>(this);
}

@Entity()
@RefineResource({ access: open })
class Team {
  @PrimaryKey() id!: number;
}

@Entity()
@RefineResource({ access: open })
class Member {
  @PrimaryKey() id!: number;
  @Property() userId!: number;
  @ManyToOne(() => Team, { ref: true, nullable: true, deleteRule: 'cascade' }) team?: Ref<Team>;
  @ManyToOne(() => Blog, { ref: true }) blog!: Ref<Blog>;
}

@Entity()
@RefineResource({ access: open })
class Label {
  @PrimaryKey() id!: number;
  @Property({ type: 'boolean', default: false }) secret!: Opt<boolean>;
  @ManyToMany(() => Post, 'labels') @Relation() posts = new Collection<Post>(this);
}

@Entity()
@RefineResource({ access: open, softDelete: true })
class Post {
  @PrimaryKey() id!: number;
  @Property({ default: '' }) title!: string;
  @Property({ type: 'boolean', default: true }) visible!: Opt<boolean>;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @ManyToOne(() => Blog, { ref: true }) blog!: Ref<Blog>;
  @ManyToMany(() => Label) @Relation() labels = new Collection<Label>(this);
}

@Entity({ abstract: true })
abstract class OnPost {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Post, { ref: true }) post!: Ref<Post>;
}

@Entity()
@RefineResource({ access: readableIf({ post: { visible: true } }) })
class Comment extends OnPost {}

@Entity()
@RefineResource({ access: readableIf({ post: { labels: { none: { secret: true } } } }) })
class Photo extends OnPost {}

@Entity()
@RefineResource({ access: { ...open, read: anyOf(isOwner('post.blog.members.userId'), isAdmin) } })
class Draft extends OnPost {}

@Entity()
@RefineResource({ access: open, owner: { field: 'post.blog.ownerId', bypass: isAdmin } })
class Bill extends OnPost {}

@Entity()
@RefineResource({ access: open, where: { post: { blog: { active: true } } } })
class Advert extends OnPost {}

/** Two relations decide, and either can hide it. */
@Entity()
@RefineResource({ access: readableIf({ post: { visible: true }, blog: { active: true } }) })
class Quote extends OnPost {
  @ManyToOne(() => Blog, { ref: true }) blog!: Ref<Blog>;
}

@Entity()
@RefineResource({ access: open })
class Poll extends OnPost {}

@RefineHooks(Poll)
class PollHooks {
  async beforeList({ em, user, narrow }: ReadContext<Poll>) {
    const members = await em.find(Member, { userId: Number(user!.sub) });
    narrow({ post: { blog: { id: { in: members.map(({ blog }) => blog.id) } } } });
  }
}

@Entity()
@RefineResource({ access: readableIf({ or: [{ parent: null }, { parent: { shared: true } }] }) })
class Folder {
  @PrimaryKey() id!: number;
  @Property({ type: 'boolean', default: true }) shared!: Opt<boolean>;
  @ManyToOne(() => Folder, { ref: true, nullable: true }) parent?: Ref<Folder>;
}

@Entity()
@RefineResource({ access: readableIf({ topics: { secret: false } }) })
class Event {
  @PrimaryKey() id!: number;
  @ManyToMany({ entity: () => Label, pivotEntity: () => Listing }) topics = new Collection<Label>(this);
}

@Entity()
@RefineResource({ access: open })
class Listing {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Event, { ref: true }) event!: Ref<Event>;
  @ManyToOne(() => Label, { ref: true }) label!: Ref<Label>;
}

/** A rule that returns a promise, but is no `async` function. */
let membersOf: (userId: number) => Promise<Member[]>;

@Entity()
@RefineResource({
  access: {
    ...open,
    read: anyOf(isAdmin, ({ user }) =>
      membersOf(Number(user.sub)).then((members) => ({
        post: { blog: { id: { in: members.map(({ blog }) => blog.id) } } },
      })),
    ),
  },
})
class Survey extends OnPost {}

@Entity()
@RefineResource({ access: open, softDelete: true })
class Worker {
  @PrimaryKey() id!: number;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
}

@Entity()
@RefineResource({ access: readableIf({ workers: { id: 1 } }), softDelete: true })
class Project {
  @PrimaryKey() id!: number;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @ManyToMany({ entity: () => Worker, pivotEntity: () => Seat }) @Relation() workers = new Collection<Worker>(this);
}

@Entity()
@RefineResource({ access: readableIf({ project: { workers: { id: 1 } } }), softDelete: true })
class Seat {
  @PrimaryKey() id!: number;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @ManyToOne(() => Project, { ref: true }) project!: Ref<Project>;
  @ManyToOne(() => Worker, { ref: true }) worker!: Ref<Worker>;
}

@Entity()
@RefineResource({ access: readableIf({ project: { workers: { id: 1 } } }) })
class Task {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Project, { ref: true }) project!: Ref<Project>;
}

const DEPENDENT = ['comments', 'photos', 'drafts', 'bills', 'adverts', 'quotes', 'polls'];
const hasPivots = DATABASE !== 'mongodb';

describe('live events of rows that depend on other rows', () => {
  const resources = [Mark, Team, Blog, Member, Label, Post, Comment, Photo, Draft, Bill, Advert, Quote, Poll, Folder];
  const app = useApp({
    entities: [OnPost],
    resources: hasPivots ? [...resources, Survey, Event, Listing, Worker, Project, Seat, Task] : [...resources, Survey],
    providers: [PollHooks],
    refine: { auth, live: true, transactions: true },
  });

  beforeEach(async () => {
    await app.reset();
    membersOf = (userId) => app.em().find(Member, { userId });
    await app.db.insert(Blog, {}, {}, {});
    await app.db.insert(Label, {}, { secret: true });
    // The third post and the third blog have nothing that depends on them.
    await app.db.insert(Post, { title: '', blog: 1, labels: [1] }, { title: '', blog: 2 }, { title: '', blog: 3 });
    for (const table of [Comment, Photo, Draft, Bill, Advert, Poll])
      await app.db.insert(table, { post: 1 }, { post: 2 });
    await app.db.insert(Quote, { post: 1, blog: 2 });
  });

  /** Gives a way to make a write, which tells what the caller heard of it. */
  async function listen(caller: typeof ada, names: readonly string[]) {
    const stream = await follow(`${app.url}/_live?resources=marks,${names.join()}`, caller.token);
    let heard = 0;
    return async (method: 'post' | 'patch' | 'delete', path: string, body?: object) => {
      const answer = await (method === 'delete' ? app.delete(path, admin) : app[method](path, body, admin));
      expect(answer.status, JSON.stringify(answer.body)).toBeLessThan(300);
      const mark = async () => stream.until(`marks created ${(await app.post('/marks', {}, admin)).body.data.id}`);
      // Lists that look rows up are asked once no other write waits, which may be after the first mark.
      await mark();
      const changes = (await mark()).filter((change) => !change.startsWith('marks'));
      const news = changes.slice(heard);
      heard = changes.length;
      return news.toSorted();
    };
  }

  it('tell of exactly the lists that a write changes, with no ids', async () => {
    const write = await listen(ada, DEPENDENT);
    const lists = () => Promise.all(DEPENDENT.map(async (name) => idsOf(await app.get(`/${name}`, ada)).join()));
    const steps: [Parameters<typeof write>, string[]][] = [
      [['patch', '/posts/1', { title: 'Renamed' }], []],
      [['patch', '/posts/3', { visible: false }], []],
      [
        ['patch', '/posts/1', { visible: false }],
        ['comments', 'quotes'],
      ],
      [['patch', '/blogs/2', { active: false }], ['adverts']],
      [['patch', '/posts/1', { visible: true }], ['comments']],
      [['post', '/members', { userId: 2, blog: 1 }], []],
      [['post', '/members', { userId: 1, blog: 3 }], []],
      [
        ['post', '/members', { userId: 1, blog: 1 }],
        ['drafts', 'polls'],
      ],
      [['post', '/members', { userId: 1, blog: 1 }], []],
      [['delete', '/members/3'], []],
      [['patch', '/members/2', { blog: 1 }], []],
      [
        ['patch', '/members/2', { blog: 2 }],
        ['drafts', 'polls'],
      ],
      [
        ['delete', '/members/4'],
        ['drafts', 'polls'],
      ],
      [['patch', '/blogs/1', { ownerId: 2 }], ['bills']],
      [['patch', '/posts/1', { labels: [1, 2] }], ['photos']],
      [['patch', '/labels/1', { secret: true }], []],
      [['patch', '/labels/2', { posts: [1, 2] }], ['photos']],
      [['delete', '/labels/2'], ['photos']],
      [
        ['delete', '/posts/2'],
        ['bills', 'comments', 'drafts', 'photos', 'polls'],
      ],
      [
        ['post', '/posts/2/restore', {}],
        ['bills', 'comments', 'drafts', 'photos', 'polls'],
      ],
      [
        ['patch', '/posts/1', { blog: 2 }],
        ['adverts', 'bills', 'drafts', 'polls'],
      ],
    ];
    let before = await lists();
    for (const [request, moved] of steps) {
      const heard = await write(...request);
      const after = await lists();
      const changed = DEPENDENT.filter((_name, index) => before[index] !== after[index]).toSorted();
      expect({ request, heard, changed }).toEqual({
        request,
        heard: moved.map((name) => `${name} updated `),
        changed: moved,
      });
      before = after;
    }
  });

  it('tell of a row that two writes of one transaction each hide', async () => {
    const write = await listen(ada, ['quotes']);
    const steps = [
      { resource: 'posts', operation: 'update', id: 1, data: { visible: false } },
      { resource: 'blogs', operation: 'update', id: 2, data: { active: false } },
    ];
    expect(await write('post', '/_transaction', { steps })).toEqual(['quotes updated ']);
  });

  it('tell of a row that one transaction hides and then deletes, but not of one that it shows and deletes', async () => {
    await app.db.update(Post, { visible: false }, { id: 2 });
    const write = await listen(ada, ['comments']);
    const steps = (id: number, visible: boolean) => [
      { resource: 'posts', operation: 'update', id, data: { visible } },
      { resource: 'comments', operation: 'delete', id },
    ];
    expect(await write('post', '/_transaction', { steps: steps(1, false) })).toEqual(['comments deleted 1']);
    expect(await write('post', '/_transaction', { steps: steps(2, true) })).toEqual([]);
  });

  it('ask a rule again that returns a promise', async () => {
    await app.db.insert(Survey, { post: 1 });
    const write = await listen(ada, ['surveys']);
    expect(await write('post', '/members', { userId: 1, blog: 1 })).toEqual(['surveys updated ']);
  });

  if (DATABASE === 'postgres')
    it('take statements that PostgreSQL prices too low to compile, on tables that it has not analyzed', async () => {
      await app.db.insert(Worker, {}, {});
      await app.db.insert(Project, {});
      await app.db.insert(Seat, { project: 1, worker: 2 });
      await app.db.insert(Task, { project: 1 });
      const write = await listen(ada, ['projects', 'seats', 'tasks']);
      app.statements.clear();
      expect(await write('post', '/projects/1/workers', { id: 1 })).toContain('tasks updated ');
      expect(await write('delete', '/projects/1/workers/1')).toContain('tasks updated ');
      for (const statement of new Set(app.statements.filter((text) => text.startsWith('select')))) {
        const bound = statement.replaceAll(/any\((\$\d+|\?)/g, "any('{1}'").replaceAll(/\$\d+|\?/g, "'1'");
        const [plan] = await app.sql<{ 'QUERY PLAN': string }>(`explain ${bound}`);
        // JIT starts at 100,000 by default.
        expect(Number(/\.\.([\d.]+)/.exec(plan!['QUERY PLAN'])![1]), statement).toBeLessThan(10_000);
      }
    });

  it('tell of the rows that a cascade takes out of reach', async () => {
    await app.db.insert(Team, {});
    await app.db.insert(Member, { userId: 1, blog: 1, team: 1 });
    const write = await listen(ada, ['drafts']);
    expect(await write('delete', '/teams/1')).toEqual(['drafts updated ']);
  });

  it('tell nothing of a row that one transaction creates and hides', async () => {
    const write = await listen(ada, ['comments']);
    const steps = [
      { resource: 'comments', operation: 'create', data: { post: 3 } },
      { resource: 'posts', operation: 'update', id: 3, data: { visible: false } },
    ];
    expect(await write('post', '/_transaction', { steps })).toEqual([]);
  });

  it('tell of the rows under one of the same resource, apart from its own event', async () => {
    await app.db.insert(Folder, {}, {});
    await app.db.insert(Folder, { parent: 1 });
    const write = await listen(ada, ['folders']);
    expect(await write('patch', '/folders/2', { shared: false })).toEqual(['folders updated 2']);
    expect(await write('patch', '/folders/1', { shared: false })).toEqual(['folders updated ', 'folders updated 1']);
  });

  if (hasPivots)
    it('tell of a link that is written as a record of its pivot', async () => {
      await app.db.insert(Event, {});
      const write = await listen(ada, ['events']);
      expect(await write('post', '/listings', { event: 1, label: 2 })).toEqual([]);
      expect(await write('post', '/listings', { event: 1, label: 1 })).toContain('events updated ');
      expect(await write('delete', '/listings/1')).not.toContain('events updated ');
      expect(await write('delete', '/listings/2')).toContain('events updated ');
    });

  it('cost subscribers with equal conditions the statements of one, and tell nothing to one who sees all', async () => {
    const statementsOf = async (write: Awaited<ReturnType<typeof listen>>, visible: boolean) => {
      app.statements.clear();
      expect(await write('patch', '/posts/1', { visible })).toEqual(['comments updated ']);
      return app.statements.length;
    };
    const write = await listen(ada, ['comments']);
    await statementsOf(write, false);
    const alone = await statementsOf(write, true);
    const [other, all] = await Promise.all(
      [bob, admin, ada].map(({ token }) => follow(`${app.url}/_live?resources=comments`, token)),
    );
    await statementsOf(write, false);
    expect(await statementsOf(write, true)).toBe(alone);
    expect(other!.text()).toContain('"resource":"comments","type":"updated","ids":[]');
    expect(all!.changes()).toEqual([]);
  });

  // The provider keeps its connection for a moment, which would add to the statements of a later test.
  it('have useList, useOne and useMany read again, through our live provider', async () => {
    let isConnected = false;
    const providers = createProviders({
      apiUrl: app.url,
      getToken: () => ada.token,
      fetch: (url, init) => fetch(url, init).finally(() => (isConnected ||= url.endsWith('_live'))),
    });
    let shown: unknown[] = [];
    const Page = () => {
      const resource = 'comments';
      const [list, one] = [useList({ resource }), useOne({ resource, id: 1 })];
      shown = [list.result.total, one.query.status, useMany({ resource, ids: [1] }).result.data.length];
      return null;
    };
    const reactQuery = { clientConfig: { defaultOptions: { queries: { retry: false } } } };
    const options = { disableTelemetry: true, liveMode: 'auto' as const, reactQuery };
    const tree = create(createElement(Refine, { ...providers, options }, createElement(Page)));
    onTestFinished(() => tree.unmount());
    await expect.poll(() => [isConnected, ...shown], { timeout: 15_000 }).toEqual([true, 2, 'success', 1]);
    await app.patch('/posts/1', { visible: false }, admin);
    await expect.poll(() => shown, { timeout: 15_000 }).toEqual([1, 'error', 0]);
  });
});
