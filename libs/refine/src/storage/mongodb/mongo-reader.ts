import { isDeepStrictEqual } from 'node:util';
import { type EntityManager, type EntityMetadata, EventType } from '@mikro-orm/core';
import { pastLimit } from '../../contract/errors.js';
import type { AggregateQuery, Include, Query } from '../../contract/query.js';
import type { Resource } from '../../contract/resource.js';
import type { AggregateRow, Page } from '../../contract/store.js';
import { groupBy, type Id, type Row } from '../../contract/values.js';
import { and, idIn } from '../../query/conditions.js';
import { idOf } from '../../resource/ids.js';
import { descend, type Descent, hasCycled } from '../descent.js';
import { type Entity, idOfEntity, rowOf } from '../orm/entities.js';
import { totalShownBy } from '../sql/results.js';
import { aggregateRows } from './aggregates.js';
import { childLinks } from './children.js';
import { Commands } from './commands.js';
import { collectionOf, type Document } from './driver.js';
import { restoreNumbers } from './entity-numbers.js';
import { rowWithJsonNumbers } from './numbers.js';
import { storedNamesOf } from './operands.js';
import { Ordering } from './ordering.js';
import { Pipelines, SCRATCH } from './pipelines.js';
import { fromStored, toStored } from './values.js';

/** Below this, counting is cheap. */
const LEAST_ESTIMATE = 10_000;

/** Answers one query with pipelines, and makes entities of what they find. */
export class MongoReader {
  readonly #commands: Commands;
  readonly #pipelines: Pipelines;
  #rows = 0;

  constructor(
    private readonly em: EntityManager,
    private readonly root: Resource,
  ) {
    this.#commands = new Commands(em, root.limits);
    this.#pipelines = new Pipelines(em, (metadata, pipeline) => this.#commands.read(metadata, pipeline));
  }

