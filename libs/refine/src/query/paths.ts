import { badQuery, quoted } from '../contract/errors.js';
import { type Operator, RANGE_OPERATORS } from '../contract/operators.js';
import type { Operand } from '../contract/query.js';
import type { Field, Member, Relation, Resource } from '../contract/resource.js';
import { suggest } from '../contract/suggest.js';
import { isStorable } from '../resource/convert.js';
import { COUNT_KEY } from '../resource/counts.js';
import { allowedOperators, possibleOperators } from '../resource/field.js';
import { membersFor, type Resolver } from './resolver.js';

/** `read` needs only that the caller may see the value. */
export type Use = 'filter' | 'sort' | 'read';

/** Where a dotted name leads. */
export interface ResolvedPath {
  /** The relations on the way. A last hop that only reads the foreign key is not among them. */
  relations: Relation[];
  /** Absent when the path ends on a relation whose key the row does not hold. */
  operand?: Operand;
  /** The relation that the path ends on, if it does. */
  end?: Relation;
  /** What gives values their type. Absent inside JSON that nothing describes. */
  typed?: Field;
  operators: readonly Operator[];
  /** Every field and relation that was named. */
  members: Member[];
}

const RANGES: ReadonlySet<string> = new Set(RANGE_OPERATORS);
const ADJECTIVES = { filter: 'filterable', sort: 'sortable', read: 'stored' };

export function resolvePath(
  resolver: Resolver,
  start: Resource,
  dotted: string,
  use: Use,
  source: string,
  entry?: Relation,
): ResolvedPath {
  const names = dotted.split('.');
  const relations: Relation[] = [];
  const members: Member[] = [];
  let resource = start;
  for (const [index, name] of names.entries()) {
    const via = relations.at(-1) ?? entry;
    const member = memberNamed(resolver, resource, name, via, use, source);
    const rest = names.slice(index + 1);
    members.push(member);
    if (member.kind === 'field') {
      const last = relations.at(-1);
      if (!last?.foreignKey || member.property !== resource.id!.property || rest.length > 0) {
        return { relations, members, ...intoField(resolver, member, rest, use, source) };
      }
      // The key belongs to the row that holds it, so the target need not be read.
      relations.pop();
      return {
        relations,
        members,
        operand: { field: last.foreignKey },
        typed: last.foreignKey,
        operators: operatorsOf(resolver, last),
      };
    }
    if (rest.length === 0) {
      const operand = member.foreignKey && { field: member.foreignKey };
      return {
        relations,
        members,
        operand,
        end: member,
        typed: member.target.id,
        operators: operatorsOf(resolver, member),
      };
    }
    relations.push(member);
    resolver.check(relations.length, 'relationDepth', `${source}: the path goes through too many relations`);
    resource = member.target;
  }
  throw new Error('A path has at least one name');
}

function memberNamed(
  resolver: Resolver,
  resource: Resource,
  name: string,
  via: Relation | undefined,
  use: Use,
  source: string,
): Member {
  const members = membersFor(resolver.viewer, resource);
  const member = members.get(name);
  if (!resolver.isClient) {
    if (member && (member.kind === 'relation' || member.source === 'stored')) return member;
    throw badQuery(
      source,
      `${resource.className} has no stored property ${quoted(name)}.${suggest(name, members.keys())}`,
    );
  }
  const sees = (member: Member): boolean | 'row' =>
    (via?.reachable !== false || member === resource.id) && resolver.sees(resource, member, via);
  const usable = (member: Member): boolean => sees(member) === true && allows(member, use);
  if (member && usable(member)) return member;
  if (name === COUNT_KEY && !(member && sees(member))) throw misplacedCount(source);
  if (use === 'read' && member?.kind === 'relation' && sees(member))
    throw badQuery(source, `${quoted(name)} is a relation. For a metric of its fields, aggregate its own resource`);
  const choices = suggest(
    name,
    [...members].filter(([, other]) => usable(other)).map(([choice]) => choice),
  );
  throw badQuery(
    source,
    member && sees(member)
      ? `${quoted(name)} is not ${ADJECTIVES[use]}.${choices}`
      : `there is no field ${quoted(name)}.${choices}`,
  );
}

