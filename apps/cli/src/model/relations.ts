import type { EntityModel, RelationModel } from './entity-model.js';
import {
  columnIn,
  columnsOf,
  isPrimary,
  isUnique,
  type JoinTable,
  type KeyedTable,
  orderedColumnsOf,
  type Reference,
} from './keys.js';
import { type Names, pluralOf, propertyName, relationNameOf, singularOf } from './names.js';

/** An entity while its properties are added. */
export interface Draft {
  entity: EntityModel;
  names: Names;
}

export type Drafts = ReadonlyMap<KeyedTable, Draft>;

const DELETE_RULES = ['cascade', 'set null', 'set default', 'restrict', 'no action'];

/** What a reference is called: after its column, or after its target if it has several. */
function nameOf(reference: Reference): string {
  const { columns, target } = reference;
  const [first, ...more] = columns;
  return more.length > 0 ? targetNameOf(reference) : relationNameOf(first![1], target.table, first![0]);
}

function targetNameOf({ target }: Reference): string {
  return propertyName(singularOf(target.table.name));
}

/** The side that holds the foreign key. */
export function toOneOf(reference: Reference, drafts: Drafts): RelationModel {
  const { source, target, ownsColumns, targetKey, deleteRule } = reference;
  const fieldNames = orderedColumnsOf(reference);
  const columns = fieldNames.map((name) => columnIn(source.table, name));
  const targetEntity = drafts.get(target)!.entity;
  const [name, isSingle, primary] = [nameOf(reference), columns.length === 1, isPrimary(reference)];
  const afterColumns = [...reference.columns].map(([theirs, ours]) => relationNameOf(ours, target.table, theirs));
  const isOneToOne = source.key.length > 0 && isUnique(source.table, fieldNames);
  const relation: RelationModel = {
    kind: isOneToOne ? '1:1' : 'm:1',
    name: drafts
      .get(source)!
      .names.take(name, afterColumns.at(-1)!, targetNameOf(reference), propertyName(name, 'record')),
    target: targetEntity,
    mapping: {
      ...(isSingle ? { fieldName: fieldNames[0] } : { fieldNames }),
      targetKey: targetKey && targetEntity.properties.find(({ mapping }) => mapping.fieldName === targetKey)!.name,
      owner: isOneToOne || undefined,
      primary: primary || undefined,
      nullable: !ownsColumns || columns.some(({ nullable }) => nullable) || undefined,
      defaultRaw: ownsColumns && isSingle && !primary ? columns[0]!.default : undefined,
      deleteRule: DELETE_RULES.find((rule) => deleteRule.startsWith(rule)),
    },
  };
  if (ownsColumns) return relation;
  return { ...relation, field: { readOnly: true }, comment: 'Read-only: other properties write its columns.' };
}

/** Adds the other side of a relation to its target. */
export function addInverse(reference: Reference, relation: RelationModel, drafts: Drafts): void {
  const { source, target, ownsColumns } = reference;
  const { entity, names } = drafts.get(target)!;
  const toMany = relation.kind === 'm:1';
  const plain = propertyName((toMany ? pluralOf : singularOf)(source.table.name));
  const isAlone = source !== target && source.references.filter((other) => other.target === target).length === 1;
  const candidates = [
    ...(source === target && toMany && relation.name === 'parent' ? ['children'] : []),
    ...(isAlone || (source !== target && relation.name === targetNameOf(reference)) ? [plain] : []),
    propertyName(plain, 'by', relation.name),
  ];
  const name = names.take(...candidates);
  if (!toMany) relation.mapping.inversedBy = name;
  entity.properties.push({
    kind: toMany ? '1:m' : '1:1',
    name,
    target: drafts.get(source)!.entity,
    mapping: { mappedBy: relation.name, nullable: !toMany || undefined },
    field: ownsColumns ? undefined : { readOnly: true },
  });
}

/** Adds both sides of a many-to-many. */
export function addManyToMany({ table: join, sides: [from, to] }: JoinTable, drafts: Drafts): void {
  const [owner, other] = [drafts.get(from.target)!, drafts.get(to.target)!];
  const [name, inverseName] = [take(owner, to), take(other, from)];
  function take({ names }: Draft, side: Reference): string {
    // Prisma calls the columns A and B.
    const plain = propertyName(pluralOf(columnsOf(side)[0]!.length === 1 ? side.target.table.name : nameOf(side)));
    return names.take(plain, propertyName(plain, 'by', join.table.name));
  }

  const { schema, name: tableName } = join.table;
  const pivot = drafts.get(join)?.entity;
  const pivotTable =
    schema && (schema !== 'public' || owner.entity.mapping.schema) ? `${schema}.${tableName}` : tableName;
  owner.entity.properties.push({
    kind: 'm:n',
    name,
    target: other.entity,
    pivot,
    mapping: {
      inversedBy: inverseName,
      owner: true,
      pivotTable: pivot ? undefined : pivotTable,
      joinColumns: orderedColumnsOf(from),
      inverseJoinColumns: orderedColumnsOf(to),
    },
  });
  other.entity.properties.push({ kind: 'm:n', name: inverseName, target: owner.entity, mapping: { mappedBy: name } });
}