  async find(query: Query): Promise<Page> {
    const page = query.limit === 0 ? { rows: [] } : await this.#load(query);
    await this.#include(query.includes, page.rows);
    return query.total ? { ...page, ...(await this.#total(query, page.rows.length)) } : page;
  }

  aggregate(query: AggregateQuery): Promise<AggregateRow[]> {
    return aggregateRows(this.#pipelines, query);
  }

  async #load(query: Query): Promise<Page> {
    const { resource, fields, offset, limit, keyset, lock } = query;
    const metadata = resource.metadata!;
    const { filter, stages } = await this.#pipelines.matching(resource, query.where);
    const ordering = await Ordering.of(this.#pipelines, query.sort);
    const sorting = ordering.stages(keyset?.after);
    const pipeline = [
      { $match: filter },
      // Sorted first, the lookups stop when the page is full.
      ...(ordering.isPlain ? [...sorting, ...stages] : [...stages, ...sorting]),
      ...(offset ? [{ $skip: offset }] : []),
      ...(limit === undefined ? [] : [{ $limit: limit }]),
    ];
    const documents = await (lock
      ? this.#commands.lock(metadata, [...pipeline, { $unset: SCRATCH }])
      : this.#commands.read(metadata, [...pipeline, ...this.#projection(query)]));
    const entities = await this.#entitiesOf(query, documents);
    const rowAt = (entity: Entity, index: number): Row => {
      restoreNumbers(entity, fields, documents[index]);
      return rowWithJsonNumbers(rowOf(resource, entity, fields), fields);
    };
    return {
      rows: entities.flatMap((entity, index) => (entity ? [rowAt(entity, index)] : [])),
      ...(keyset && { positions: documents.filter((_, at) => entities[at]).map((one) => ordering.positionOf(one)) }),
    };
  }

  /** A getter or a hook may need any field that is not lazy. */
  #projection({ resource, fields, sort }: Query): Document[] {
    const metadata = resource.metadata!;
    const asked = new Set([...fields, ...sort.map(({ field }) => field)].flatMap(storedNamesOf));
    if (
      fields.some(({ source }) => source === 'computed') ||
      this.em.getEventManager().hasListeners(EventType.onLoad, metadata)
    ) {
      const unused = resource.fields
        .filter(({ lazy }) => lazy)
        .flatMap(storedNamesOf)
        .filter((name) => !asked.has(name));
      return unused.length > 0 ? [{ $unset: unused }] : [];
    }
    const { discriminatorColumn, properties } = metadata.root;
    const discriminator = discriminatorColumn ? properties[discriminatorColumn]!.fieldNames : [];
    return [{ $project: Object.fromEntries([SCRATCH, ...discriminator, ...asked].map((name) => [name, 1])) }];
  }

  /** One for each document, unless the app's own repository withholds it. */
  async #entitiesOf({ resource, fields }: Query, documents: readonly Document[]): Promise<(Entity | undefined)[]> {
    const metadata = resource.metadata!;
    // A fresh identity map, so that an entity loaded with other fields or before a write is not reused.
    const em = this.em.fork({ keepTransactionContext: true });
    const options = { merge: true, convertCustomTypes: true };
    const entities = documents.map(({ [SCRATCH]: _scratch, ...document }) =>
      em.getEntityFactory().create<Entity>(metadata.class, em.getDriver().mapResult(document, metadata)!, options),
    );
    if (entities.length === 0 || !hasOwnRepository(em, metadata)) {
      await em.getUnitOfWork().dispatchOnLoadEvent();
      return entities;
    }
    const key = metadata.primaryKeys[0]!;
    const populate = fields.filter(({ lazy }) => lazy).map(({ property }) => property);
    const shown = await this.em
      .fork({ keepTransactionContext: true })
      .getRepository<Entity>(metadata.class)
      .find({ [key]: { $in: entities.map((entity) => entity[key]) } } as never, { populate } as never);
    const byId = new Map(shown.map((entity) => [idOfEntity(resource, entity), entity]));
    return entities.map((entity) => byId.get(idOfEntity(resource, entity)));
  }

  async #loadByIds({ resource, fields, where }: Query, ids: readonly Id[]): Promise<Map<Id, Row>> {
    if (ids.length === 0) return new Map();
    const named = and(idIn(resource.id!, new Set(ids)), where);
    const { rows } = await this.#load({ resource, fields, includes: [], sort: [], where: named });
    return new Map(rows.map((row) => [idOf(resource, row), row]));
  }

  async #include(includes: readonly Include[], parents: readonly Row[], above?: Descent): Promise<void> {
    if (parents.length === 0) return;
    for (const include of includes) {
      const descent = descend(include, parents, above);
      if (hasCycled(descent)) continue;
      const { relation, query } = include;
      const links = relation.foreignKey
        ? parents.map((parent) => (parent[relation.property] === null ? [] : [parent[relation.property] as Id]))
        : await this.#childIds(include, parents);
      const children = await this.#loadByIds(query, links.flat());
      parents.forEach((parent, index) => {
        const own = links[index]!.flatMap((id) => children.get(id) ?? []);
        parent[relation.slot] = relation.toMany ? own : (own[0] ?? null);
      });
      await this.#include(query.includes, [...children.values()], descent);
    }
  }

  /** The ids of each parent's children, in order. */
  async #childIds(include: Include, parents: readonly Row[]): Promise<Id[][]> {
    const { owner, target } = include.relation;
    const { platform } = this.#pipelines;
    const { limits } = this.root;
    const ids = parents.map((parent) => idOf(owner, parent));
    const keys = ids.map((id) => toStored(owner.id!, id, platform));
    const links = await childLinks(this.#pipelines, include, keys, limits.answerRows + 1);
    if ((this.#rows += links.length) > limits.answerRows)
      throw pastLimit('The answer has too many rows. Limit the includes', 'answerRows', limits);
    const byParent = groupBy(links, ({ parent }) => fromStored(owner.id!, parent, platform));
    return ids.map((id) => (byParent.get(id) ?? []).map(({ child }) => fromStored(target.id!, child, platform) as Id));
  }

  async #total(query: Query, found: number): Promise<Pick<Page, 'total' | 'estimated'>> {
    const shown = totalShownBy(query, found);
    if (shown !== undefined) return { total: shown };
    const metadata = query.resource.metadata!;
    const { filter, stages } = await this.#pipelines.matching(query.resource, query.where);
    const isWhole = isDeepStrictEqual(filter, { $and: [{}] });
    if (query.total === 'estimate' && isWhole) {
      const total = await collectionOf(this.em, metadata).estimatedDocumentCount();
      if (total >= LEAST_ESTIMATE) return { total, estimated: true };
    }
    const [counted] = await this.#commands.read(metadata, [{ $match: filter }, ...stages, { $count: 'total' }]);
    return { total: (counted?.total as number | undefined) ?? 0 };
  }
}

function hasOwnRepository(em: EntityManager, { repository }: EntityMetadata): boolean {
  return Boolean(repository ?? em.config.get('entityRepository'));
}
