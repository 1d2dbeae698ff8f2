import { DATABASE } from '../../../support/databases/kind.mjs';
import type { Dice } from './dice.js';

// What the entities' rules mean, said again by hand: the oracle must not ask the code that it judges.

export type Row = Record<string, unknown>;

export interface World {
  rows: Record<string, Map<number, Row>>;
  /** Pairs of a post and a tag. */
  links: [post: number, tag: number][];
}

/** The claims of the caller, who is anonymous without them. */
export type Caller = { sub: number; org: number } | undefined;

export interface Model {
  entity: string;
  /** The values that each column takes. They are few, so that guesses hit. */
  columns: Record<string, readonly unknown[]>;
  /** The resource that each foreign key leads to. */
  keys: Record<string, string>;
  /** The resource that each other relation leads to. */
  members: Record<string, string>;
  /** Whether the caller can read the row, in the trash or out of it. */
  readable: (row: Row, caller: Caller, world: World) => boolean;
  /** What the caller cannot read of a readable row. */
  secrets?: (row: Row, caller: Caller) => string[];
  /**
   * The keys by which a delete of the target reaches the row. A refused delete tells that some row refers to the
   * record, so the twins agree on that, but not on which rows do or how many.
   */
  cascades?: string[];
  /** Makes a random row fit the table's constraints. */
  adjust?: (row: Row, world: World, dice: Dice) => Row;
}

/** MongoDB has no pivot entities. */
export const HAS_PIVOT = DATABASE !== 'mongodb';
export const IDS = [1, 2, 3, 4, 5, 6, 7, 8];
export const MEMBER: Caller = { sub: 1, org: 1 };

const WORDS = ['a', 'b', 'ab', null];
const NUMBERS = [1, 2, 3, null];
const FLAGS = [true, false];
const TRASH = [null, null, null, new Date('2026-01-01T00:00:00.000Z')];

const mine = (value: unknown, caller: Caller) => caller !== undefined && value === caller.sub;
const oftenMine: Model['adjust'] = (row, _world, dice) => (dice.chance(40) ? { ...row, author: 1 } : row);

/** By resource, each after those that it refers to. */
export const MODELS: Record<string, Model> = {
  members: {
    entity: 'Member',
    // prettier-ignore
    columns: { name: WORDS, listed: FLAGS, salary: NUMBERS, rating: WORDS, memo: WORDS, pin: WORDS, password: WORDS, token: WORDS },
    keys: { mentor: 'members' },
    members: {
      profile: 'profiles',
      posts: 'posts',
      reviewed: 'posts',
      mentees: 'members',
      ...(HAS_PIVOT && { interests: 'tags' }),
    },
    readable: (row, caller) => row.listed === true || mine(row.id, caller),
    secrets: (row, caller) =>
      ['rating', 'memo', 'pin', 'password', 'token'].concat(mine(row.id, caller) ? [] : ['salary', 'mentor']),
  },
  profiles: {
    entity: 'Profile',
    columns: { name: WORDS, open: FLAGS },
    keys: { member: 'members' },
    members: {},
    readable: (row) => row.open === true,
    adjust: (row, { rows }, dice) => ({
      ...row,
      member: rows.members!.has(row.id as number) && dice.chance(80) ? row.id : null,
    }),
  },
  tags: {
    entity: 'Tag',
    columns: { name: WORDS, secret: FLAGS },
    keys: {},
    members: { posts: 'posts', ...(HAS_PIVOT && { fans: 'members' }) },
    readable: (row) => row.secret === false,
  },
  ...(HAS_PIVOT && {
    interests: {
      entity: 'Interest',
      columns: { name: WORDS, shared: FLAGS, deletedAt: TRASH },
      keys: { member: 'members', tag: 'tags' },
      members: {},
      readable: (row, caller) => row.shared === true && (caller !== undefined || row.deletedAt === null),
      adjust: (row, _world, dice) => ({ ...row, member: dice.chance(40) ? 1 : (row.member ?? 1), tag: row.tag ?? 1 }),
    },
  }),
  sources: {
    entity: 'Source',
    columns: { name: WORDS, withdrawn: FLAGS, phone: WORDS },
    keys: {},
    members: { posts: 'posts' },
    readable: (row) => row.withdrawn === false,
    secrets: () => ['phone'],
  },
  posts: {
    entity: 'Post',
    columns: { name: WORDS, views: NUMBERS, published: FLAGS, aside: WORDS, deletedAt: TRASH },
    keys: { author: 'members', reviewer: 'members', source: 'sources' },
    members: { tags: 'tags', comments: 'comments' },
    readable: (row, caller) => mine(row.author, caller) || (row.published === true && row.deletedAt === null),
    secrets: (row, caller) => (mine(row.author, caller) ? ['reviewer'] : ['reviewer', 'aside']),
    adjust: oftenMine,
  },
  comments: {
    entity: 'Comment',
    columns: { name: WORDS, approved: FLAGS },
    keys: { author: 'members', post: 'posts' },
    members: {},
    readable: (row, caller) => row.approved === true || mine(row.author, caller),
    adjust: oftenMine,
  },
  projects: {
    entity: 'Project',
    columns: { name: WORDS, code: IDS.map((id) => `c${id}`), org: [1, 1, 2], deletedAt: TRASH },
    keys: { parent: 'projects' },
    members: { children: 'projects', tasks: 'tasks' },
    readable: (row, caller) => row.org === caller?.org,
    // Other tenants use the same codes as the caller's does.
    adjust: (row) =>
      row.org === 1 ? { ...row, code: `c${row.id as number}` } : { ...row, org: 1 + (row.id as number) },
  },
  tasks: {
    entity: 'Task',
    columns: { name: WORDS },
    keys: { project: 'projects', post: 'posts' },
    members: {},
    readable: (row, caller, { rows }) => rows.projects!.get(row.project as number)!.org === caller?.org,
    adjust: (row) => ({ ...row, project: row.project ?? 1 }),
  },
  reactions: {
    entity: 'Reaction',
    columns: { name: WORDS, shown: FLAGS },
    keys: { author: 'members', comment: 'comments', task: 'tasks' },
    members: {},
    readable: (row, caller) => row.shown === true || mine(row.author, caller),
    cascades: ['comment', 'task'],
    adjust: oftenMine,
  },
};

export function relationsOf(resource: string): Record<string, string> {
  return { ...MODELS[resource]!.keys, ...MODELS[resource]!.members };
}
