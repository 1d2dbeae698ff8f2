import type { InRequest, MatchQuery, NumberedTest } from '../../contract/matches.js';
import { mapPaced } from '../../contract/pacing.js';
import type { Condition } from '../../contract/query.js';
import type { Resource } from '../../contract/resource.js';
import { groupBy, type Id, remember } from '../../contract/values.js';
import { keyOfCondition } from '../../query/condition-key.js';
import { ALWAYS } from '../../query/conditions.js';
import type { Storage } from '../storage.js';
import { groupTests } from './test-groups.js';

/** Asks which of some rows meet a condition. */
export interface Search {
  readonly resource: Resource;
  /** Without a `limit` the database looks at each of these. */
  readonly among: Condition;
  readonly where: Condition;
  readonly limit?: number;
}

export interface PlacedSearch extends Search {
  readonly inRequest: InRequest;
  /** The same for searches of the same rows, with the same limit and under the same filters of the ORM. */
  readonly rowsKey: string;
}

/** The ids of the rows that have passed each test, by its number. */
type Passed = ReadonlyMap<number, ReadonlySet<Id>>;
type Answer = (passed: Passed) => ReadonlySet<Id>;

/**
 * Answers many searches of one resource with one call of its store. The database makes every comparison and follows
 * every relation, as only it knows how. Only the `and`, `or` and `not` around those are worked out here.
 */
export async function findEach(storage: Storage, searches: readonly PlacedSearch[]): Promise<(readonly Id[])[]> {
  const queries: MatchQuery[] = [];
  const answers = new Map<Search, Answer>();
  let count = 0;
  for (const alike of groupBy(searches, ({ rowsKey }) => rowsKey).values()) {
    const { among, limit, inRequest } = alike[0]!;
    const tests = new Map<string, NumberedTest>();
    const numberOf = (condition: Condition): number =>
      remember(tests, keyOfCondition(condition), () => ({ number: count++, condition })).number;
    await mapPaced(alike, (search) =>
      answers.set(search, limit === undefined ? answerOf(search.where, numberOf) : passersOf(numberOf(search.where))),
    );
    const groups =
      limit === undefined ? await groupTests([...tests.values()]) : [{ via: [], tests: [...tests.values()] }];
    queries.push(...groups.map((group) => ({ ...group, among, limit, inRequest })));
  }

  const passed = new Map<number, Set<Id>>();
  await mapPaced(await storage.findMatches(searches[0]!.resource, queries), ({ ids, numbers }) => {
    for (const number of numbers) for (const id of ids) remember(passed, number, () => new Set()).add(id);
  });
  return mapPaced(searches, (search) => [...answers.get(search)!(passed)]);
}

function answerOf(condition: Condition, numberOf: (test: Condition) => number): Answer {
  if (condition.kind === 'not') {
    const [all, inner] = [answerOf(ALWAYS, numberOf), answerOf(condition.condition, numberOf)];
    return (passed) => {
      const met = inner(passed);
      return new Set([...all(passed)].filter((id) => !met.has(id)));
    };
  }
  if (!('conditions' in condition) || condition.conditions.length === 0) return passersOf(numberOf(condition));
  const members = condition.conditions.map((member) => answerOf(member, numberOf));
  return (passed) => {
    const sets = members.map((member) => member(passed)).toSorted((one, other) => one.size - other.size);
    if (condition.kind === 'or') return new Set(sets.flatMap((ids) => [...ids]));
    return new Set([...sets[0]!].filter((id) => sets.every((ids) => ids.has(id))));
  };
}

function passersOf(number: number): Answer {
  return (passed) => passed.get(number) ?? new Set();
}