function misplacedCount(source: string): Error {
  return badQuery(
    source,
    `there is no field ${quoted(COUNT_KEY)} here. It follows a to-many relation, as in comments._count, in a filter or in the sort, fields or include of a list`,
  );
}

function allows(member: Member, use: Use): boolean {
  if (use === 'read') return member.kind === 'field' && member.source === 'stored';
  if (use === 'filter' ? member.operators.length > 0 : member.sortable) return true;
  return (
    member.kind === 'field' && member.type === 'embedded' && member.shape!.fields.some((inner) => allows(inner, use))
  );
}

function operatorsOf(resolver: Resolver, member: Member): readonly Operator[] {
  if (resolver.isClient) return member.operators;
  return member.kind === 'field'
    ? possibleOperators(member)
    : possibleOperators({ type: member.target.id.type, array: member.toMany });
}

/** Follows the rest of a path into embedded and JSON fields. Opening one of those opens all that is inside it. */
function intoField(
  resolver: Resolver,
  outermost: Field,
  names: string[],
  use: Use,
  source: string,
): Pick<ResolvedPath, 'operand' | 'typed' | 'operators'> {
  const within: Field[] = [];
  const isOpen = (field: Field): boolean =>
    !resolver.isClient || use === 'read' || (use === 'filter' ? field.operators.length > 0 : field.sortable);
  let field = outermost;
  let index = 0;
  for (; field.type === 'embedded' && index < names.length; index++) {
    within.push(field);
    const open = within.some(isOpen);
    field = innerField(
      resolver,
      field,
      names[index]!,
      source,
      (inner) => inner.source === 'stored' && (open || allows(inner, use)),
    )!;
  }
  const own = operatorsOf(resolver, field);
  const operators =
    own.length > 0 || within.length === 0
      ? own
      : allowedOperators(source, possibleOperators(field), within.some(isOpen));
  const operand = within.length > 0 ? { field, within } : { field };
  const path = names.slice(index);
  if (field.type !== 'json' || field.toEntity) {
    if (path.length > 0) throw badQuery(source, `${quoted(field.name)} has no fields inside it`);
    return { operand, typed: field, operators };
  }
  resolver.check(path.length, 'bodyDepth', `${source}: the path is too long`);
  let typed: Field | undefined = field;
  const keys = path.map((key) => {
    if (!key || !isStorable(key)) throw badQuery(source, `${quoted(key)} cannot be a key`);
    if (typed && typed.type !== 'json') throw badQuery(source, `${quoted(typed.name)} has no fields inside it`);
    typed = typed?.shape && innerField(resolver, typed, key, source, () => true);
    return typed?.property ?? key;
  });
  // JSON keeps these as strings, whose order is not that of their numbers.
  const unordered = typed?.type === 'decimal' || typed?.type === 'bigint';
  if (unordered && use === 'sort') throw badQuery(source, `${quoted(typed!.name)} is kept as text, and has no order`);
  return {
    operand: { ...operand, path: keys },
    typed: typed?.type === 'json' ? undefined : typed,
    operators: unordered ? operators.filter((operator) => !RANGES.has(operator)) : operators,
  };
}

function innerField(
  resolver: Resolver,
  parent: Field,
  name: string,
  source: string,
  usable: (field: Field) => boolean,
): Field | undefined {
  const { fields, open } = parent.shape!;
  const choices = fields.filter((field) => usable(field) && (!resolver.isClient || !(field.hidden || field.writeOnly)));
  const field = choices.find((choice) => resolver.nameOf(choice) === name);
  if (field || open) return field;
  throw badQuery(
    source,
    `there is no field ${quoted(name)} in ${parent.name}.${suggest(
      name,
      choices.map((choice) => resolver.nameOf(choice)),
    )}`,
  );
}
