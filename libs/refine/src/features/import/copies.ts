import type { KeyedResource, Relation } from '../../contract/resource.js';
import { isObject, type Row } from '../../contract/values.js';
import type { FileLinks } from './file-links.js';
import { type Fault, type ImportContext, type Item, RefusedRows, skipQuestion } from './import-context.js';

const TAKEN = 'would be taken away from the record that this row copies. Skip the column';

/** A copy gets a new id, where the resource can make one. */
export function withoutId(resource: KeyedResource, body: unknown): unknown {
  const key = resource.byProperty.get(resource.id.property);
  if (!isObject(body) || !key || key.required) return body;
  const { id: _id, [key.name]: _key, ...rest } = body;
  return rest;
}

/** A child has one parent, so a copy cannot share it. Nested children are copied too, and any other is refused. */
export function withCopiedChildren(
  { resource, contents }: ImportContext,
  items: readonly Item[],
  links: FileLinks | undefined,
): Item[] {
  const faults: Fault[] = [];
  const copies = items.map((item) => {
    const taken = new Set<string>();
    const copyOf = (owner: KeyedResource, record: Row, top?: string): Row => {
      const copy = { ...record };
      for (const relation of owner.relations.filter((each) => ownsTargets(each) && record[each.name])) {
        const { name, target, nested } = relation;
        const copyChild = (child: unknown): unknown => {
          if (links?.isInFile(relation, child)) return child;
          const isWhole = nested && isObject(child) && Object.keys(child).some((key) => key !== 'id');
          if (!isWhole) taken.add(top ?? name);
          return isWhole ? withoutId(target, copyOf(target, child, top ?? name)) : child;
        };
        const value = record[name];
        copy[name] = Array.isArray(value) ? value.map(copyChild) : copyChild(value);
      }
      return copy;
    };
    const body = isObject(item.body) ? copyOf(resource, item.body) : item.body;
    for (const column of [...taken].map((name) => contents.columnAt(name)))
      faults.push([item, { column, message: TAKEN, question: skipQuestion(column) }]);
    return { ...item, body };
  });
  RefusedRows.throwIfAny(faults);
  return copies;
}

function ownsTargets({ type, foreignKey, readOnly }: Relation): boolean {
  return type !== 'many-to-many' && !foreignKey && !readOnly;
}
