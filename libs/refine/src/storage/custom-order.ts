import type { Group, ReachedOperand } from '../contract/query.js';

/** The stored values that a sort or a grouping puts first, in their order: MikroORM's `customOrder`. */
export function customOrderOf({
  field,
  path,
  bucket,
}: ReachedOperand & Pick<Group, 'bucket'>): readonly unknown[] | undefined {
  const order = field.mapping?.customOrder;
  return order?.length && !field.array && field.type !== 'json' && !path && !bucket ? order : undefined;
}
