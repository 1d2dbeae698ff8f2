import { isDeepStrictEqual } from 'node:util';
import { type EntityManager, EventType } from '@mikro-orm/core';
import { mapPaced } from '../../contract/pacing.js';
import type { Hop } from '../../contract/query.js';
import type { MappedResource } from '../../contract/resource.js';
import type { AggregateRow, Page } from '../../contract/store.js';
import type { Id, Row } from '../../contract/values.js';
import { type Children, IncludeLoader, type IncludeSource } from '../includes.js';
import { type Entity, idOfEntity, rowOf } from '../orm/entities.js';
import { filtersOption } from '../orm/filters.js';
import { resolveTargetKeys } from '../orm/target-keys.js';
import { LEAST_ESTIMATE, totalShownBy } from '../sql/results.js';
import type { MappedAggregateQuery, MappedInclude, MappedQuery } from '../mapped-query.js';
import { hasOwnRepository } from '../orm/loading.js';
import { aggregateRows } from './aggregates.js';
import { childLinks } from './children.js';
import { Commands } from './commands.js';
import { relatedCounts } from './counts.js';
import { collectionOf, type Document } from './driver.js';
import { restoreNumbers } from './entity-numbers.js';
import { rowWithJsonNumbers } from './numbers.js';
import { storedNamesOf } from './operands.js';
import { Ordering } from './ordering.js';
import { Pipelines, SCRATCH } from './pipelines.js';
import { fromStored, toStored } from './values.js';

/** Answers one query with pipelines, and makes entities of what they find. */
export class MongoReader implements IncludeSource {
  readonly #commands: Commands;
  readonly #pipelines: Pipelines;

  constructor(
    private readonly em: EntityManager,
    private readonly root: MappedResource,
  ) {
    this.#commands = new Commands(em, root.limits);
    this.#pipelines = new Pipelines(em, (metadata, pipeline) => this.#commands.read(metadata, pipeline));
  }

  async find(query: MappedQuery): Promise<Page> {
    const page = query.limit === 0 ? { rows: [] } : await this.#load(query);
    await new IncludeLoader(this, this.root.limits).load(query.includes, page.rows);
    return query.total ? { ...page, ...(await this.#total(query, page.rows.length)) } : page;
  }

  aggregate(query: MappedAggregateQuery): Promise<AggregateRow[]> {
    return aggregateRows(this.#pipelines, query);
  }

  async rows(query: MappedQuery): Promise<Row[]> {
    return (await this.#load(query)).rows;
  }

  async children(include: MappedInclude, parentIds: readonly Id[], limit: number): Promise<Children> {
    const { owner, target } = include.relation;
    const { platform } = this.#pipelines;
    const keys = parentIds.map((id) => toStored(owner.id!, id, platform));
    const links = await childLinks(this.#pipelines, include, keys, limit);
    return {
      parentIds: links.map(({ parent }) => fromStored(owner.id!, parent, platform) as Id),
      ids: links.map(({ child }) => fromStored(target.id, child, platform) as Id),
    };
  }

  async countRelated(counted: Hop, parentIds: readonly Id[]): Promise<Map<Id, number>> {
    const key = counted.relation.owner.id!;
    const { platform } = this.#pipelines;
    const keys = parentIds.map((id) => toStored(key, id, platform));
    const found = await relatedCounts(this.#pipelines, counted, keys);
    return new Map(found.map(({ _id, count }) => [fromStored(key, _id, platform) as Id, Number(count)]));
  }

  async #load(query: MappedQuery): Promise<Page> {
    const { resource, fields, offset, limit, keyset, lock } = query;
    const metadata = resource.metadata;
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
    const rows = await mapPaced(entities, (entity, index) => {
      if (!entity) return undefined;
      restoreNumbers(entity, fields, documents[index]);
      return rowWithJsonNumbers(rowOf(resource, entity, fields), fields);
    });
    return {
      rows: await resolveTargetKeys(
        this.em,
        fields,
        rows.filter((row) => row !== undefined),
      ),
      ...(keyset && { positions: documents.filter((_, at) => entities[at]).map((one) => ordering.positionOf(one)) }),
    };
  }

  /** A getter or a hook may need any field that is not lazy. */
  #projection({ resource, fields, sort }: MappedQuery): Document[] {
    const metadata = resource.metadata;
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
  async #entitiesOf(
    { resource, fields }: MappedQuery,
    documents: readonly Document[],
  ): Promise<(Entity | undefined)[]> {
    const metadata = resource.metadata;
    // A fresh identity map, so that an entity loaded with other fields or before a write is not reused.
    const em = this.em.fork({ keepTransactionContext: true });
    const options = { merge: true, convertCustomTypes: true };
    const entities = await mapPaced(documents, ({ [SCRATCH]: _scratch, ...document }) =>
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
      .find(
        { [key]: { $in: entities.map((entity) => entity[key]) } } as never,
        { ...filtersOption(metadata), populate } as never,
      );
    const byId = new Map(shown.map((entity) => [idOfEntity(resource, entity), entity]));
    return entities.map((entity) => byId.get(idOfEntity(resource, entity)));
  }

  async #total(query: MappedQuery, found: number): Promise<Pick<Page, 'total' | 'estimated'>> {
    const shown = totalShownBy(query, found);
    if (shown !== undefined) return { total: shown };
    const metadata = query.resource.metadata;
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
