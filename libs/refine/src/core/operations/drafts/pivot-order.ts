import type { Field, Relation } from '../../../contract/resource.js';
import type { Link } from '../../../contract/store.js';
import { groupBy, type Id, type Row } from '../../../contract/values.js';
import { idIn } from '../../../query/conditions.js';
import { idQueryOf } from '../../../query/selection.js';
import { convert } from '../../../resource/convert.js';
import { idOf } from '../../../resource/ids.js';
import { type Pivot, pivotOf } from '../../../resource/pivots.js';
import type { Call } from '../call.js';
import { demandOfRows } from '../rows.js';
import type { Subject } from '../subject.js';
import type { Draft, DraftContext, Save } from './draft.js';
import { contextOfPivot, type NamedLink, recordsOf } from './pivot-records.js';
import { demandBelow } from './prepare.js';

type LinkRecord = Subject & { link: NamedLink };

/** The field that orders the links, unless the database counts it up by itself. */
function writtenPosition({ position, resource }: Pivot): Field | undefined {
  const { autoincrement, defaultRaw = '' } = position?.mapping ?? {};
  const counted = position?.property === resource.id.property || autoincrement || /nextval/i.test(defaultRaw);
  return counted ? undefined : position;
}

/** For each link, the values that put it after the others of its owning side. */
export async function nextPositions(call: Call, relation: Relation, links: readonly Link[]): Promise<Row[]> {
  const pivot = pivotOf(relation)!;
  const position = writtenPosition(pivot);
  if (!position) return [];
  const side = relation.owning ? 'from' : 'to';
  const key = pivot[side].foreignKey;
  const { rows } = await call.storage.find({
    ...idQueryOf(pivot.resource),
    fields: [pivot.resource.id, key, position],
    where: idIn(key, new Set(links.map((link) => link[side]))),
  });
  const last = new Map<Id, number>();
  for (const row of rows) {
    const parent = row[key.property] as Id;
    last.set(parent, Math.max(last.get(parent) ?? 0, Number(row[position.property])));
  }
  return links.map((link) => {
    const next = (last.get(link[side]) ?? 0) + 1;
    last.set(link[side], next);
    return { [position.property]: convert(position, String(next)) };
  });
}

/**
 * Puts each parent's links in the order of `wanted`. From the first that is out of place, they move to the end, by an
 * update of nothing but their position. Where that is the pivot's key, a moved record gets a new id.
 */
export async function orderLinks(
  parent: DraftContext,
  relation: Relation,
  wanted: readonly NamedLink[],
  save: Save,
): Promise<void> {
  if (wanted.length < 2) return;
  const context = contextOfPivot(parent, relation, 'update');
  const { call, resource } = context;
  const pivot = pivotOf(relation)!;
  const records = await recordsOf(context, pivot, wanted, 'live');
  const moved = [...groupBy(records, ({ link }) => link.from).values()].flatMap((own) => outOfPlace(pivot, own));
  if (moved.length === 0) return;
  await demandBelow(context, moved[0]!.path);
  await demandOfRows(call, resource, 'update', moved);

  const links = moved.map(({ link }) => link);
  const positions = await nextPositions(call, relation, links);
  const drafts = moved.map(({ path, row }, index): Draft => ({ path, previous: row, values: positions[index] ?? {} }));
  if (positions.length === 0) {
    let renumbering: Promise<void> | undefined;
    for (const draft of drafts) draft.writePart = () => (renumbering ??= renumber(context, relation, moved, drafts));
  }
  await save(context, drafts);
}

/** A column that the entity does not map cannot be compared, so all links move then. */
function outOfPlace({ position }: Pivot, records: readonly LinkRecord[]): readonly LinkRecord[] {
  if (!position) return records;
  const places = records.map(({ row }) => BigInt((row[position.property] ?? 0) as number | string));
  const first = places.findIndex((place, index) => index > 0 && place <= places[index - 1]!);
  return first < 0 ? [] : records.slice(first);
}

async function renumber(
  context: DraftContext,
  relation: Relation,
  moved: readonly LinkRecord[],
  drafts: readonly Draft[],
): Promise<void> {
  const { call, resource } = context;
  const ids = moved.map(({ row }) => idOf(resource, row));
  await call.storage.relink(relation, [], [], ids);
  const links = new Set(moved.map(({ link }) => link));
  const records = await recordsOf({ ...context, privileged: true }, pivotOf(relation)!, [...links], 'live');
  // The rows come in the order of their keys, so those of a link that have just moved are its last.
  const byLink = groupBy(records, ({ link }) => link);
  for (let index = moved.length - 1; index >= 0; index--)
    drafts[index]!.row = byLink.get(moved[index]!.link)!.pop()!.row;
}
