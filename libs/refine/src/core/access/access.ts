import { RefineException, signInRequired } from '../../contract/errors.js';
import type { ModuleOptions } from '../../contract/options.js';
import type { QueryInput } from '../../contract/query-input.js';
import type { Condition, Privilege, Representation, Viewer } from '../../contract/query.js';
import type { Operation } from '../../contract/resource-options.js';
import type { Member, Owner, Resource } from '../../contract/resource.js';
import type { CallerContext, Rule } from '../../contract/rule.js';
import { type Id, remember } from '../../contract/values.js';
import { ALWAYS, and, NEVER, not, or, undeleted } from '../../query/conditions.js';
import type { Storage } from '../../storage/storage.js';
import type { Actor } from '../actor.js';
import type { Tracer } from '../tracer.js';
import { FieldAccess, guardedFrom } from './field-access.js';
import { isBehindGuards, leadsBehindGuards } from './guarded-relations.js';
import { RuleEvaluator, ownCondition, rowsOf } from './rule-evaluator.js';
import { Ownership } from './ownership.js';
import { type Permission, type Read, READ_RULES, ruleFor } from './policy.js';
import { reasonOf } from './reasons.js';
import { grantedBySubtypes } from './subtypes.js';

/** `any` is for the module's own look at a row, whether it is in the trash or not. */
export type Trash = QueryInput['deleted'] | 'any';

/** The rows that a resource's `before` hooks leave one caller, outside its own reads. */
export interface Narrowing {
  /** By `beforeList`, or else by `beforeRead`. */
  ofList(resource: Resource): Promise<Condition>;
  /** By `beforeRead`, or `id` if that must see each id to tell. */
  ofAnyRecord(resource: Resource): Promise<Condition | 'id'>;
  /** By `beforeRead`. The condition holds only among `ids`. */
  ofRecords(resource: Resource, ids: Iterable<Id> | undefined): Promise<Condition>;
}

type Grants = Partial<Record<Read, Promise<Condition | 'refused'>>>;

const baseConditions = new WeakMap<Resource, Condition>();

/** Everything that one caller may read and do. Every operation goes through it. */
export class Access implements Viewer {
  readonly context: CallerContext;
  readonly privilege: Privilege;
  readonly representation: Representation;
  readonly system: boolean;
  readonly caseSensitiveContains?: boolean;
  readonly evaluator: RuleEvaluator;
  readonly fields: FieldAccess;
  readonly ownership: Ownership;
  readonly #guarded: boolean;
  #grants?: Map<Resource, Grants>;

  constructor(
    storage: Storage,
    options: ModuleOptions,
    readonly actor: Actor,
    readonly hooks: { readonly narrowing: Narrowing },
    readonly tracer?: Tracer,
  ) {
    this.context = { user: actor.caller.user, roles: actor.caller.roles, request: actor.request };
    this.privilege = actor.privilege ?? 'client';
    this.representation = actor.representation ?? 'wire';
    this.system = this.privilege === 'system';
    this.caseSensitiveContains = options.caseSensitiveContains;
    this.evaluator = new RuleEvaluator(storage, this.context, this.system, tracer);
    this.fields = new FieldAccess(this.evaluator);
    this.ownership = new Ownership(this.evaluator);
    this.#guarded = options.auth !== undefined;
  }

  sees(member: Member): boolean | 'row' {
    return !this.lacksGuardsFor(member) && this.fields.sees(member);
  }

  seesAsAll(resource: Resource): boolean {
    if (this.privilege !== 'client' || guardedFrom(resource).length > 0) return false;
    return this.actor.origin !== undefined || !leadsBehindGuards(resource);
  }

  /** Whether a relation leads to a resource that only guards protect, and this client's transport has run none. */
  lacksGuardsFor(member: Member): boolean {
    return !this.actor.origin && this.privilege === 'client' && isBehindGuards(member);
  }

  /** Must come before `sees`. */
  prepare(resource: Resource, operation: Operation): Promise<void> | undefined {
    return guardedFrom(resource).length > 0 ? this.fields.prepare(resource, operation) : undefined;
  }

