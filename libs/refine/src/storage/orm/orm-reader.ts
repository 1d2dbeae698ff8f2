import { ALIAS_REPLACEMENT, type EntityManager, LoadStrategy, raw } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { RefineException } from '../../contract/errors.js';
import { isOverdue, mapPaced, nextTurn } from '../../contract/pacing.js';
import type { Condition, SortTerm } from '../../contract/query.js';
import type { MappedResource } from '../../contract/resource.js';
import { AnswerSize, CHUNK_ROWS } from '../../contract/sizes.js';
import type { AggregateRow, Page } from '../../contract/store.js';
import type { Id, Row } from '../../contract/values.js';
import { and, idIn } from '../../query/conditions.js';
import { idOf } from '../../resource/ids.js';
import { type Children, IncludeLoader, type IncludeSource, rowsById, withoutIdList } from '../includes.js';
import { aggregateSql, spansSql } from '../sql/aggregate-statements.js';
import { conditionSql } from '../sql/conditions.js';
import type { Zone } from '../sql/dialect.js';
import { dialectOf } from '../databases.js';
import { equal } from '../sql/joins.js';
import { orderKeys, reachedValueSql } from '../sql/ordering.js';
import { aggregateRowOf, LEAST_ESTIMATE, type TextRow, totalShownBy, valueIn } from '../sql/results.js';
import type { SqlWriter } from '../sql/sql-writer.js';
import { childKeysSql, estimateSql, keysSql } from '../sql/statements.js';
import { offsetsOf } from '../sql/zones.js';
import type { MappedAggregateQuery, MappedInclude, MappedQuery } from '../mapped-query.js';
import { mostRowsOf } from '../read-bounds.js';
import { largeColumnsOf, onSmallPageSql, pageBytesSql } from '../sql/size-statements.js';
import { type Entity, primaryKeyOf, rowOf } from './entities.js';
import { filtersOption } from './filters.js';
import { isPlainTable, loadedFieldsOf, needsWholeEntities, selectedPathsOf } from './loading.js';
import { measuredChunks } from './measured-chunks.js';
import { withExactValues } from './raw-values.js';
import { restoreDigits } from './read-digits.js';
import { readGeometries } from './read-geometries.js';
import { cacheKeyEntry, withCacheKey } from './result-cache.js';
import { withTargetFilters, writerFor } from './scopes.js';
import { resolveTargetKeys } from './target-keys.js';

/** A condition as the ORM takes one. Its own operators differ from ours on nulls and relations, so this is SQL. */
export async function ormWhereOf(
  em: EntityManager,
  resource: MappedResource,
  where: Condition,
  alias: string = ALIAS_REPLACEMENT,
): Promise<object> {
  const sql = await writerFor(em, { where });
  return rawWhere(sql, conditionSql(sql, { alias, resource }, where));
}

function rawWhere(sql: SqlWriter, text: string): object {
  const condition = sql.positional(text);
  return { [raw(...condition)]: [], ...cacheKeyEntry(sql.platform.formatQuery(...condition)) };
}

/** The condition for some rows, on any database. */
export async function whereIdIn(em: EntityManager, resource: MappedResource, ids: readonly Id[]): Promise<object> {
  if (dialectOf(em)) return ormWhereOf(em, resource, idIn(resource.id!, ids));
  return { [resource.metadata.primaryKeys[0]!]: { $in: ids.map((id) => primaryKeyOf(resource, id)) } };
}

/** Like `ormWhereOf`, for a `QueryBuilder`, which unlike `em.find` does not apply the ORM's own filters. */
export async function builderWhereOf(
  em: EntityManager,
  { resource, where }: Pick<MappedQuery, 'resource' | 'where'>,
  alias: string = ALIAS_REPLACEMENT,
): Promise<object> {
  const sql = await writerFor(em, { root: resource, where });
  const parts = [`(${conditionSql(sql, { alias, resource }, where)})`, ...sql.scope(alias, resource)];
  return { [raw(...sql.positional(parts.join(' and ')))]: [] };
}

export async function ormOrderOf(
  em: EntityManager,
  { resource, sort, where }: Pick<MappedQuery, 'resource' | 'sort' | 'where'>,
): Promise<object[]> {
  const sql = await writerFor(em, { where, operands: sort });
  return sort.flatMap((term) =>
    orderKeys(sql, term, ormValueSql(sql, resource, term)).map((text) => {
      const key = sql.positional(text);
      const direction = term.descending ? 'desc' : 'asc';
      return withCacheKey({ [raw(...key)]: direction }, `${sql.platform.formatQuery(...key)} ${direction}`);
    }),
  );
}

