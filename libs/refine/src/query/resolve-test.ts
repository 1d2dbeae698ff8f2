import { badQuery, quoted, type RefineException } from '../contract/errors.js';
import { jsonTypeOf } from '../contract/json-number.js';
import { LIST_OPERATORS, type Operator, OPERATORS } from '../contract/operators.js';
import type { FieldTest } from '../contract/query-input.js';
import type { Condition, Operand, Test } from '../contract/query.js';
import type { Relation, Resource } from '../contract/resource.js';
import { listChoices, suggest } from '../contract/suggest.js';
import { Invalid } from '../resource/convert.js';
import { RELATED_COUNT } from '../resource/counts.js';
import { boundsOfDay, isDay } from '../resource/dates.js';
import { ALWAYS, and, compare, counting, NEVER, not, oneOf, or, related } from './conditions.js';
import { resolvePathOrCount } from './counts.js';
import { patternFault, textValue, typedValue, untypedValues } from './filter-values.js';
import type { ResolvedPath } from './paths.js';
import type { Resolver } from './resolver.js';

type Positive = Exclude<Test, 'fulltext'> | 'ina';

// prettier-ignore
const POSITIVES: Partial<Record<Operator, Positive>> = {
  eq: 'eq', eqs: 'eq', in: 'in', ina: 'ina', null: 'null', match: 'match', ieq: 'ieq',
  lt: 'lt', lte: 'lte', gt: 'gt', gte: 'gte', between: 'between',
  contains: 'icontains', containsi: 'icontains', startswith: 'istartswith', endswith: 'iendswith',
  containss: 'contains', startswiths: 'startswith', endswiths: 'endswith',
};

const NULL_FLAGS = new Map<unknown, boolean>([
  [false, false],
  ['false', false],
  ['0', false],
  [0, false],
  [true, true],
  ['true', true],
  ['1', true],
  [1, true],
  ['', true],
  [null, true],
  [undefined, true],
]);

/** One field, one operator and one value, as a condition. Nothing, for a filter control that was cleared. */
export function resolveTest(
  resolver: Resolver,
  resource: Resource,
  input: FieldTest,
  entry?: Relation,
): Condition | undefined {
  resolver.countCondition();
  const path = resolvePathOrCount(resolver, resource, input.field, 'filter', input.source, entry);
  const operator = input.operator as Operator;
  if (!isAllowed(path, operator)) {
    // A real operator is no typo, and its nearest spelling may mean the opposite.
    const problem = OPERATORS.includes(operator)
      ? `the operator "${operator}" is not allowed on ${quoted(input.field)}.${listChoices(path.operators)}`
      : `there is no operator ${quoted(operator)}.${suggest(operator, path.operators)}`;
    throw badQuery(input.source, problem);
  }
  const negated = !(operator in POSITIVES);
  const base = (negated ? ({ ne: 'eq', nes: 'eq' }[operator as string] ?? operator.slice(1)) : operator) as Operator;
  const test = base === 'contains' && resolver.viewer.caseSensitiveContains ? 'contains' : POSITIVES[base]!;
  if (input.clearable && test !== 'null' && isCleared(input.value)) return undefined;
  const condition = new TestBuilder(resolver, path, input).build(test, LIST_OPERATORS.has(operator));
  return negated ? not(condition) : condition;
}

/** A path through a to-many relation has several values, so "holds all of" applies wherever `in` does. */
function isAllowed({ operators, relations }: ResolvedPath, operator: Operator): boolean {
  if (operators.includes(operator)) return true;
  return (
    (operator === 'ina' || operator === 'nina') && operators.includes('in') && relations.some(({ toMany }) => toMany)
  );
}

function isCleared(value: unknown): boolean {
  return value === '' || value === undefined || (Array.isArray(value) && value.every((item) => item === ''));
}

/** Builds the positive form of a test. */
class TestBuilder {
  readonly #operand: Operand;
  /** The relations on the way to the value. */
  readonly #hops: readonly Relation[];
  /** The relation whose number of rows is the value. */
  readonly #counted?: Relation;

  constructor(
    private readonly resolver: Resolver,
    private readonly path: ResolvedPath,
    private readonly input: FieldTest,
  ) {
    this.#operand = path.operand ?? { field: path.end!.target.id };
    this.#counted = this.#operand.field === RELATED_COUNT ? path.relations.at(-1) : undefined;
    this.#hops = this.#counted ? path.relations.slice(0, -1) : path.relations;
  }

