import { badQuery, quoted } from '../contract/errors.js';
import type { Condition, Query, ReachedOperand } from '../contract/query.js';
import type { Relation, Resource } from '../contract/resource.js';
import type { Row } from '../contract/values.js';
import { COUNT_KEY, isCountable, isCountQueryable, RELATED_COUNT } from '../resource/counts.js';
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
  const counted = owner && countableNamed(resolver, owner, names.at(-2)!, way?.end ?? entry);
  // What cannot be counted is refused as any other wrong name is, which does not tell whether it exists.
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

function countableNamed(resolver: Resolver, resource: Resource, name: string, via?: Relation): Relation | undefined {
  const member = membersFor(resolver.viewer, resource).get(name);
  if (member?.kind !== 'relation' || !isCountable(member)) return undefined;
  if (!resolver.isClient) return member;
  const isOpen = member.includable && member.reachable && via?.reachable !== false;
  return isOpen && resolver.sees(resource, member, via) === true ? member : undefined;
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
  throw new Error(`${counted.property}${SUFFIX} cannot decide who sees a row. Use some, none or every`);
}

/** Whether some level of an answer shows a count. */
export function showsCounts({ counts, includes }: Query): boolean {
  if (counts) return true;
  for (const { query } of includes) if (showsCounts(query)) return true;
  return false;
}

/** For each relation whose count an answer shows, at any level, the rows that show it and those that it counts. */
export function shownCounts(root: Query, rows: readonly Row[]): Map<Relation, { where: Condition; rows: Set<Row> }> {
  const found = new Map<Relation, { where: Condition; rows: Set<Row> }>();
  const visit = ({ counts = [], includes }: Query, level: readonly Row[]): void => {
    if (level.length === 0) return;
    for (const { relation, where } of counts)
      found.set(relation, { where, rows: new Set([...(found.get(relation)?.rows ?? []), ...level]) });
    for (const { relation, query } of includes)
      visit(query, [...new Set(level.flatMap<Row>((row) => (row[relation.slot] as Row | Row[] | null) ?? []))]);
  };
  visit(root, rows);
  return found;
}
