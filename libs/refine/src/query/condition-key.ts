import { stringifyJson } from '../contract/json-number.js';
import type { Condition, Operand } from '../contract/query.js';

/** Text that two conditions on one resource share only if they mean the same. */
export function keyOfCondition(condition: Condition): string {
  switch (condition.kind) {
    case 'comparison':
      return stringifyJson([keyOfOperand(condition), condition.test, condition.value]);
    case 'not':
      return `not(${keyOfCondition(condition.condition)})`;
    case 'related': {
      const { relation, count } = condition;
      return `.${relation.property}(${keyOfCondition(condition.condition)})${count ? keyOfCondition(count) : ''}`;
    }
    default:
      return `${condition.kind}(${condition.conditions.map(keyOfCondition).join()})`;
  }
}

export function keyOfOperand({ field, within = [], path }: Operand): unknown[] {
  return [[...within, field].map(({ property }) => property), field.column?.name, path];
}
