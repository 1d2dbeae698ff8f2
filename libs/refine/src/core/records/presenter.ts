import { pastLimit } from '../../contract/errors.js';
import type { OutputRecord } from '../../contract/hooks.js';
import type { Limits } from '../../contract/limits.js';
import type { Hop, Include, Query, Representation } from '../../contract/query.js';
import type { Field, Member, Relation, Resource } from '../../contract/resource.js';
import type { CallerContext } from '../../contract/rule.js';
import { AnswerSize, sizeOf } from '../../contract/sizes.js';
import type { Id, Row } from '../../contract/values.js';
import { nameFor } from '../../query/resolver.js';
import { COUNT_KEY, countSlotOf } from '../../resource/counts.js';
import { idOf } from '../../resource/ids.js';
import { codeValue, recordOf, referenceOf } from './record.js';
import { serviceValue, wireObject, wireValue } from './present-value.js';

export interface Presentation {
  representation: Representation;
  limits: Limits;
  context: CallerContext;
  /** For each member whose `read` rule depends on the row, the rows that show it. */
  shownOn?: ReadonlyMap<Member, ReadonlySet<Id>>;
  /** The counts that read hooks make smaller than the store's. */
  hookedCounts?: ReadonlyMap<Hop, ReadonlyMap<Id, number>>;
}

/** About the bytes that a row adds to an answer, without its includes. */
export function ownSizeOf({ fields }: Query, row: Row): number {
  let size = 0;
  for (const { property } of fields) size += property.length + sizeOf(row[property]);
  return size;
}

/** Turns the rows of one answer into records. */
export class Presenter {
  #count = 0;
  #size?: AnswerSize;
  /** The rows on the way to the current one, which is how a cycle in a tree is seen. */
  readonly #ancestors: [Query, Row][] = [];

  constructor(private readonly settings: Presentation) {}

  present(query: Query, row: Row, stopAt?: Relation): OutputRecord {
    const { limits } = this.settings;
    if (++this.#count > limits.answerRows)
      throw pastLimit('The answer has too many rows. Limit the includes', 'answerRows', limits);
    // The store has counted each row once, but an answer repeats a record wherever it is included.
    if (query.includes.length > 0 || this.#ancestors.length > 0)
      (this.#size ??= new AnswerSize(limits)).add(ownSizeOf(query, row));
    const record = this.#members(query, row, stopAt);
    const shaped = query.view!.dto ? this.#throughDto(query, row, record) : record;
    if (query.counts) shaped[COUNT_KEY] = this.#counts(query, row);
    return shaped;
  }

  #counts(query: Query, row: Row): Row {
    const counts: Row = {};
    for (const counted of query.counts!) {
      const { relation } = counted;
      if (!this.#shows(query, row, relation)) continue;
      const hooked = this.settings.hookedCounts?.get(counted)?.get(idOf(query.resource, row));
      counts[nameFor(this.settings, relation)] = hooked ?? row[countSlotOf(relation)];
    }
    return counts;
  }

  /** It runs for every value of every answer, so it holds no closure, for which each turn would allocate. */
  #members(query: Query, row: Row, stopAt: Relation | undefined): OutputRecord {
    const { representation, shownOn } = this.settings;
    const asEntity = representation === 'entity';
    const { resource } = query;
    const record: OutputRecord = {};
    for (const member of query.view!.members) {
      if (shownOn && !this.#shows(query, row, member)) continue;
      const name = asEntity && member !== resource.id ? member.property : member.name;
      const value = row[member.property];
      if (member.kind === 'field') {
        if (asEntity) record[name] = serviceValue(member, value);
        else record[name] = member.serialize || member.shape ? shapedValue(resource, row, member) : (value ?? null);
        continue;
      }
      const include = member === stopAt ? undefined : includeOf(query, member);
      const included = include && this.#included(query, row, include);
      if (included || !member.foreignKey) {
        if (include) record[name] = included;
      } else record[name] = asEntity ? referenceOf(member, value) : value === null ? null : { id: value };
    }
    return record;
  }

  #shows({ resource }: Query, row: Row, member: Member): boolean {
    return this.settings.shownOn?.get(member)?.has(idOf(resource, row)) ?? true;
  }

  #included(parent: Query, row: Row, { relation, query, recursive }: Include): unknown {
    const value = row[relation.slot] as Row | Row[] | null | undefined;
    if (!value) return relation.toMany ? [] : null;
    this.#ancestors.push([parent, row]);
    const one = (child: Row): OutputRecord =>
      this.present(query, child, recursive && this.#isAncestor(query, child) ? relation : undefined);
    const result = Array.isArray(value) ? value.map(one) : one(value);
    this.#ancestors.pop();
    return result;
  }

  #isAncestor({ resource }: Query, row: Row): boolean {
    const id = idOf(resource, row);
    return this.#ancestors.some(([query, ancestor]) => query.resource === resource && idOf(resource, ancestor) === id);
  }

  #throughDto(query: Query, row: Row, plain: OutputRecord): OutputRecord {
    const { resource, includes, view } = query;
    const { map, fields, shape } = view!.dto!;
    const presented = new Map<unknown, unknown>();
    const record = this.#sourceOf(query, row, plain, presented, map !== undefined);
    const source = map
      ? (map(record as never, this.settings.context) as Row)
      : { __proto__: shape.type!.prototype as object, ...record };
    const output = {
      ...(resource.id ? { id: plain.id } : {}),
      ...wireObject(fields, source as Row, (value) => presented.get(value)),
    };
    const added = includes
      .filter(({ relation, asked }) => asked && !shape.fields.some(({ name }) => name === relation.name))
      .map(({ relation }) => nameFor(this.settings, relation))
      .filter((name) => name in plain);
    return Object.assign(output, Object.fromEntries(added.map((name) => [name, plain[name]])));
  }

  /**
   * What a DTO is made from: the members that this caller may see, and for a mapping also those that nobody is shown.
   * `presented` learns how each included record is shown, in case the DTO passes it on.
   */
  #sourceOf(
    query: Query,
    row: Row,
    plain: OutputRecord | undefined,
    presented: Map<unknown, unknown>,
    withHidden: boolean,
  ): Row {
    const { resource, view } = query;
    const record: Row = {};
    const hidden = withHidden
      ? resource.fields.filter((field) => field.hidden && !field.read && !field.groups && field.source !== 'transient')
      : [];
    for (const member of [...hidden, ...view!.members]) {
      if (!this.#shows(query, row, member)) continue;
      const value = row[member.property];
      if (member.kind === 'field') {
        record[member === resource.id ? 'id' : member.property] = withHidden
          ? codeValue(member, value)
          : serviceValue(member, value);
        continue;
      }
      const include = includeOf(query, member);
      const children = include && (row[member.slot] as Row | Row[] | null | undefined);
      const outputs = [plain?.[nameFor(this.settings, member)]].flat() as (OutputRecord | undefined)[];
      const sources = [children ?? []].flat().map((child, index) => {
        const source = outputs[index]
          ? this.#sourceOf(include!.query, child, outputs[index], presented, false)
          : { id: idOf(member.target, child) };
        presented.set(source, outputs[index]);
        return source;
      });
      record[member.property] = member.toMany
        ? sources
        : (sources[0] ?? (member.foreignKey ? referenceOf(member, value) : null));
    }
    return record;
  }
}

function includeOf({ includes }: Query, relation: Relation): Include | undefined {
  for (const include of includes) if (include.relation === relation) return include;
  return undefined;
}

function shapedValue(resource: Resource, row: Row, field: Field): unknown {
  return wireValue(field, row[field.property], () => recordOf(resource, row));
}
