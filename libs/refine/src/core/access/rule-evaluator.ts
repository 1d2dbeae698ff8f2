import { isKnown, isOutage } from '../../contract/errors.js';
import { logFailure } from '../../contract/log.js';
import type { Condition } from '../../contract/query.js';
import type { Resource } from '../../contract/resource.js';
import type { CallerContext, Rule, RuleContext } from '../../contract/rule.js';
import { type Id, remember, type Row } from '../../contract/values.js';
import type { Where } from '../../contract/where.js';
import { ALWAYS, and, idIn, narrowRelations, NEVER, or } from '../../query/conditions.js';
import { undeletedThrough } from '../../query/links.js';
import { idQueryOf } from '../../query/selection.js';
import { conditionOf } from '../../query/where.js';
import { recordOf } from '../records/record.js';
import { idOf } from '../../resource/ids.js';
import { hasOwnStore } from '../../resource/plain-field.js';
import { explainFailure } from '../../storage/failures.js';
import { matcherOf } from '../../storage/memory/conditions.js';
import type { Storage } from '../../storage/storage.js';
import type { Tracer } from '../tracer.js';
import { anyone, ask, ON_RULE_ERROR, signedIn } from './rules.js';

/** The rows that a rule allows. `refused` is a plain no, and `record` means that it must see each record to tell. */
export type Verdict = Condition | 'refused' | 'record';

/** The app's code refuses by failing. Unless it meant to, by throwing a refusal, the log says why. */
export function reportFailure(subject: string, error: unknown): void {
  // An outage says nothing of the caller's rights, and `unauthorized` would sign the caller out.
  const explained = explainFailure(error, false);
  if (isOutage(explained)) throw explained;
  if (!isKnown(error)) logFailure(`${subject} failed, and so refuses`, error);
}

/** A condition from the app's own code. A row in the trash grants nothing. */
export function ownCondition(resource: Resource, where: Where): Condition {
  return narrowRelations(conditionOf(resource, where), undeletedThrough);
}

/** Applies rules for one caller. Each is asked once, unless it looks at the record. */
export class RuleEvaluator {
  #verdicts?: Map<Resource, Map<Rule, Promise<Verdict>>>;

  constructor(
    private readonly storage: Storage,
    readonly context: CallerContext,
    /** The system passes every rule. */
    readonly system: boolean,
    private readonly tracer?: Tracer,
  ) {}

  verdict(resource: Resource, rule: Rule): Verdict | Promise<Verdict> {
    if (this.system || rule === anyone || (rule === signedIn && this.context.user)) return ALWAYS;
    const verdicts = remember(
      (this.#verdicts ??= new Map<Resource, Map<Rule, Promise<Verdict>>>()),
      resource,
      () => new Map<Rule, Promise<Verdict>>(),
    );
    return remember(verdicts, rule, () => this.#ask(resource, rule, undefined));
  }

  /** The ids of those rows that a rule allows, in at most one statement. The rows must be whole. */
  async permitted(resource: Resource, rule: Rule, rows: readonly Row[]): Promise<Set<Id>> {
    const verdict = await this.verdict(resource, rule);
    const ids = rows.map((row) => idOf(resource, row));
    if (verdict === ALWAYS) return new Set(ids);
    if (verdict !== 'record')
      return verdict === 'refused' ? new Set() : this.matching(resource, and(idIn(resource.id!, ids), verdict), rows);
    const allowed: Id[] = [];
    const conditional: Condition[] = [];
    for (const [index, row] of rows.entries()) {
      const own = await this.#ask(resource, rule, row);
      if (own === ALWAYS) allowed.push(ids[index]!);
      else if (typeof own !== 'string') conditional.push(and(idIn(resource.id!, [ids[index]!]), own));
    }
    return new Set([...allowed, ...(await this.matching(resource, or(...conditional), rows))]);
  }

  /** The app's own store is not asked about rows that are at hand, which it may not hold yet. */
  async matching(resource: Resource, where: Condition, atHand?: readonly Row[]): Promise<Set<Id>> {
    const { rows } =
      atHand && hasOwnStore(resource)
        ? { rows: atHand.filter(matcherOf(where)) }
        : await this.storage.find({ ...idQueryOf(resource), where });
    return new Set(rows.map((row) => idOf(resource, row)));
  }

  async #ask(resource: Resource, rule: Rule, row: Row | undefined): Promise<Verdict> {
    let wantedRecord = false;
    let record: Row | undefined;
    const report = (error: unknown): void => {
      if (!wantedRecord) reportFailure(`A rule of ${resource.className}`, error);
    };
    const context = {
      get record(): Row | undefined {
        wantedRecord = !row;
        return (record ??= row && recordOf(resource, row));
      },
      [ON_RULE_ERROR]: report,
      ...this.context,
    };
    const run = (): Promise<boolean | Where> => ask(rule, context as unknown as RuleContext);
    const outcome = await (this.tracer?.rule(resource, rule, run) ?? run());
    if (wantedRecord) return 'record';
    if (typeof outcome === 'boolean') return outcome ? ALWAYS : 'refused';
    try {
      return ownCondition(resource, outcome);
    } catch (error) {
      // A wrong name in a condition reads as a caller's mistake, but here it is the app's.
      report(new Error((error as Error).message));
      return 'refused';
    }
  }
}

/** A verdict where there is no record to show. */
export function rowsOf(verdict: Verdict): Condition {
  return typeof verdict === 'string' ? NEVER : verdict;
}
