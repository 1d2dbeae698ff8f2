import { type Connection, EventType, type MikroORM, type TransactionEventBroadcaster } from '@mikro-orm/core';
import { remember } from '../../contract/values.js';
import { ANY_WRITE, bareName, cascadesAmong, EVERYTHING, type Tag, tagOfEntity } from './tags.js';

type Method = (...args: unknown[]) => Promise<unknown>;

const COMMENTS = /^(?:\s|\(|\/\*.*?\*\/|--.*?\n)+/s;
const LITERALS = /'[^']*'/g;
const HARMLESS = /^(?:select|explain|show|set|reset|pragma|values|savepoint|release|lock)\b/i;
const CHANGES_ROWS = /\b(?:insert|(?<!for |key )update|delete|merge)\b/i;
const ONE_TABLE = /^(insert(?: ignore)? into|update|delete from) ((?:"[^"]+"|`[^`]+`|[\w.])+)/i;
const NATIVE_WRITES = ['Insert', 'InsertMany', 'Clone', 'Update', 'UpdateMany', 'Delete'];

/**
 * Sees every write that goes through the ORM, be it a flush, a native call or SQL, and reports its tables once it is
 * committed. The ORM's events would tell only of flushes, so this wraps the methods of its connection.
 */
export class OrmWrites {
  readonly #cascades: ReadonlyMap<Tag, ReadonlySet<Tag>>;
  readonly #tables = new Map<string, Tag>();
  /** The transaction that each savepoint is part of. */
  readonly #outermost = new WeakMap<object, object>();
  readonly #written = new WeakMap<object, Set<Tag>>();

  constructor(
    private readonly orm: MikroORM,
    private readonly report: (tags: Iterable<Tag>) => Promise<void>,
  ) {
    const entities = [...orm.getMetadata().getAll().values()].filter(({ tableName }) => tableName);
    this.#cascades = cascadesAmong(entities);
    for (const entity of entities) if (!entity.view) this.#tables.set(entity.tableName, tagOfEntity(entity));
    const connection = orm.em.getConnection('write');
    this.#watchTransactions(connection);
    if ('createQueryBuilder' in orm.em) this.#watchStatements(connection);
    else this.#watchNativeCalls();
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

  #watchTransactions(connection: Connection): void {
    wrap(connection, 'begin', async (begin, args) => {
      const outer = (args[0] as { ctx?: object } | undefined)?.ctx;
      const transaction = (await begin(...args)) as object;
      if (outer) this.#outermost.set(transaction, this.#outermost.get(outer) ?? outer);
      return transaction;
    });
    wrap(connection, 'commit', async (commit, [transaction, broadcaster, ...rest]) => {
      const flush = async (): Promise<void> => {
        const written = this.#written.get(transaction as object);
        if (this.#written.delete(transaction as object)) await this.report(written!);
      };
      // Before anything else hears of the commit, or a client told of a change could still read the old entry.
      const dispatchEvent: TransactionEventBroadcaster['dispatchEvent'] = async (event, subject) => {
        if (event === EventType.afterTransactionCommit) await flush();
        await (broadcaster as TransactionEventBroadcaster | undefined)?.dispatchEvent(event, subject);
      };
      try {
        return await commit(transaction, { dispatchEvent }, ...rest);
      } catch (error) {
        // A commit whose answer was lost may still have happened.
        await flush();
        throw error;
      }
    });
  }

  #watchStatements(connection: Connection): void {
    wrap(connection, 'execute', (execute, args) => {
      const tags = this.#tagsIn(textOf(args[0]));
      if (tags.length === 0) return execute(...args);
      return execute(...args).finally(() => this.note(tags, args[3] as object | undefined));
    });
  }

  #watchNativeCalls(): void {
    for (const name of NATIVE_WRITES)
      wrap(this.orm.em.getDriver(), `native${name}`, (write, args) => {
        const { tableName } = this.orm.getMetadata().get(args[0] as never);
        const transaction = (args.at(-1) as { ctx?: object } | undefined)?.ctx;
        return write(...args).finally(() => this.note(this.#tagsOfTable(tableName, name === 'Delete'), transaction));
      });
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

function wrap(owner: object, name: string, around: (method: Method, args: unknown[]) => Promise<unknown>): void {
  const methods = owner as Record<string, Method>;
  const method = methods[name]!.bind(owner);
  methods[name] = (...args): Promise<unknown> => around(method, args);
}

/** The ORM takes text, a raw fragment or a builder. */
function textOf(query: unknown): string {
  if (typeof query === 'string') return query;
  const { sql } = query as { sql?: string };
  return sql ?? (query as { toRaw(): { sql: string } }).toRaw().sql;
}