/** In a sort, the ORM's alias has only the entity's own table, and not those of its parents. */
function ormValueSql(sql: SqlWriter, resource: MappedResource, term: SortTerm): string {
  const { metadata, id } = resource;
  if (!metadata.tptParent || (term.field === id && term.via.length === 0))
    return reachedValueSql(sql, { alias: ALIAS_REPLACEMENT, resource }, term);
  const alias = sql.alias();
  const same = equal(sql.key(alias, id!), sql.key(ALIAS_REPLACEMENT, id!));
  return `(select ${reachedValueSql(sql, { alias, resource }, term)} from ${sql.rows(metadata)} ${alias} where ${same})`;
}

/** Answers one query through the entities' repositories. While its rows are few, only its includes add statements. */
export class OrmReader implements IncludeSource {
  readonly joinsTargets = true;
  readonly #size: AnswerSize;

  constructor(
    private readonly em: EntityManager,
    private readonly root: MappedResource,
  ) {
    this.#size = new AnswerSize(root.limits);
  }

  async find(query: MappedQuery): Promise<Page> {
    const page =
      query.keyset || query.lock
        ? await this.#byKeys(query)
        : { rows: query.limit === 0 ? [] : await this.rows(query) };
    await new IncludeLoader(this, this.root.limits).load(query.includes, page.rows);
    return query.total ? { ...page, ...(await this.#total(query, page.rows.length)) } : page;
  }

  async aggregate(query: MappedAggregateQuery): Promise<AggregateRow[]> {
    const { resource, where, groups, metrics } = query;
    if (resource.metadata.virtual && typeof resource.metadata.expression !== 'string') {
      throw new RefineException('unsupported', `${resource.name} is computed by a function, so it has no aggregates`);
    }
    const sql = await writerFor(this.em, { root: resource, where, operands: [...groups, ...metrics] });
    const zone = await this.#zoneOf(sql, query);
    // Values are first read only up to their share of the limit, which nearly always is all of them.
    const share = Math.ceil(this.#size.room / query.limit);
    let rows = await this.#execute(sql, aggregateSql(sql, query, zone, share));
    const sizes = rows.map(({ bytes }) => Number(bytes ?? 0));
    this.#size.demandRoom(sizes.reduce((sum, bytes) => sum + bytes, 0));
    if (sizes.some((bytes) => bytes > share)) rows = await this.#execute(sql, aggregateSql(sql, query, zone));
    return mapPaced(rows, (row) => aggregateRowOf(row, query, sql));
  }

  async #zoneOf(sql: SqlWriter, query: MappedAggregateQuery): Promise<Zone> {
    const name = query.timeZone;
    if (name === 'UTC' || !sql.dialect.epochSeconds) return { name, offsets: [] };
    const spans = new Set<number>();
    for (const group of query.groups.filter(({ field, bucket }) => bucket && field.type === 'timestamp')) {
      for (const { span } of await this.#execute(sql, spansSql(sql, query, group)))
        if (span !== null) spans.add(Number(span));
    }
    return { name, offsets: offsetsOf(name, [...spans]) };
  }

  /** The ORM holds a whole result in memory and makes its entities in one go, so it is given only a chunk at a time. */
  async rows(query: MappedQuery): Promise<Row[]> {
    const { resource, where, sort } = query;
    const most = mostRowsOf(query);
    if (most <= 1) return this.#load(query);
    const columns = largeColumnsOf(loadedFieldsOf(this.em, query));
    if (columns.length === 0 && (most <= CHUNK_ROWS || most === Infinity)) return this.#load(query);
    const sql = await writerFor(this.em, { root: resource, where, operands: sort });
    if (!isPlainTable(this.em, resource)) {
      const { virtual, expression } = resource.metadata;
      if (columns.length > 0 && (!virtual || typeof expression === 'string'))
        this.#size.demandRoom(Number((await this.#execute(sql, pageBytesSql(sql, query, columns)))[0]!.bytes));
      return this.#load(query);
    }
    // Most pages are small, and take this one statement. It finds nothing if the page is not.
    const whole = { ...query, offset: undefined, limit: undefined };
    const small = await this.#load(whole, rawWhere(sql, onSmallPageSql(sql, ALIAS_REPLACEMENT, query, columns)));
    if (small.length > 0) return small;

    const ids = (await this.#execute(sql, keysSql(sql, query))).map((row) => valueIn(row, 'k', resource.id, sql)!);
    const measuring = { resource, columns, size: this.#size, connectionType: this.#connectionType() };
    const found = withoutIdList({ ...whole, sort: [] });
    const byId = new Map<Id, Row>();
    for (const some of await measuredChunks(this.em, ids, measuring)) {
      for (const row of await this.#load({ ...found, where: and(idIn(resource.id, some), found.where) }))
        byId.set(idOf(resource, row), row);
      if (isOverdue()) await nextTurn();
    }
    return ids.flatMap<Row>((id) => byId.get(id) ?? []);
  }

  /** `condition` takes the place of the query's own. */
  async #load(query: MappedQuery, condition?: object): Promise<Row[]> {
    const { resource, fields, offset, limit } = query;
    const metadata = resource.metadata;
    // A fresh identity map, so that an entity loaded with other fields or before a write is not reused.
    const em = this.em.fork({ keepTransactionContext: true });
    const mapped = fields.filter(({ property, indirect }) => indirect ?? property in metadata.properties);
    const selection = needsWholeEntities(em, query)
      ? {
          populate: mapped
            .filter(({ lazy }) => lazy)
            .map(({ property, indirect }) => indirect?.relation.mapping.name ?? property),
        }
      : { populate: false, fields: [...metadata.primaryKeys, ...mapped.flatMap(selectedPathsOf)] };
    const options = {
      ...selection,
      ...filtersOption(metadata),
      orderBy: await ormOrderOf(em, query),
      offset: offset || undefined,
      limit,
      strategy: LoadStrategy.SELECT_IN,
      cache: false,
    };
    const where = await withTargetFilters(em, metadata, condition ?? (await ormWhereOf(em, resource, query.where)));
    const entities = await withExactValues(em, resource, this.#connectionType(), (exact) =>
      em.getRepository<Entity>(metadata.class).find(where, { ...options, ...exact } as never),
    );
    await restoreDigits(em, resource, entities);
    await readGeometries(em, resource, entities, this.#connectionType());
    return resolveTargetKeys(
      em,
      fields,
      await mapPaced(entities, (entity) => this.#size.counted(rowOf(resource, entity, fields))),
    );
  }

  async children(include: MappedInclude, parentIds: readonly Id[], limit: number): Promise<Children> {
    const { relation, query } = include;
    const sql = await writerFor(this.em, { relation, where: query.where, operands: query.sort });
    const keys = await this.#execute(sql, childKeysSql(sql, include, parentIds, limit));
    return {
      parentIds: keys.map((row) => valueIn(row, 'p', relation.owner.id!, sql)!),
      ids: keys.map((row) => valueIn(row, 'k', relation.target.id, sql)!),
    };
  }

  /** Entities have no positions and cannot be locked through a join, so the keys are found first. */
  async #byKeys(query: MappedQuery): Promise<Page> {
    const { resource, where, sort } = query;
    const sql = await writerFor(this.em, { root: resource, where, operands: sort });
    const keys = (await this.#execute(sql, keysSql(sql, query))).map((row) => ({
      id: valueIn(row, 'k', resource.id!, sql)!,
      position: sort.map((_term, index) => row[`p${index}`] ?? null),
    }));
    const rows = await rowsById(
      this,
      withoutIdList(query),
      keys.map(({ id }) => id),
    );
    const found = keys.filter(({ id }) => rows.has(id));
    return { rows: found.map(({ id }) => rows.get(id)!), positions: found.map(({ position }) => position) };
  }

  async #total(query: MappedQuery, found: number): Promise<Pick<Page, 'total' | 'estimated'>> {
    const { resource, where } = query;
    const shown = totalShownBy(query, found);
    if (shown !== undefined) return { total: shown };
    const { estimate } = dialectOf(this.em)!;
    if (query.total === 'estimate' && estimate && !resource.metadata.virtual) {
      const sql = await writerFor(this.em, { root: resource, where });
      const total = estimate.rowsIn((await this.#execute(sql, estimateSql(sql, query)))[0]!);
      if (total >= LEAST_ESTIMATE) return { total, estimated: true };
    }
    return {
      total: await this.em
        .getRepository<Entity>(resource.metadata.class)
        .count(await withTargetFilters(this.em, resource.metadata, await ormWhereOf(this.em, resource, where)), {
          ...filtersOption(resource.metadata),
          populate: false,
          cache: false,
        }),
    };
  }

  #execute(sql: SqlWriter, text: string): Promise<TextRow[]> {
    const connectionType = this.#connectionType();
    return (this.em as SqlEntityManager).execute<TextRow[]>(...sql.positional(text), { connectionType });
  }

  #connectionType(): 'read' | 'write' {
    return this.em.config.get('preferReadReplicas') ? 'read' : 'write';
  }
}
