import type { EntityManager, EntityMetadata, EntityName, Platform } from '@mikro-orm/core';
import type { Comparison, Condition, Hop, ReachedOperand, Related } from '../../contract/query.js';
import type { Field, MappedResource, Relation } from '../../contract/resource.js';
import { COUNT_KEY, RELATED_COUNT } from '../../resource/counts.js';
import { matcherOf } from '../memory/conditions.js';
import { activeFilterOf, filtersOption } from '../orm/filters.js';
import { comparisonFilter } from './comparisons.js';
import { countIn, countsLast, CountTables, countTest } from './count-tables.js';
import { type Document, driverOf, fieldNameOf, holding, referredNameOf } from './driver.js';
import { scalarOf } from './operands.js';

/** The field under which a pipeline keeps what it works out. */
export const SCRATCH = '_refine';

/** With more related keys than this, each document looks up its own. */
const MOST_KEYS = 10_000;

export type Run = (metadata: EntityMetadata, pipeline: Document[]) => Promise<Document[]>;

export interface MatchStages {
  /** What a document tells by itself. */
  filter: Document;
  /** What it takes other collections to tell. */
  stages: Document[];
}

interface ScopingManager {
  processWhere(entity: EntityName, where: unknown, options: object, type: 'read'): Promise<object>;
}

/** Writes conditions as stages of pipelines. MikroORM's own conditions do not reach through relations on MongoDB. */
export class Pipelines {
  readonly platform: Platform;
  readonly #countTables: CountTables;
  #names = 0;

  constructor(
    private readonly em: EntityManager,
    readonly run: Run,
  ) {
    this.platform = em.getPlatform();
    this.#countTables = new CountTables(em, run);
  }

  /** A new path under `SCRATCH`. */
  name(): string {
    return `${SCRATCH}.v${++this.#names}`;
  }

  /** `few` says that something else has already narrowed the documents down to a handful. */
  async matching(resource: MappedResource, where: Condition, through?: Relation, few = false): Promise<MatchStages> {
    const own = [await this.#scopeOf(resource, through)];
    const stages: Document[] = [];
    const narrow = few || namesKeys(resource, where);
    if (!narrow) this.#countTables.noteScan(resource, own);
    for (const condition of countsLast(where)) {
      const lookups: Document[] = [];
      const filter = await this.#filter(condition, lookups, narrow);
      if (lookups.length === 0) own.push(filter);
      else stages.push(...lookups, { $match: filter });
    }
    return { filter: { $and: own }, stages };
  }

  /** The stages that keep the targets of a relation which meet a condition. */
  async targets(relation: Relation, where: Condition, few: boolean): Promise<Document[]> {
    const { filter, stages } = await this.matching(relation.target, where, relation, few);
    // The lookup of a missing value would find the documents that lack one too.
    const holder =
      !relation.owning && relation.inverse.foreignKey?.indirect ? [{ $match: linkedFilter(relation.inverse) }] : [];
    return [...holder, { $match: filter }, ...stages];
  }

  /** Adds the stages that repeat a document for each target that meets a condition. Gives the path of that target. */
  async unwound(relation: Relation, where: Condition, stages: Document[]): Promise<string> {
    stages.push({ $match: linkedFilter(relation) });
    const found = this.#lookUp(relation, await this.targets(relation, where, true), stages);
    stages.push({ $unwind: `$${found}` });
    return found;
  }

  /** The one value that a document has for a sort or a group. It needs the stages that it adds to `lookups`. */
  async reached(operand: ReachedOperand, lookups: Document[]): Promise<unknown> {
    const [hop, ...via] = operand.via;
    if (!hop && !operand.field.indirect) return scalarOf(operand);
    if (!hop) return this.#linkedId(operand.field, lookups);
    if (operand.field === RELATED_COUNT && via.length === 0) return this.counted(hop, lookups);
    const pipeline = await this.targets(hop.relation, hop.where, true);
    const value = await this.reached({ ...operand, via }, pipeline);
    const found = this.#lookUp(hop.relation, [...pipeline, { $project: { value } }], lookups);
    return ifLinked(hop.relation, { $ifNull: [{ $first: `$${found}.value` }, null] });
  }

  /** The number of targets that a document has. It needs the stages that it adds to `lookups`. */
  async counted(hop: Hop, lookups: Document[]): Promise<unknown> {
    const table = await this.#countTables.read(hop, () => this.countsByKey(hop));
    return table ? countIn(table, linkOf(hop.relation).localField) : this.#lookUpCount(hop, lookups);
  }

  /** For a relation whose targets hold the link: the stages that give each linked value (`_id`) with its `count`. */
  async countsByKey({ relation, where }: Hop): Promise<Document[]> {
    const link = `$${linkOf(relation).foreignField}`;
    // An array of keys may hold one twice.
    const keys = relation.type === 'many-to-many' ? { $setUnion: link } : link;
    return [
      ...(await this.targets(relation, where, false)),
      { $project: { _id: 0, key: keys } },
      { $unwind: '$key' },
      { $group: { _id: '$key', count: { $sum: 1 } } },
    ];
  }

  /** What some documents hold in a field. */
  async valuesOf({ metadata }: MappedResource, name: string, keys: readonly unknown[]): Promise<unknown[]> {
    const found = await this.run(metadata, [{ $match: holding('_id', keys) }, { $project: { value: `$${name}` } }]);
    return found.flatMap(({ value }) => value ?? []);
  }

  /** The id of the target, for a foreign key that does not simply hold it. */
  #linkedId(field: Field, lookups: Document[]): unknown {
    const { relation } = field.indirect!;
    if (!relation.targetKey) return ifLinked(relation, scalarOf({ field }));
    const found = this.#lookUp(relation, [{ $project: { _id: 1 } }], lookups);
    return ifLinked(relation, { $ifNull: [{ $first: `$${found}._id` }, null] });
  }

