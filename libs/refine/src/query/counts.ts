import { badQuery, quoted } from '../contract/errors.js';
import type { Condition, Hop, Query, ReachedOperand } from '../contract/query.js';
import type { Member, Relation, Resource } from '../contract/resource.js';
import { suggest } from '../contract/suggest.js';
import type { Row } from '../contract/values.js';
import { COUNT_KEY, isCountable, isCountQueryable, RELATED_COUNT } from '../resource/counts.js';
import { and } from './conditions.js';
import { type ResolvedPath, resolvePath } from './paths.js';
import { membersFor, type Resolver } from './resolver.js';

const SUFFIX = `.${COUNT_KEY}`;

/** Like `resolvePath`, but the path may end in `_count`. The counted relation is then the last of `relations`. */
export function resolvePathOrCount(
  resolver: Resolver,
  start: Resource,
  dotted: string,
  use: 'filter' | 'sort',
  source: string,
  entry?: Relation,
): ResolvedPath {
  const plainly = (path: string): ResolvedPath => resolvePath(resolver, start, path, use, source, entry);
  if (!dotted.endsWith(SUFFIX)) return plainly(dotted);
  const names = dotted.split('.');
  const way = names.length > 2 ? plainly(names.slice(0, -2).join('.')) : undefined;
  const owner = way ? way.end?.target : start;
  const counted = owner && countableNamed(resolver, owner, names.at(-2)!, way?.end ?? entry, source);
  if (!counted) return plainly(dotted);
  if (resolver.isClient && !isCountQueryable(counted, !way && !entry))
    throw badQuery(source, `read hooks may hide some of ${quoted(counted.name)}, and it is not filterable`);
  const relations = way ? [...way.relations, way.end!, counted] : [counted];
  resolver.check(relations.length, 'relationDepth', `${source}: the path goes through too many relations`);
  const members = [...(way?.members ?? []), counted];
  return {
    relations,
    members,
    operand: { field: RELATED_COUNT },
    typed: RELATED_COUNT,
    operators: RELATED_COUNT.operators,
  };
}

/** Nothing if the name is something else that the viewer sees, such as a JSON field with a key `_count`. */
function countableNamed(
  resolver: Resolver,
  resource: Resource,
  name: string,
  via: Relation | undefined,
  source: string,
): Relation | undefined {
  const members = membersFor(resolver.viewer, resource);
  const mayCount = (member: Member | undefined): member is Relation =>
    member?.kind === 'relation' &&
    isCountable(member) &&
    (!resolver.isClient || (member.includable && member.reachable && sees(member) === true));
  const sees = (member: Member): boolean | 'row' => via?.reachable !== false && resolver.sees(resource, member, via);
  const member = members.get(name);
  const isOther = member && (!resolver.isClient || sees(member));
  if (mayCount(member)) return member;
  if (isOther) return undefined;
  const choices = [...members].flatMap(([choice, other]) => (mayCount(other) ? choice : []));
  throw badQuery(source, `there is no relation ${quoted(name)} to count.${suggest(name, choices)}`);
}

/** The relations whose counts a condition tests, or some operands are. */
export function countedIn(
  where: Condition,
  operands: readonly ReachedOperand[] = [],
  found: Relation[] = [],
): Relation[] {
  for (const { field, via } of operands) if (field === RELATED_COUNT) found.push(via.at(-1)!.relation);
  if (where.kind === 'comparison') return found;
  if (where.kind === 'related' && where.count) found.push(where.relation);
  for (const inner of 'conditions' in where ? where.conditions : [where.condition]) countedIn(inner, [], found);
  return found;
}

/**
 * For the conditions that decide who may see a row. Live events could not tell when a write moves a row across such a
 * count, so a subscriber would keep what they have lost.
 */
export function refusingCounts(condition: Condition): Condition {
  const [counted] = countedIn(condition);
  if (!counted) return condition;
  throw badQuery('where', `${counted.property}${SUFFIX} cannot decide who sees a row. Use some, none or every`);
}

/** A condition without those of its parts that count, which leaves every access rule in it. */
export function withoutCounts(where: Condition): Condition {
  return and(...(where.kind === 'and' ? where.conditions : [where]).filter((part) => countedIn(part).length === 0));
}

/** Whether some level of an answer shows a count. */
export function showsCounts({ counts, includes }: Query): boolean {
  if (counts) return true;
  for (const { query } of includes) if (showsCounts(query)) return true;
  return false;
}

/** A count at one level of an answer. */
export interface ShownCount {
  counted: Hop;
  rows: readonly Row[];
  /** The include that the rows have come by. */
  via?: Relation;
}

export function shownCounts({ counts = [], includes }: Query, rows: readonly Row[], via?: Relation): ShownCount[] {
  if (rows.length === 0) return [];
  const below = includes.flatMap(({ relation, query }) => {
    const children = rows.flatMap<Row>((row) => (row[relation.slot] as Row | Row[] | null) ?? []);
    return shownCounts(query, [...new Set(children)], relation);
  });
  return [...counts.map((counted) => ({ counted, rows, via })), ...below];
}
