import type { EntityManager } from '@mikro-orm/core';
import type { AbstractSqlConnection, Kysely } from '@mikro-orm/sql';
import type { Field, Resource } from '../../contract/resource.js';
import { remember, type Row } from '../../contract/values.js';
import { hasOwnType } from '../../resource/column-types.js';
import { unpadded } from '../../resource/column-traits.js';
import { ExactDate, KeyDate } from '../../resource/exact-date.js';
import { partsOf } from '../../resource/ids.js';
import { fitsDate, isoOf } from '../../resource/moments.js';
import { familyOf } from '../../resource/platforms.js';
import { dialectOf } from '../databases.js';
import { boxesIn, isBoxArray } from './unusual-arrays.js';

// MikroORM loses some values while it maps a row to an entity. A Kysely plugin sees the driver's row before that.

/** From the driver's value, never null, to one that the ORM maps without loss. */
type Reader = (value: unknown) => unknown;
type Client = Kysely<unknown>;
type KyselyPlugin = Parameters<Client['withPlugin']>[0];

/** A moment with whole milliseconds, in the years 1000 to 9999. */
const PLAIN_MOMENT = /^[1-9]\d{3}-(?!00)\d\d-(?!00)\d\d([ T]\d\d:\d\d:\d\d(\.\d{1,3}0*)?)?(Z|[+-][\d:]+)?$/;

const plugins = new WeakMap<Resource, KyselyPlugin | false>();

/** Runs a `find` of a resource's entities. `find` gets the options that keep their values exact. */
export async function withExactValues<T>(
  em: EntityManager,
  resource: Resource,
  connectionType: 'read' | 'write',
  find: (options: { ctx?: Client }) => Promise<T>,
): Promise<T> {
  const plugin = pluginFor(em, resource);
  if (!plugin) return find({});
  const transaction = em.getTransactionContext<Client>();
  if (transaction) return find({ ctx: transaction.withPlugin(plugin) });
  const connection = em.getConnection(connectionType) as AbstractSqlConnection;
  await connection.ensureConnection();
  // Given a `ctx`, the ORM no longer opens the transaction that row-level security needs.
  return em.withSessionContext(
    undefined,
    (ctx: Client = connection.getClient()) => find({ ctx: ctx.withPlugin(plugin) }),
    connection,
  );
}

/** Runs `work` so that the keys of some resources stay exact in all that it loads or a write returns, where they are moments. */
export async function withExactKeys<T>(
  em: EntityManager,
  resources: readonly Resource[],
  work: () => Promise<T>,
): Promise<T> {
  const keys = resources
    .flatMap((resource) => [...(resource.id ? [resource.id] : []), ...foreignKeysOf(resource)].flatMap(partsOf))
    .filter(({ type }) => type === 'timestamp');
  const transaction = em.getTransactionContext<Client>();
  const plugin = keys.length > 0 && transaction && pluginOf(readersOf(em, keys));
  if (!plugin) return work();
  em.setTransactionContext(transaction.withPlugin(plugin));
  try {
    return await work();
  } finally {
    em.setTransactionContext(transaction);
  }
}

/** The ORM binds a key or a version as it is on the entity, and the driver would write only what a plain `Date` has. */
export function bindExactDates({ config }: EntityManager): void {
  const onQuery = config.get('onQuery');
  config.set('onQuery', (sql, params) => {
    params.forEach((value, index) => {
      if (value instanceof ExactDate) (params as unknown[])[index] = value.clone();
    });
    return onQuery(sql, params);
  });
}

/** For the columns whose values the ORM would not map exactly, by their names. */
export function exactReadersOf(em: EntityManager, resource: Resource): Map<string, Reader> {
  return readersOf(em, [...resource.fields, ...foreignKeysOf(resource)].flatMap(leavesOf));
}

function pluginFor(em: EntityManager, resource: Resource): KyselyPlugin | false {
  return remember(plugins, resource, () => pluginOf(exactReadersOf(em, resource)));
}

function foreignKeysOf({ relations }: Resource): Field[] {
  return relations.flatMap(({ foreignKey }) => foreignKey ?? []);
}

/** The fields that have columns, of one that may be spread over several. */
export function leavesOf(field: Field): readonly Field[] {
  return field.type === 'embedded' && !field.column ? field.shape!.fields.flatMap(leavesOf) : partsOf(field);
}

function readersOf(em: EntityManager, fields: readonly Field[]): Map<string, Reader> {
  const readers = new Map<string, Reader>();
  for (const field of dialectOf(em) ? fields : []) {
    const reader = readerOf(em, field);
    if (reader) readers.set(field.column?.name ?? field.mapping!.fieldNames[0]!, reader);
  }
  return readers;
}

function pluginOf(readers: ReadonlyMap<string, Reader>): KyselyPlugin | false {
  if (readers.size === 0) return false;
  return {
    transformQuery: ({ node }) => node,
    transformResult({ result }) {
      for (const name of Object.keys(result.rows[0] ?? {})) {
        // A column of a joined table comes as `alias__column`.
        const read = readers.get(name) ?? readers.get(name.replace(/^[a-z]\d+__/, ''));
        if (read) for (const row of result.rows as Row[]) if (row[name] !== null) row[name] = read(row[name]);
      }
      return Promise.resolve(result);
    },
  };
}

function readerOf(em: EntityManager, field: Field): Reader | undefined {
  const { type, mapping, capacity } = field;
  if (isBoxArray(field)) return boxesIn;
  if (!mapping || field.source !== 'stored' || field.array || hasOwnType(mapping)) return undefined;
  if (type === 'timestamp' || type === 'date')
    return mapping.runtimeType === 'Date' ? dateReaderOf(em, field) : undefined;
  if (capacity.padded) return (value) => (typeof value === 'string' ? unpadded(value) : value);
  // libsql gives an `ArrayBuffer`, and the ORM would take any two of those for the same key.
  if (type === 'binary' && mapping.primary)
    return (value) => (value instanceof ArrayBuffer ? Buffer.from(value) : value);
  if (capacity.bits && type !== 'binary')
    return (value) => (Buffer.isBuffer(value) ? Number(`0x${value.toString('hex')}`) : value);
  if (!capacity.looselyTyped || mapping.runtimeType !== 'string') return undefined;
  return (value) => (typeof value === 'object' ? Buffer.from(value as Uint8Array).toString() : String(value as number));
}

function dateReaderOf(em: EntityManager, field: Field): Reader {
  const platform = em.getPlatform();
  const dialect = dialectOf(em)!;
  const isMoment = field.type === 'timestamp';
  const isKey = isMoment && (field.mapping!.primary || field.mapping!.version);
  return (value) => {
    if (isKey && typeof value === 'number') return field.toEntity!(isoOf(value));
    if (typeof value !== 'string' || (!isKey && PLAIN_MOMENT.test(value))) return value;
    const text = isMoment ? (dialect.timestampOf?.(field, value, platform) ?? isoOf(value)!) : value;
    if (isKey) return new KeyDate(text, value);
    return fitsDate(text) || (!isMoment && familyOf(platform) === 'sqlite') ? value : new ExactDate(text, value);
  };
}
