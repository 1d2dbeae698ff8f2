import type { Condition } from '../../contract/query.js';
import type { InverseRelation, Resource } from '../../contract/resource.js';
import type { Id } from '../../contract/values.js';
import { ALWAYS, and, type Call, compare, idIn, NEVER, not, oneOf, or, seesAllLinks, wholeRows } from '../core-api.js';
import { isFiltered } from '../storage-api.js';
import { childRelationsOf, logNameOf } from './child-entries.js';
import { columnOf } from './table.js';

/** The entries of a record's nested children that exist for one caller, who may audit that record. */
export class ChildScope {
  readonly relations: InverseRelation[];

  constructor(
    private readonly call: Call,
    private readonly log: Resource,
    private readonly parent: Resource,
  ) {
    this.relations = childRelationsOf(parent).filter(({ includable, reachable }) => includable && reachable);
  }

  async of(id: Id): Promise<Condition> {
    const conditions: Condition[] = [];
    for (const relation of this.relations)
      if (await this.#sees(relation, id))
        conditions.push(
          and(compare(columnOf(this.log, 'resource'), 'eq', logNameOf(relation)), await this.#within(relation, id)),
        );
    return and(
      compare(columnOf(this.log, 'recordId'), 'eq', String(id)),
      compare(columnOf(this.log, 'superseded'), 'eq', false),
      or(...conditions),
    );
  }

  async #sees(relation: InverseRelation, id: Id): Promise<boolean> {
    const { call, parent } = this;
    await call.access.prepare(parent, 'read');
    const seen = call.access.sees(relation);
    if (!seen || !(await seesAllLinks(call, relation))) return false;
    if (seen === true) return true;
    const rows = await wholeRows(call, parent, idIn(parent.id!, [id]));
    return (await call.access.evaluator.permitted(parent, relation.read!, [...rows.values()])).has(id);
  }

  /** A child that is gone can meet no condition, so it shows only where the rules ask about nothing but its parent. */
  async #within(relation: InverseRelation, id: Id): Promise<Condition> {
    const { call, parent } = this;
    const { access } = call;
    const { target: child, inverse } = relation;
    // Without an `audit` rule of its own, a child follows its parent's.
    const audited = child.access?.audit ? await access.evaluator.verdict(child, access.rule(child, 'audit')) : ALWAYS;
    if (typeof audited === 'string') return NEVER;
    const readable = and(audited, await access.readable(child, 'list', await access.visibleTrash(child)));
    const ofParent = (await isFiltered(call.storage.transactions, child)) ? undefined : asOfParent(relation, readable);
    if (ofParent === ALWAYS) return ALWAYS;
    if (ofParent)
      return (await access.evaluator.matching(parent, and(idIn(parent.id!, [id]), ofParent))).size > 0 ? ALWAYS : NEVER;
    const present = await access.evaluator.matching(child, and(idIn(inverse.foreignKey, [id]), readable));
    return oneOf({ ...columnOf(this.log, 'owners'), path: ['child'] }, [...present].map(String));
  }
}

/** A condition on children as one on their parent. Nothing if it looks at the child itself. */
function asOfParent(relation: InverseRelation, condition: Condition): Condition | undefined {
  switch (condition.kind) {
    case 'comparison':
      return condition.field === relation.inverse.foreignKey ? { ...condition, field: relation.owner.id } : undefined;
    case 'related':
      return condition.relation === relation.inverse ? condition.condition : undefined;
    case 'not': {
      const inner = asOfParent(relation, condition.condition);
      return inner && not(inner);
    }
    default: {
      const members = condition.conditions.map((member) => asOfParent(relation, member));
      return members.every((member) => member !== undefined)
        ? (condition.kind === 'and' ? and : or)(...members)
        : undefined;
    }
  }
}
