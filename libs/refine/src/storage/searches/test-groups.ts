import type { MatchQuery, NumberedTest } from '../../contract/matches.js';
import { mapPaced } from '../../contract/pacing.js';
import type { Condition, Hop, Related } from '../../contract/query.js';
import { groupBy } from '../../contract/values.js';
import { keyOfCondition } from '../../query/condition-key.js';
import { ALWAYS, and } from '../../query/conditions.js';
import { pivotOf } from '../../resource/pivots.js';

type TestGroup = Pick<MatchQuery, 'via' | 'tests'>;

/** A test as the members of an `and`, by their keys. */
interface Conjunction {
  number: number;
  members: Map<string, Condition>;
}

/**
 * Groups the tests that differ only beyond one relation, so that the database follows it once for all of them.
 * A subquery for each would take it longer to plan than to run.
 */
export async function groupTests(tests: readonly NumberedTest[], via: readonly Hop[] = []): Promise<TestGroup[]> {
  const all = (await mapPaced(tests, conjunctionsOf)).flat();
  const uses = new Map<string, number>();
  for (const { members } of all) for (const key of members.keys()) uses.set(key, (uses.get(key) ?? 0) + 1);
  const splits = await mapPaced(all, (test) => splitOf(test, uses, via.at(-1)));

  const groups: TestGroup[] = [];
  const rest: Conjunction[] = [];
  for (const alike of groupBy(splits, ({ key }) => key).values()) {
    const { step, others } = alike[0]!;
    if (!step || alike.length === 1) {
      rest.push(...alike.map(({ test }) => test));
      continue;
    }
    const inner = alike.map((split) => ({ number: split.test.number, condition: split.step!.condition }));
    groups.push(...(await groupTests(inner, [...narrowed(via, others), { relation: step.relation, where: ALWAYS }])));
  }
  return rest.length > 0 ? [groupOf(rest, via), ...groups] : groups;
}

/** A row passes an `or` by any of its members, so each is a test of the same number. */
function conjunctionsOf({ number, condition }: NumberedTest): Conjunction[] {
  return (condition.kind === 'or' ? condition.conditions : [condition]).map((one) => {
    const members = one.kind === 'and' ? one.conditions : [one];
    return { number, members: new Map(members.map((member) => [keyOfCondition(member), member])) };
  });
}

interface Split {
  test: Conjunction;
  /** The member through a relation that the fewest other tests have. */
  step?: Related;
  others: Condition[];
  /** The same for tests that differ only inside `step`. */
  key?: string;
}

function splitOf(test: Conjunction, uses: ReadonlyMap<string, number>, last: Hop | undefined): Split {
  // A condition on the link belongs to the hop that came by it.
  const links = last && pivotOf(last.relation)?.links;
  const members = [...test.members].toSorted(([one], [other]) => uses.get(one)! - uses.get(other)!);
  const step = members
    .map(([, member]) => member)
    .find((one) => one.kind === 'related' && !one.count && one.relation !== links);
  if (step?.kind !== 'related') return { test, others: [] };
  const others = members.filter(([, member]) => member !== step);
  const key = [step.relation.property, ...others.map(([text]) => text)].join();
  return { test, step, others: others.map(([, member]) => member), key };
}

/** What all the tests demand is demanded once, of the last hop. */
function groupOf(tests: readonly Conjunction[], via: readonly Hop[]): TestGroup {
  const isCommon = (key: string): boolean => via.length > 0 && tests.every(({ members }) => members.has(key));
  const common = new Map([...tests[0]!.members].filter(([key]) => isCommon(key)));
  return {
    via: narrowed(via, [...common.values()]),
    tests: tests.map(({ number, members }) => ({
      number,
      condition: and(...[...members].flatMap(([key, member]) => (common.has(key) ? [] : member))),
    })),
  };
}

function narrowed(via: readonly Hop[], conditions: readonly Condition[]): Hop[] {
  return via.map((hop, at) => (at === via.length - 1 ? { ...hop, where: and(hop.where, ...conditions) } : hop));
}
