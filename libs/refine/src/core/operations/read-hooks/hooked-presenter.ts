import { pastLimit } from '../../../contract/errors.js';
import type { OutputRecord } from '../../../contract/hooks.js';
import { mapPaced } from '../../../contract/pacing.js';
import type { Include, Query } from '../../../contract/query.js';
import type { Relation, Resource } from '../../../contract/resource.js';
import { AnswerSize } from '../../../contract/sizes.js';
import { type Id, remember, type Row } from '../../../contract/values.js';
import { COUNT_KEY } from '../../../resource/counts.js';
import { ownSizeOf, type Presentation, Presenter } from '../../records/presenter.js';
import { idOf } from '../../../resource/ids.js';
import type { Call } from '../call.js';
import { linksIn, lostLinks } from './masked-links.js';
import { copyOf, maskedMembers } from './masks.js';
import { maskingKind, mayMask, type ReadKind, throughHooks } from './run.js';
import { namesIn, passesHooks, trimmerOf } from './whole-view.js';

/** A row at one level of an answer. */
interface Node {
  resource: Resource;
  /** A copy, whose included rows are replaced by those that the hooks left. */
  row: Row;
  parent?: Node;
  /** The relation that would lead round a cycle. */
  stopAt?: Relation;
  /** The records in it, itself included. */
  size: number;
  /** About the bytes of those records. */
  bytes: number;
  /** Absent when a hook has hidden it. */
  record?: OutputRecord;
}

/**
 * Presents an answer level by level, from the deepest up, so that each level passes its hooks together, and a parent's
 * DTO and hooks see only what those of its children have left.
 */
export class HookedPresenter extends Presenter {
  readonly #finished = new Map<Row, OutputRecord>();
  #nodes = 0;

  constructor(
    private readonly call: Call,
    private readonly presentation: Presentation,
  ) {
    super(presentation);
  }

  override present(query: Query, row: Row, stopAt?: Relation): OutputRecord {
    return this.#finished.get(row) ?? super.present(query, row, stopAt);
  }

  /** The whole records of the top level, before their own hooks. `whole` is `asked` with the views that hooks get. */
  async records(asked: Query, whole: Query, rows: readonly Row[]): Promise<OutputRecord[]> {
    const nodes = rows.map((row) => this.#nodeOf(asked, row));
    const records = await this.#presentLevel(asked, whole, nodes);
    this.#demandRoom(nodes.reduce((sum, { size }) => sum + size, 0));
    return records;
  }

  async #presentLevel(asked: Query, whole: Query, nodes: readonly Node[]): Promise<OutputRecord[]> {
    if (nodes.length === 0) return [];
    for (const [index, include] of asked.includes.entries())
      await this.#include(include, whole.includes[index]!.query, nodes, asked.view!.dto !== undefined);
    if (asked.includes.length > 0)
      new AnswerSize(this.presentation.limits).add(nodes.reduce((sum, { bytes }) => sum + bytes, 0));
    const records = await mapPaced(nodes, ({ row, stopAt }) => this.present(whole, row, stopAt));
    return mayMask(asked.resource) ? mapPaced(records, copyOf) : records;
  }

  async #include(include: Include, whole: Query, parents: readonly Node[], feedsDto: boolean): Promise<void> {
    const { relation, query, recursive } = include;
    const { target, slot } = relation;
    // A row that many parents share passes the hooks once. In a tree, what is under it depends on the way there.
    const distinct = new Map<Id, Node>();
    const childrenOf = (parent: Node): Node[] =>
      [parent.stopAt === relation ? [] : ((parent.row[slot] as Row | Row[] | null | undefined) ?? [])]
        .flat()
        .map((row) =>
          recursive
            ? { ...this.#nodeOf(query, row, parent), stopAt: isAbove(parent, target, row) ? relation : undefined }
            : remember(distinct, idOf(target, row), () => this.#nodeOf(query, row, parent)),
        );
    const families = await mapPaced(parents, childrenOf);
    await this.#finish(include, whole, await this.#unhidden(relation, [...new Set(families.flat())]), feedsDto);
    parents.forEach((parent, index) => {
      const kept = families[index]!.filter(({ record }) => record);
      parent.row[slot] = relation.toMany ? kept.map(({ row }) => row) : (kept[0]?.row ?? null);
      for (const { size, bytes } of kept) {
        parent.size += size;
        parent.bytes += bytes;
      }
    });
  }

  /** A `beforeRead` that looks at `id` can run only now that the ids are known. */
  async #unhidden({ target, toMany }: Relation, nodes: Node[]): Promise<Node[]> {
    if (nodes.length === 0 || !target.hooks.beforeRead || (toMany && target.hooks.beforeList)) return nodes;
    const ids = nodes.map(({ row }) => idOf(target, row));
    const hidden = await this.call.narrowing.hiddenAmong(target, ids);
    return nodes.filter((_node, index) => !hidden.has(ids[index]!));
  }

  async #finish(include: Include, whole: Query, nodes: Node[], feedsDto: boolean): Promise<void> {
    const { call } = this;
    const { relation, query, asked } = include;
    const { target, inverse } = relation;
    const records = await this.#presentLevel(query, whole, nodes);
    const wanted: ReadKind = relation.toMany ? 'list' : 'read';
    const kind = passesHooks(include) ? maskingKind(call, target, wanted) : undefined;
    const originals = kind && feedsDto ? records.map(copyOf) : undefined;
    const ids = nodes.map(({ row }) => idOf(target, row));
    const links = kind && inverse?.foreignKey && records.map((record) => linksIn(call.access, inverse, record));
    const results = kind ? await throughHooks(call, target, kind, ids, records) : records;
    const trim = trimmerOf(call.access, query);
    // What is neither asked for nor a default is only an id.
    const isFixed = asked === undefined || (relation.shows && !call.access.system);
    const shown = kind && isFixed && new Set(namesIn(call.access, target, query.view!));
    if (shown && query.counts) shown.add(COUNT_KEY);
    nodes.forEach((node, index) => {
      const result = results[index];
      if (!result) return;
      // A record whose hooks mask its key to the parent is not shown under that parent.
      if (links && lostLinks(call.access, inverse, links[index]!, result).length > 0) return;
      // A relation that names the fields it shows does not show those that a hook adds.
      node.record = shown ? Object.fromEntries(Object.entries(result).filter(([key]) => shown.has(key))) : trim(result);
      this.#finished.set(node.row, node.record);
      if (originals) this.#maskRow(whole, node.row, originals[index]!, result);
    });
  }

  /** A parent's DTO is made from rows, where a masked value is null unless it is still text. */
  #maskRow(query: Query, row: Row, before: OutputRecord, after: OutputRecord): void {
    for (const member of maskedMembers(this.call.access, query, before, after)) {
      const value = after[member.name];
      row[member.property] = member.type === 'text' && typeof value === 'string' ? value : null;
      if (member.kind === 'relation') row[member.slot] = null;
    }
  }

  #nodeOf(query: Query, row: Row, parent?: Node): Node {
    this.#demandRoom(++this.#nodes);
    return { resource: query.resource, row: { ...row }, parent, size: 1, bytes: ownSizeOf(query, row) };
  }

  #demandRoom(count: number): void {
    const { limits } = this.presentation;
    if (count > limits.answerRows)
      throw pastLimit('The answer has too many rows. Limit the includes', 'answerRows', limits);
  }
}

function isAbove(start: Node, resource: Resource, row: Row): boolean {
  const id = idOf(resource, row);
  for (let node: Node | undefined = start; node; node = node.parent)
    if (node.resource === resource && idOf(resource, node.row) === id) return true;
  return false;
}
