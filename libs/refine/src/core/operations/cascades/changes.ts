import type { Member, Relation, KeyedResource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import { Faults } from '../../records/faults.js';
import { isAmong } from '../../../storage/cascades/graph.js';
import { type Edge, isLeftToDatabase, type KeyEdge } from '../../../storage/cascades/types.js';
import { withinBounds } from '../bounds.js';
import type { Call } from '../call.js';
import type { Draft, DraftContext, Membership, Save } from '../drafts/draft.js';
import type { Affected } from './plan.js';
import { onBehalfOf, refusalOf } from './refusal.js';

/** The fields and relations of a record that a cascade changes. */
export function membersChangedIn(resource: KeyedResource, { ways }: Affected): Member[] {
  return [...new Set(ways.flatMap(({ edge }) => membersOf(resource, edge)))];
}

function membersOf(resource: KeyedResource, edge: Edge): Member[] {
  if (edge.kind === 'link') return [resource.byProperty.get(edge.relation.property) ?? edge.relation];
  const holdsKey = (member: Member): boolean =>
    (member.kind === 'field' ? member.column !== undefined : member.foreignKey !== undefined) &&
    (member.mapping?.fieldNames ?? []).some((column) => isAmong(column, (edge as KeyEdge).childColumns));
  return [...resource.fields, ...resource.relations].filter(holdsKey);
}

/**
 * Saves the records that lose a reference as an ordinary update, with the rest of the delete as one of its steps. So
 * what only the database can set, such as a default, is there when the rules, the events and the `after` hooks look.
 */
export function withChanges(
  call: Call,
  root: KeyedResource,
  [resource, rows]: [KeyedResource, readonly Affected[]],
  save: Save,
  rest: () => Promise<void>,
): Promise<void> {
  const drafts = rows.map((row) => draftOf(resource, row));
  const emptied = rows.filter((_row, index) => losesRequired(resource, drafts[index]!));
  if (emptied.length > 0)
    throw refusalOf(root, { resource, effect: 'change', rows: emptied, reason: 'they require what would be deleted' });
  const faults = new Faults();
  const context: DraftContext = { call, resource, faults, operation: 'update', byProperty: true, privileged: true };
  return onBehalfOf(root, { resource, effect: 'change', rows }, async (inner) => {
    drafts[0]!.writePart = () => inner(rest);
    await save(context, drafts);
    const defaulted = drafts.filter((_draft, index) => rows[index]!.ways.some(({ edge }) => isLeftToDatabase(edge)));
    const moves = defaulted.map(({ path, previous, row }) => ({ path, before: previous, after: row }));
    await withinBounds(call, resource, () => moves, nothing);
  });
}

function nothing(): Promise<void> {
  return Promise.resolve();
}

function draftOf(resource: KeyedResource, { row, ways }: Affected): Draft {
  const values: Row = {};
  const members = new Map<Relation, Membership>();
  for (const { edge, parent } of ways) {
    for (const member of isLeftToDatabase(edge) ? [] : membersOf(resource, edge)) {
      if (edge.kind !== 'link') {
        if (member.nullable && member.mapping!.persist !== false) values[member.property] = null;
        continue;
      }
      const relation = member as Relation;
      if (!members.has(relation))
        members.set(relation, { given: [], added: [], removed: [], drafts: [], edit: true, path: '' });
      members.get(relation)!.removed.push(parent);
    }
  }
  return { path: '', previous: row, values, members, writePart: nothing };
}

function losesRequired({ byProperty }: KeyedResource, { values }: Draft): boolean {
  return Object.keys(values).some((property) => byProperty.get(property)!.required);
}
