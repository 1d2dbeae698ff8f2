import { badQuery, pastLimit, quoted, type RefineException } from '../../../contract/errors.js';
import type { AggregateQuery, Group, Hop } from '../../../contract/query.js';
import type { Field, Member, Resource } from '../../../contract/resource.js';
import { type Id, remember, type Row } from '../../../contract/values.js';
import { idIn } from '../../../query/conditions.js';
import { pathOfHops, repeatingHops } from '../../../query/metrics.js';
import type { Call } from '../call.js';
import { findMasks, listMaskingKind, wholeQueryOf } from '../read-hooks/find-masks.js';
import { linksIn, lostLinks } from '../read-hooks/masked-links.js';
import { maskingKind, type ReadKind } from '../read-hooks/run.js';
import { shownRecords } from '../read-hooks/shown-records.js';

/** Refuses an aggregate of a value that the hooks mask in any of its rows, or through a to-many link that they hide. */
export async function demandUnmasked(call: Call, query: AggregateQuery, isNested: boolean): Promise<void> {
  const check = new MaskCheck(call, query, isNested);
  for (const group of query.groups) await check.demand(group, 'groupBy');
  for (const metric of query.metrics) await check.demand(metric, 'metrics');
}

/** Shows the hooks the rows of an aggregate, and the rows that its paths lead to, once for each path. */
class MaskCheck {
  readonly #rows = new Map<string, Promise<readonly Row[]>>();
  readonly #masks = new Map<string, Promise<(Member[] | undefined)[]>>();
  readonly #hiddenLinks = new Map<string, Promise<boolean>>();

  constructor(
    private readonly call: Call,
    private readonly query: AggregateQuery,
    private readonly isNested: boolean,
  ) {}

  async demand(operand: Group, source: string): Promise<void> {
    const { via, field, within, name } = operand;
    const { limits } = this.query.resource;
    const refusal = (): RefineException =>
      badQuery(source, `${quoted(name)} is not shown as it is stored, so it cannot be aggregated`);
    for (const [at, { relation }] of via.entries()) {
      const hops = via.slice(0, at + 1);
      if (relation.toMany && (await remember(this.#hiddenLinks, pathOfHops(hops), () => this.#hidesLinks(hops))))
        throw refusal();
    }
    const holder = this.#holderAt(via);
    const kind = this.#kindAt(via);
    const member = memberOf(holder, within?.[0] ?? field);
    const isId = member === holder.id;
    // No hook masks an id, but one may drop a record from a to-many relation.
    if (!kind || (isId && repeatingHops(operand).length === 0)) return;
    const rows = await this.#rowsAt(via);
    const masked = await remember(this.#masks, pathOfHops(via), () => findMasks(this.call, holder, kind, rows));
    if (masked.some((members) => !members || (!isId && members.includes(member)))) throw refusal();
    // A filter would tell the stored values of a filterable field anyway.
    const isFilterable = isId || member.operators.length > 0;
    if (rows.length > limits.unpagedRows && !isFilterable && this.call.access.privilege === 'client')
      throw pastLimit(
        `${source}: there are too many rows to check ${quoted(name)} against the read hooks. Filter them`,
        'unpagedRows',
        limits,
      );
  }

  /** Whether the hooks of the records that have the last relation take members out of it. They are shown one page. */
  async #hidesLinks(hops: readonly Hop[]): Promise<boolean> {
    const { call } = this;
    const [above, { relation }] = [hops.slice(0, -1), hops.at(-1)!];
    const kind = this.#kindAt(above);
    if (!kind) return false;
    const owner = this.#holderAt(above);
    const { pageSize, answerRows } = owner.limits;
    const rows = (await this.#rowsAt(above)).slice(0, pageSize);
    // The other half is left for what the members include by default.
    const each = Math.ceil(answerRows / 2 / rows.length);
    const shown = await shownRecords(call, owner, kind, rows, [relation], each);
    return [...shown.values()].some(
      ({ plain, hooked }) => lostLinks(call.access, relation, linksIn(call.access, relation, plain), hooked).length > 0,
    );
  }

  #holderAt(via: readonly Hop[]): Resource {
    return via.at(-1)?.relation.target ?? this.query.resource;
  }

  #kindAt(via: readonly Hop[]): ReadKind | undefined {
    const relation = via.at(-1)?.relation;
    if (!relation) return listMaskingKind(this.call, this.query.resource, this.isNested);
    return maskingKind(this.call, relation.target, relation.toMany ? 'list' : 'read');
  }

  /** The whole rows at the end of some hops, up to one more than `limits.unpagedRows`. */
  #rowsAt(via: readonly Hop[]): Promise<readonly Row[]> {
    return remember(this.#rows, pathOfHops(via), async () => {
      const { storage } = this.call;
      const holder = this.#holderAt(via);
      const limit = this.query.resource.limits.unpagedRows + 1;
      let { where } = this.query;
      if (via.length > 0) {
        const groups = [{ name: 'id', field: holder.id!, via }];
        const found = await storage.aggregate({ ...this.query, groups, metrics: [], having: [], sort: [], limit });
        where = idIn(
          holder.id!,
          found.flatMap((row) => (row.groups[0] as Id | null) ?? []),
        );
      }
      return (await storage.find({ ...wholeQueryOf(holder), where, limit })).rows;
    });
  }
}

function memberOf(resource: Resource, field: Field): Member {
  return resource.relations.find(({ foreignKey }) => foreignKey === field) ?? field;
}
