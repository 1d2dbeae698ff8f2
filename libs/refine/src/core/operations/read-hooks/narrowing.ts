import { refusingCounts } from '../../../query/counts.js';
import type { Narrowing } from '../../access/access.js';
import { reportFailure } from '../../access/rule-evaluator.js';
import { Restriction } from '../../access/restrict.js';
import type { FilterInput } from '../../../contract/query-input.js';
import type { Condition } from '../../../contract/query.js';
import type { Resource } from '../../../contract/resource.js';
import { groupBy, type Id, remember } from '../../../contract/values.js';
import type { Where } from '../../../contract/where.js';
import { keyOfCondition } from '../../../query/condition-key.js';
import { ALWAYS, and, idIn, NEVER, or } from '../../../query/conditions.js';
import { resolveFilters } from '../../../query/resolve-filter.js';
import { AUTHOR, Resolver } from '../../../query/resolver.js';
import { filterOf } from '../../../query/where.js';
import type { CallContext } from '../call-context.js';
import { asHook, contextOf, located } from '../hooks.js';
import { hooksHold, unlessRunning } from './run.js';

type BeforeHook = 'beforeRead' | 'beforeList';

/** Stops a `beforeRead` that looks at `id` where there is none, before it can act on `undefined`. */
class NoId extends Error {}

/** What `beforeRead` and `beforeList` hide from one caller. Each runs once, unless it looks at `id`. */
export class HookNarrowing implements Narrowing {
  readonly #lists = new Map<Resource, Promise<Condition>>();
  readonly #reads = new Map<Resource, Map<Id | undefined, Promise<Condition | 'id'>>>();

  constructor(private readonly call: CallContext) {}

  /** Runs the hook for a read of the resource itself, which fails with whatever the hook throws. */
  async own(resource: Resource, hook: BeforeHook, resolver: Resolver, id?: Id): Promise<Condition> {
    const condition = await this.#run(resource, hook, resolver.asAuthor(), () => id, id);
    if (hook === 'beforeList') this.#lists.set(resource, Promise.resolve(condition));
    return condition;
  }

  async ofList(resource: Resource): Promise<Condition> {
    if (!resource.hooks.beforeList) {
      const condition = await this.ofAnyRecord(resource);
      return condition === 'id' ? ALWAYS : condition;
    }
    if (!hooksHold(this.call, resource)) return ALWAYS;
    return remember(this.#lists, resource, () =>
      this.#run(resource, 'beforeList', resolverOf(resource), () => undefined).catch((error: unknown) =>
        refusal(resource, 'beforeList', error),
      ),
    );
  }

  ofAnyRecord(resource: Resource): Promise<Condition | 'id'> {
    return this.#ofRecord(resource, undefined);
  }

  async ofRecords(resource: Resource, ids: Iterable<Id> | undefined): Promise<Condition> {
    const shared = await this.ofAnyRecord(resource);
    if (shared !== 'id') return shared;
    if (!ids) return ALWAYS;
    const answers: { id: Id; condition: Condition }[] = [];
    for (const id of new Set(ids)) answers.push({ id, condition: (await this.#ofRecord(resource, id)) as Condition });
    const groups = [...groupBy(answers, ({ condition }) => keyOfCondition(condition)).values()];
    if (groups.length === 1) return groups[0]![0]!.condition;
    const idsOf = (group: typeof answers): Id[] => group.map(({ id }) => id);
    return or(...groups.map((group) => and(idIn(resource.id!, idsOf(group)), group[0]!.condition)));
  }

  /** The same after a write, which may have changed what the hook decides by. */
  ofWritten(resource: Resource, ids: Iterable<Id>): Promise<Condition> {
    this.#reads.delete(resource);
    return this.ofRecords(resource, ids);
  }

  /** Those of some rows, found with no ids to give it, that a `beforeRead` which looks at `id` hides. */
  async hiddenAmong(resource: Resource, found: Iterable<Id>): Promise<Set<Id>> {
    if ((await this.ofAnyRecord(resource)) !== 'id') return new Set();
    const ids = [...found];
    const narrowed = await this.ofRecords(resource, ids);
    if (narrowed === ALWAYS) return new Set();
    const shown = await this.call.access.evaluator.matching(resource, and(idIn(resource.id!, ids), narrowed));
    return new Set(ids.filter((id) => !shown.has(id)));
  }

  async #ofRecord(resource: Resource, id: Id | undefined): Promise<Condition | 'id'> {
    if (!resource.hooks.beforeRead || !hooksHold(this.call, resource)) return ALWAYS;
    const known = remember(this.#reads, resource, () => new Map<Id | undefined, Promise<Condition | 'id'>>());
    return remember(known, id, async () => {
      let wantedId = false;
      const idOf = (): Id => {
        if (id !== undefined) return id;
        wantedId = true;
        throw new NoId('The hook is run again with each id');
      };
      const condition = await this.#run(resource, 'beforeRead', resolverOf(resource), idOf, id).catch(
        (error: unknown) => (wantedId ? NEVER : refusal(resource, 'beforeRead', error)),
      );
      return wantedId ? 'id' : condition;
    });
  }

  async #run(
    resource: Resource,
    hook: BeforeHook,
    resolver: Resolver,
    idOf: () => Id | undefined,
    subject?: Id,
  ): Promise<Condition> {
    const { call } = this;
    const filters: FilterInput[] = [];
    const narrow = (where: Where): void => void filters.push(filterOf(resource, where));
    const context = Object.defineProperty(contextOf(call, { narrow }), 'id', { get: idOf, enumerable: true });
    const start = (): Promise<void> =>
      asHook(call, resource, hook, async () => {
        for (const method of resource.hooks[hook]!) await method(context);
      }).catch((error: unknown) => {
        throw located(call, resource, '', error);
      });
    await unlessRunning({ resource, hook, subject: String(subject) }, start, () => Promise.resolve());
    const condition = refusingCounts(resolveFilters(resolver, resource, filters));
    // The hooks of other resources are left out, as two that read each other's rows would have no answer.
    return new Restriction(call.access, 'rules').condition(condition);
  }
}

function resolverOf({ limits }: Resource): Resolver {
  return new Resolver(AUTHOR, limits);
}

/** Outside its own route, a hook that throws hides the rows, as a rule does. */
function refusal({ className }: Resource, hook: BeforeHook, error: unknown): Condition {
  reportFailure(`${hook} of ${className}`, error);
  return NEVER;
}