  rule(resource: Resource, permission: Permission, moment?: 'before' | 'after'): Rule {
    return ruleFor(resource, permission, this.#guarded, moment);
  }

  /** Whether the caller may do something to every row, to none, or to some. */
  async allows(resource: Resource, permission: Permission): Promise<boolean | 'row'> {
    if (!this.#guarded) return true;
    const isRead = typeof permission === 'string' && permission in READ_RULES;
    const verdict = isRead
      ? await this.granted(resource, permission as Read)
      : await this.evaluator.verdict(resource, this.rule(resource, permission));
    if (!isRead && resource.owners.length > 0 && (await this.ownership.condition(resource)) === 'refused') return false;
    return verdict !== 'refused' && (verdict === ALWAYS || 'row');
  }

  /** Refuses what no row could make right, before anything is read. */
  async demand(resource: Resource, permission: Permission): Promise<void> {
    if (!this.#guarded || (await this.allows(resource, permission))) return;
    const refuses = async (rule: Rule): Promise<boolean> =>
      (await this.evaluator.verdict(resource, rule)) === 'refused';
    const names =
      typeof permission === 'string' && permission in READ_RULES ? READ_RULES[permission as Read] : [permission];
    for (const rule of names.map((name) => this.rule(resource, name)))
      if (await refuses(rule)) throw this.refusal(resource, permission, { reason: await reasonOf(rule, refuses) });
    throw this.refusal(resource, permission);
  }

  /** `ofRow` is for a caller who might do the same to another row. */
  refusal(
    resource: Resource,
    permission: Permission,
    { reason, ofRow }: { reason?: string; ofRow?: boolean } = {},
  ): RefineException {
    const verb = typeof permission === 'string' ? permission.replace('Many', '') : permission.name;
    const what = `${verb} ${ofRow ? 'this record of ' : ''}${resource.name}`;
    if (this.context.user || !this.#guarded) return new RefineException('forbidden', reason ?? `You may not ${what}`);
    return signInRequired(what);
  }

  /** What the rules and the owners allow of a read. `owners` picks those that count. */
  granted(resource: Resource, read: Read, owners?: (owner: Owner) => boolean): Promise<Condition | 'refused'> {
    if (owners) return this.#granted(resource, read, owners);
    const grants = remember((this.#grants ??= new Map<Resource, Grants>()), resource, (): Grants => ({}));
    return (grants[read] ??= this.#granted(resource, read));
  }

  async #granted(resource: Resource, read: Read, owners?: (owner: Owner) => boolean): Promise<Condition | 'refused'> {
    if (this.system) return ALWAYS;
    const conditions = resource.subtypes.length > 0 ? [await grantedBySubtypes(this, resource, read)] : [];
    if (!this.#guarded) return and(...conditions);
    for (const name of READ_RULES[read]) {
      const verdict = await this.evaluator.verdict(resource, this.rule(resource, name));
      if (verdict === 'record')
        throw new Error(
          `${resource.className}.access.${name} looks at \`record\`, but a read has none yet. Return a condition instead`,
        );
      if (verdict === 'refused') return verdict;
      conditions.push(verdict);
    }
    const owned = resource.owners.length > 0 ? await this.ownership.condition(resource, owners) : ALWAYS;
    return owned === 'refused' ? owned : and(...conditions, owned);
  }

  /** The rows that exist for the caller. Give the `ids` that are sought, for a `beforeRead` that looks at them. */
  readable(resource: Resource, read: Read, trash?: Trash, ids?: Iterable<Id>): Promise<Condition> {
    const allowed = this.allowed(resource, read, trash);
    if (!resource.hooks.beforeRead && !resource.hooks.beforeList) return allowed;
    const { narrowing } = this.hooks;
    return allowed.then(async (rows) =>
      rows === NEVER
        ? rows
        : and(rows, await (read === 'read' ? narrowing.ofRecords(resource, ids) : narrowing.ofList(resource))),
    );
  }

  /** The same, before any hook has narrowed them. */
  async allowed(resource: Resource, read: Read, trash?: Trash): Promise<Condition> {
    const granted = this.#guarded || resource.subtypes.length > 0 ? rowsOf(await this.granted(resource, read)) : ALWAYS;
    return and(granted, baseCondition(resource), trash ? await this.#withTrash(resource, trash) : undeleted(resource));
  }

  /** As much of the trash as the caller could list. */
  async visibleTrash(resource: Resource): Promise<Trash> {
    const verdict = resource.softDelete
      ? await this.evaluator.verdict(resource, this.rule(resource, 'restore'))
      : ALWAYS;
    if (typeof verdict === 'string') return undefined;
    return verdict === ALWAYS ? 'any' : 'include';
  }

  async #withTrash(resource: Resource, trash: NonNullable<Trash>): Promise<Condition> {
    if (trash === 'any') return ALWAYS;
    if (!resource.softDelete) throw new RefineException('invalid_query', `deleted: ${resource.name} has no trash`);
    const verdict = await this.evaluator.verdict(resource, this.rule(resource, 'restore'));
    if (typeof verdict === 'string') throw this.refusal(resource, 'restore');
    return or(trash === 'include' ? undeleted(resource) : NEVER, and(not(undeleted(resource)), verdict));
  }
}

/** The resource's own `where`. */
export function baseCondition(resource: Resource): Condition {
  const { where } = resource.options;
  return where ? remember(baseConditions, resource, () => ownCondition(resource, where)) : ALWAYS;
}
