import type { MikroORM } from '@mikro-orm/core';
import { remember } from '../../contract/values.js';
import { type AfterWrite, observeWrites, type WriteObserver } from '../storage-api.js';
import { ANY_WRITE, bareName, cascadesAmong, EVERYTHING, type Tag, tagOfEntity } from './tags.js';

const COMMENTS = /^(?:\s|\(|\/\*.*?\*\/|--.*?\n)+/s;
const LITERALS = /'[^']*'/g;
const HARMLESS = /^(?:select|explain|show|set|reset|pragma|values|savepoint|release|lock)\b/i;
const CHANGES_ROWS = /\b(?:insert|(?<!for |key )update|delete|merge)\b/i;
const ONE_TABLE = /^(insert(?: ignore)? into|update|delete from) ((?:"[^"]+"|`[^`]+`|[\w.])+)/i;

/** Turns every write that goes through the ORM into tags, and reports those once the write is committed. */
export class OrmWrites implements WriteObserver {
  readonly #cascades: ReadonlyMap<Tag, ReadonlySet<Tag>>;
  readonly #tables = new Map<string, Tag>();
  /** The transaction that each savepoint is part of. */
  readonly #outermost = new WeakMap<object, object>();
  readonly #written = new WeakMap<object, Set<Tag>>();

  constructor(
    orm: MikroORM,
    private readonly report: (tags: Iterable<Tag>) => Promise<void>,
  ) {
    const entities = [...orm.getMetadata().getAll().values()].filter(({ tableName }) => tableName);
    this.#cascades = cascadesAmong(entities);
    for (const entity of entities) if (!entity.view) this.#tables.set(entity.tableName, tagOfEntity(entity));
    observeWrites(orm, this);
  }

  /** The tags that a write to a table changes. */
  tagsOf(table: Tag, deleting: boolean): Tag[] {
    return [ANY_WRITE, table, ...((deleting && this.#cascades.get(table)) || [])];
  }

  /** Reports them when `transaction` commits, or at once if there is none. */
  async note(tags: readonly Tag[], transaction: object | undefined): Promise<void> {
    if (tags.length === 0) return;
    if (!transaction) return this.report(tags);
    const written = remember(this.#written, this.#outermost.get(transaction) ?? transaction, () => new Set<Tag>());
    for (const tag of tags) written.add(tag);
  }

  statement(sql: string): AfterWrite | undefined {
    const tags = this.#tagsIn(sql);
    return tags.length === 0 ? undefined : (transaction): Promise<void> => this.note(tags, transaction);
  }

  nativeWrite(collection: string, deleting: boolean): AfterWrite {
    return (transaction) => this.note(this.#tagsOfTable(collection, deleting), transaction);
  }

  savepointStarted(savepoint: object, outer: object): void {
    this.#outermost.set(savepoint, this.#outermost.get(outer) ?? outer);
  }

  /** It runs before anything else hears of the commit, or a client told of a change could still read the old entry. */
  async committed(transaction: object): Promise<void> {
    const written = this.#written.get(transaction);
    this.#written.delete(transaction);
    if (written) await this.report(written);
  }

  #tagsIn(statement: string): Tag[] {
    const text = statement.replace(COMMENTS, '');
    if (text.includes(';') && /;\s*\S/.test(text.replace(LITERALS, ''))) return [EVERYTHING];
    if (HARMLESS.test(text) || (/^with\b/i.test(text) && !CHANGES_ROWS.test(text))) return [];
    const [, verb, table] = ONE_TABLE.exec(text) ?? [];
    return table ? this.#tagsOfTable(bareName(table), /^delete/i.test(verb!)) : [EVERYTHING];
  }

  #tagsOfTable(name: string, deleting: boolean): Tag[] {
    const table = this.#tables.get(name);
    // It may be a view, or another spelling of a table's name.
    if (!table) return [EVERYTHING];
    return name.startsWith('refine_') ? [] : this.tagsOf(table, deleting);
  }
}