  /** A test of such a foreign key. As for any other, the ORM's filters have no say in it. */
  async #linkFilter(comparison: Comparison, lookups: Document[]): Promise<Document> {
    const { relation, id } = comparison.field.indirect!;
    if (comparison.test === 'null') return { $expr: { $eq: [this.#linkedId(comparison.field, lookups), null] } };
    if (!relation.targetKey) return { $and: [linkedFilter(relation), comparisonFilter(comparison, this.platform)] };
    const targets = [{ $match: comparisonFilter({ ...comparison, field: id }, this.platform) }];
    return (await this.#byKeys(relation, targets)) ?? this.#hasTarget(relation, targets, lookups);
  }

  #hasTarget(relation: Relation, targets: Document[], lookups: Document[]): Document {
    const found = this.#lookUp(relation, [...targets, { $limit: 1 }, { $project: { _id: 1 } }], lookups);
    return { ...linkedFilter(relation), [found]: { $size: 1 } };
  }

  async #filter(condition: Condition, lookups: Document[], few: boolean): Promise<Document> {
    switch (condition.kind) {
      case 'and':
      case 'or': {
        const members: Document[] = [];
        for (const member of condition.conditions) members.push(await this.#filter(member, lookups, few));
        return members.length > 0 ? { [`$${condition.kind}`]: members } : { $expr: condition.kind === 'and' };
      }
      case 'not':
        return { $nor: [await this.#filter(condition.condition, lookups, few)] };
      case 'comparison':
        return condition.field.indirect
          ? this.#linkFilter(condition, lookups)
          : comparisonFilter(condition, this.platform);
      case 'related': {
        const { relation, condition: inner, count } = condition;
        if (count) return this.#countFilter(condition, count, lookups);
        const byKeys =
          few && !namesKeys(relation.target, inner)
            ? undefined
            : await this.#byKeys(relation, await this.targets(relation, inner, false));
        return byKeys ?? this.#hasTarget(relation, await this.targets(relation, inner, true), lookups);
      }
    }
  }

  async #countFilter(related: Related, test: Comparison, lookups: Document[]): Promise<Document> {
    const hop = { relation: related.relation, where: related.condition };
    // A parent with no targets is in no group, so only those that the test treats otherwise are listed.
    const passesZero = matcherOf(test)({ [COUNT_KEY]: 0 });
    const passing = { $expr: countTest('$count', test) };
    const listed = { $match: passesZero ? { $nor: [passing] } : passing };
    const table = await this.#countTables.read(related, async () => [...(await this.countsByKey(hop)), listed]);
    if (!table) return { $expr: countTest(await this.#lookUpCount(hop, lookups), test) };
    const keys = table.map(({ _id }) => _id);
    return { [linkOf(hop.relation).localField]: passesZero ? { $nin: keys } : { $in: keys } };
  }

  async #lookUpCount({ relation, where }: Hop, lookups: Document[]): Promise<Document> {
    const pipeline = [...(await this.targets(relation, where, true)), { $count: 'count' }];
    return { $ifNull: [{ $first: `$${this.#lookUp(relation, pipeline, lookups)}.count` }, 0] };
  }

  /** One query of the targets, which leaves a filter that an index can serve. Nothing if they are too many. */
  async #byKeys(relation: Relation, targets: Document[]): Promise<Document | undefined> {
    const { localField, foreignField } = linkOf(relation);
    const found = await this.run(relation.target.metadata, [
      ...targets,
      { $project: { _id: 0, key: `$${foreignField}` } },
      { $unwind: '$key' },
      { $limit: MOST_KEYS + 1 },
    ]);
    const keys = found.map(({ key }) => key);
    return keys.length > MOST_KEYS ? undefined : { ...linkedFilter(relation), ...holding(localField, keys) };
  }

  #lookUp(relation: Relation, pipeline: Document[], lookups: Document[]): string {
    const as = this.name();
    lookups.push({ $lookup: { from: relation.target.metadata.collection, ...linkOf(relation), pipeline, as } });
    return as;
  }

  /** What the ORM's filters, the discriminator and the relation's own `where` and `filters` demand. */
  async #scopeOf({ metadata }: MappedResource, through?: Relation): Promise<Document> {
    const entity = metadata.class;
    const em = this.em as unknown as ScopingManager;
    const { where: own = {}, filters } = through?.mapping ?? {};
    const filtered = filters && (await activeFilterOf(this.em, metadata, filters));
    const where = await em.processWhere(
      entity,
      filtered ? { $and: [own, filtered] } : own,
      filtersOption(metadata),
      'read',
    );
    return (driverOf(this.em) as unknown as Renaming).renameFields(entity, where, true);
  }
}

export interface Renaming {
  renameFields(entity: EntityName, data: object, dotPaths?: boolean): Document;
}

/** The field of the parent and that of the target which hold the same key. Of a many-to-many, one is an array. */
export function linkOf({ owning, mapping, inverse }: Relation): { localField: string; foreignField: string } {
  if (owning) return { localField: fieldNameOf(mapping), foreignField: referredNameOf(mapping) };
  const held = inverse?.foreignKey ? inverse.mapping : mapping.targetMeta!.properties[mapping.mappedBy]!;
  return { localField: referredNameOf(held), foreignField: fieldNameOf(held) };
}

/** Matches the documents whose link, polymorphic or by a `targetKey`, is set and is about this relation's target. */
function linkedFilter({ discriminator, targetKey, mapping }: Relation): Document {
  if (discriminator) return { [discriminator.column]: discriminator.value };
  return targetKey ? { [fieldNameOf(mapping)]: { $ne: null } } : {};
}

/** The same test in an expression: a value for those documents, and null for the others. */
export function ifLinked({ discriminator, targetKey, mapping }: Relation, value: unknown): unknown {
  if (discriminator)
    return { $cond: [{ $eq: [`$${discriminator.column}`, { $literal: discriminator.value }] }, value, null] };
  return targetKey ? { $cond: [{ $gt: [`$${fieldNameOf(mapping)}`, null] }, value, null] } : value;
}

/** Whether a condition picks documents by their keys. */
function namesKeys(resource: MappedResource, where: Condition): boolean {
  if (where.kind === 'and') return where.conditions.some((member) => namesKeys(resource, member));
  return where.kind === 'comparison' && where.field === resource.id && (where.test === 'eq' || where.test === 'in');
}
