import { writeRuleOf } from '../../access/field-access.js';
import type { Member, Resource } from '../../../contract/resource.js';
import type { Id, Row } from '../../../contract/values.js';
import { NEVER } from '../../../query/conditions.js';
import { idOf } from '../../../resource/ids.js';
import type { DraftContext } from './draft.js';

type WritableContext = Pick<DraftContext, 'call' | 'operation' | 'entry' | 'privileged'> & { resource: Resource };

/** Which members one caller may name in a body, and which of their stored values that caller knows. */
export class Writable {
  /** Outside the caller's input groups. */
  readonly #ungrouped = new Set<Member>();
  /** Neither readable nor writable, and so unknown. */
  readonly #unknown = new Set<Member>();
  readonly #refused = new Set<Member>();
  readonly #shownOn = new Map<Member, Set<Id>>();

  private constructor(private readonly context: WritableContext) {}

  static async for(context: WritableContext, previous: readonly Row[]): Promise<Writable> {
    const { call, resource, operation, privileged } = context;
    const { access } = call;
    const writable = new Writable(context);
    const guarded = privileged
      ? []
      : [...resource.byName.values()].filter((member) => member.groups ?? writeRuleOf(member));
    if (guarded.length === 0) return writable;
    const groups = await access.fields.groups(resource, operation, 'input');
    for (const member of guarded) {
      const rule = writeRuleOf(member);
      const verdict = rule && (await access.evaluator.verdict(resource, rule));
      const seen = access.sees(member);
      if (member.groups?.some((group) => groups.includes(group)) === false)
        (seen ? writable.#ungrouped : writable.#unknown).add(member);
      else if (verdict === 'refused' || verdict === NEVER)
        (seen || member.writeOnly ? writable.#refused : writable.#unknown).add(member);
      if (seen === 'row' && previous.length > 0)
        writable.#shownOn.set(member, await access.evaluator.permitted(resource, member.read!, previous));
    }
    return writable;
  }

  /** `mapped` is for what a DTO has put in the body, which may be what a caller cannot write directly. */
  exists(member: Member, mapped: boolean): boolean {
    const { resource, entry, privileged } = this.context;
    if (privileged || member === resource.id) return true;
    return (mapped || !member.hidden) && !this.#unknown.has(member) && (entry?.shows?.has(member) ?? true);
  }

  /** Whether a body's value for it is passed over. */
  isReadOnly(member: Member, mapped: boolean): boolean {
    const { mapping } = member;
    const isAlias = member === this.context.resource.id && !member.primary;
    if (isAlias || (member.kind === 'field' && member.source === 'computed') || mapping?.formula || mapping?.version)
      return true;
    // A DTO may pass an `id` on, which must not become a way to choose a generated key.
    if (member.readOnly && member.primary) return !this.context.privileged;
    return !this.context.privileged && ((member.readOnly && !mapped) || this.#ungrouped.has(member));
  }

  /** Whether its rule refuses this caller on every row. */
  isRefused(member: Member): boolean {
    return this.#refused.has(member);
  }

  /** Only a value that the caller can read may be ignored as unchanged: anything else would confirm a guess. */
  knows(member: Member, row: Row): boolean {
    const { call, resource, privileged } = this.context;
    if (privileged || member === resource.id) return true;
    const seen = call.access.sees(member);
    return seen === 'row' ? (this.#shownOn.get(member)?.has(idOf(resource, row)) ?? false) : seen;
  }
}
