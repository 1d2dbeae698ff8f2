import type { Operation } from '../../../contract/resource-options.js';
import type { Member, Relation, KeyedResource } from '../../../contract/resource.js';
import type { Rule } from '../../../contract/rule.js';
import type { Id, Row } from '../../../contract/values.js';
import type { Faults } from '../../records/faults.js';
import { idOf } from '../../../resource/ids.js';
import type { Call } from '../call.js';

/** What somebody asks to write to one record. */
export interface Submission {
  body: unknown;
  /** The start of its errors' paths: empty, `3`, or `lines.0`. */
  path: string;
  /** Set when the module made the body to change links, so no DTO applies to it. */
  linksOnly?: boolean;
  /** The locked row, on an update. */
  previous?: Row;
  /** The keys whose values read hooks mask. One that the body lacks keeps its value, even when `replacing`. */
  masked?: ReadonlySet<string>;
  /** Relations that the path or a parent sets, rather than the body. */
  linked?: ReadonlyMap<Relation, Linked>;
  /** Values that the module gives a record of a pivot, for which there is no body. */
  preset?: Row;
  /** Writes one of the record's parts, between its `before` hooks and its `after` hooks. */
  writePart?: () => Promise<void>;
}

/** Stands for a parent that has no id yet. */
export const NEW_PARENT = Symbol('new parent');

export type Linked = Id | null | MemberEdit | typeof NEW_PARENT;

/** Adds or removes some members of a relation, and leaves the others. */
export class MemberEdit {
  constructor(
    readonly kind: 'attach' | 'detach',
    readonly items: readonly unknown[],
  ) {}
}

/** How a set of submissions is read. */
export interface DraftContext {
  call: Call;
  resource: KeyedResource;
  faults: Faults;
  /** Whose groups and rule apply. */
  operation: Extract<Operation, 'create' | 'createMany' | 'update' | 'updateMany'>;
  /** Resets what the body leaves out. */
  replacing?: boolean;
  /** Keys are property names. True for code, and below a DTO. */
  byProperty: boolean;
  /** Set for a hook's values and the system's: field rules and link rules do not apply. */
  privileged: boolean;
  /** Set when the bodies are only what hooks have changed: each value is whole, and nothing is stamped or required. */
  amending?: boolean;
  /** The relation that a nested write or route came by. */
  entry?: Relation;
  /** The same, for a nested write alone: the parent's draft has checked the relation's bounds. */
  counted?: Relation;
  /** Collects the link checks that a foreign key would repeat, to be run only if something fails. */
  postponed?: (() => Promise<void>)[];
  /** Collects the checks of nested writes that hold only once the outermost one has saved all its rows. */
  finalChecks?: (() => Promise<void>)[];
}

/** `saveDrafts`, for the steps that it calls and that call it in turn. */
export type Save = (context: DraftContext, drafts: readonly Draft[]) => Promise<Row[]>;

/** One record's validated change, ready to be saved. */
export interface Draft {
  path: string;
  previous?: Row;
  /** The fields and foreign keys to write. On an update, only those that change. */
  values: Row;
  /** The records that this one will refer to, when the body creates or changes them too. */
  targets?: Map<Relation, Draft>;
  members?: Map<Relation, Membership>;
  writePart?: Submission['writePart'];
  /** The `write` rules of the members that change. */
  fieldRules?: [Member, Rule][];
  /** The values as hooks see and change them. */
  input?: Row;
  /** The properties that hooks have changed. */
  amended?: string[];
  /** The stored row, once it is saved. */
  row?: Row;
}

/** How the members of a relation change, where the row itself holds no key. */
export interface Membership {
  /** The ids and the drafts that were given, in order. */
  given: (Id | Draft)[];
  added: { id: Id; path: string }[];
  removed: Id[];
  /** Children to create, and to update. */
  drafts: Draft[];
  /** The members as they stood, if an ordered relation's must be put in the order of `given`. */
  reorderedFrom?: Id[];
  /** Whether it is an attach or a detach. */
  edit: boolean;
  path: string;
}

/** The members that a saved record has gained, the new records among them too. */
export function addedIn(relation: Relation, { added, drafts }: Membership): { id: Id; path: string }[] {
  return [
    ...added,
    ...drafts.flatMap(({ previous, row, path }) => (previous ? [] : { id: idOf(relation.target, row!), path })),
  ];
}

export function isCreating({ operation }: Pick<DraftContext, 'operation'>): boolean {
  return operation.startsWith('create');
}

export function hasChanges({ values, targets, members, writePart }: Draft): boolean {
  return Object.keys(values).length > 0 || Boolean(targets?.size) || Boolean(members?.size) || writePart !== undefined;
}

/** A relation that a body names. Relations are read later, for all bodies together. */
export interface Mention {
  draft: Draft;
  relation: Relation;
  value: unknown;
  path: string;
  /** Whether the caller can read the relation on this row. */
  known: boolean;
  /** Set by the path or a parent, whose existence is already proven. */
  linked?: boolean;
}