  build(test: Positive, takesList: boolean): Condition {
    const { value, source, operator } = this.input;
    if (test === 'null') return this.#flaggedNull();
    if (!takesList && Array.isArray(value))
      throw badQuery(source, `"${operator}" on ${quoted(this.input.field)} takes one value. Use "in" for a list`);
    const values: unknown[] = Array.isArray(value) ? value : [value];
    this.resolver.check(values.length, 'listValues', `${source}: the list has too many values`);
    switch (test) {
      case 'eq':
      case 'in':
        return this.#equalsAny(values);
      case 'ina':
        // Each value is a search of its own in the database.
        for (let extra = 1; extra < values.length; extra++) this.resolver.countCondition();
        return and(...values.map((item) => this.#equalsAny([item])));
      case 'between':
        return this.#between(values);
      case 'lt':
      case 'lte':
      case 'gt':
      case 'gte':
        return this.#ordered(test, value);
      default:
        return this.#textual(test, value);
    }
  }

  #flaggedNull(): Condition {
    const flag = NULL_FLAGS.get(this.input.value);
    if (flag === undefined) throw this.#refusal(new Invalid('must be true or false'), this.input.value);
    const { field, within, path } = this.#operand;
    const direct = this.path.operand && this.path.members.length === 1 && !within && !path?.length;
    if (this.input.literal === 'strict' && direct && !field.nullable)
      throw badQuery(this.input.source, `${quoted(this.input.field)} is never null`);
    return flag ? this.#isNull() : not(this.#isNull());
  }

  /** Through a to-one relation that is not there, every value is null. */
  #isNull(): Condition {
    const { operand, end } = this.path;
    const own = operand ? compare(operand, 'null') : not(related(end!, ALWAYS));
    return this.#hops.reduceRight<Condition>(
      (inner, relation) => (relation.toMany ? related(relation, inner) : not(related(relation, not(inner)))),
      this.#counted ? NEVER : own,
    );
  }

  #equalsAny(values: unknown[]): Condition {
    const days = values.map((value) => this.#dayOf(value)).filter((bounds) => bounds !== undefined);
    const exact = values.filter((value) => value !== null && !this.#isDay(value)).flatMap((value) => this.#read(value));
    const present = or(
      oneOf(this.#operand, [...new Set(exact)]),
      ...days.map((bounds) => compare(this.#operand, 'between', bounds)),
    );
    return or(this.#reach(present), values.includes(null) ? this.#isNull() : NEVER);
  }

  #between(values: unknown[]): Condition {
    if (values.length !== 2)
      throw badQuery(this.input.source, `"${this.input.operator}" takes two values, such as 1,5`);
    const [low, high] = values.map((value) => (value === '' && this.input.clearable ? null : value));
    if (low === null && high === null) return ALWAYS;
    if (low === null || high === null) return low === null ? this.#ordered('lte', high) : this.#ordered('gte', low);
    const bounds = [this.#bound(low, 0), this.#bound(high, 1)];
    if (bounds.includes(undefined)) return NEVER;
    if (jsonTypeOf(bounds[0]) !== jsonTypeOf(bounds[1]))
      throw badQuery(this.input.source, 'the two bounds must be of one type');
    return this.#reach(compare(this.#operand, 'between', bounds));
  }

  #ordered(test: 'lt' | 'lte' | 'gt' | 'gte', value: unknown): Condition {
    const bound = this.#bound(value, test === 'lt' || test === 'gte' ? 0 : 1);
    return bound === undefined ? NEVER : this.#reach(compare(this.#operand, test, bound));
  }

  #textual(test: Test, value: unknown): Condition {
    const text = textValue(value, this.input.literal);
    const fault = text instanceof Invalid ? text : test === 'match' ? patternFault(text) : undefined;
    if (fault && this.resolver.lenient) return NEVER;
    if (fault) throw this.#refusal(fault, value);
    return this.#reach(compare(this.#operand, test, text));
  }

  #bound(value: unknown, end: 0 | 1): unknown {
    return this.#dayOf(value)?.[end] ?? this.#read(value)[0];
  }

  #isDay(value: unknown): value is string {
    return this.path.typed?.type === 'timestamp' && typeof value === 'string' && isDay(value);
  }

  #dayOf(value: unknown): [string, string] | undefined {
    return this.#isDay(value) ? boundsOfDay(value, this.resolver.timeZone) : undefined;
  }

  #read(value: unknown): unknown[] {
    const { typed } = this.path;
    const { literal } = this.input;
    const opaque = typed?.type === 'json' && this.resolver.viewer.representation === 'wire';
    const scalars = !typed || opaque ? untypedValues(value, opaque ? undefined : literal) : undefined;
    const read =
      scalars ??
      (value === null || value === undefined ? new Invalid('needs a value') : typedValue(typed!, value, literal));
    if (!(read instanceof Invalid)) return scalars ? (read as unknown[]) : [read];
    if (this.resolver.lenient) return [];
    throw this.#refusal(read, value);
  }

  #reach(condition: Condition): Condition {
    const { operand, end } = this.path;
    let own = operand ? condition : related(end!, condition);
    if (this.#counted && condition.kind === 'comparison') own = counting(this.#counted, ALWAYS, condition);
    return this.#hops.reduceRight((inner, relation) => related(relation, inner), own);
  }

  #refusal({ reason }: Invalid, value: unknown): RefineException {
    return badQuery(this.input.source, `${quoted(this.input.field)} ${reason}, not ${quoted(value)}`);
  }
}
