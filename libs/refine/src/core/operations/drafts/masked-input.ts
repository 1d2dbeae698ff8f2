import { isDeepStrictEqual } from 'node:util';
import type { Member, Relation } from '../../../contract/resource.js';
import { type Id, isObject, type Row } from '../../../contract/values.js';
import { idOf } from '../../../resource/ids.js';
import { hooksHold, masks, mayMask } from '../read-hooks/run.js';
import { isSentBack, unmasked } from '../read-hooks/sent-back.js';
import { type Shown, shownRecords } from '../read-hooks/shown-records.js';
import type { DraftContext, Submission } from './draft.js';
import { membersFor } from '../../../query/resolver.js';

export function needsUnmasking({ call, resource, privileged }: DraftContext): boolean {
  return mayMask(resource) && !privileged && hooksHold(call, resource);
}

/**
 * Takes out of the bodies of updates what read hooks showed in place of the stored values, so that a record can be
 * sent back. It may have come from a read or from a list, with or without the relations that it names.
 */
export async function withoutMasks(context: DraftContext, submissions: readonly Submission[]): Promise<Submission[]> {
  const { call, resource } = context;
  const updates = submissions.filter(({ previous, body, linksOnly }) => previous && isObject(body) && !linksOnly);
  const rows = updates.map(({ previous }) => previous!);
  const included = resource.relations.filter((relation) =>
    updates.some(({ body }) => mayBeIncluded(relation, (body as Row)[nameIn(context, relation)])),
  );
  const views: Map<Id, Shown>[] = [];
  for (const kind of ['read', 'list'] as const)
    for (const include of included.length > 0 ? [included, []] : [[]])
      if (masks(resource, kind)) views.push(await shownRecords(call, resource, kind, rows, include));
  const isUpdate = new Set(updates);
  return submissions.map((submission) => {
    if (!isUpdate.has(submission)) return submission;
    const id = idOf(resource, submission.previous!);
    const shown = views.flatMap((view) => view.get(id) ?? []).filter(({ hooked }) => hooked);
    return { ...submission, ...unmaskedBody(context, submission.body as Row, shown as Required<Shown>[]) };
  });
}

function nameIn({ byProperty }: DraftContext, member: Member): string {
  return byProperty ? member.property : member.name;
}

function mayBeIncluded({ foreignKey }: Relation, value: unknown): boolean {
  return foreignKey ? isObject(value) && Object.keys(value).length > 1 : value !== undefined;
}

function unmaskedBody(
  context: DraftContext,
  given: Row,
  shown: readonly Required<Shown>[],
): Pick<Submission, 'body' | 'masked'> {
  const { call, resource, byProperty } = context;
  const members = byProperty ? resource.byProperty : resource.byName;
  const body = new Map(Object.entries(given));
  const masked = new Set<string>();
  for (const key of new Set(shown.flatMap(({ plain, hooked }) => Object.keys({ ...plain, ...hooked })))) {
    const member = membersFor(call.access, resource).get(key);
    const name = member && member !== resource.id ? nameIn(context, member) : key;
    const masking = shown.filter(({ plain, hooked }) => !isDeepStrictEqual(plain[key], hooked[key]));
    if (masking.length === 0 || name === 'id') continue;
    masked.add(name);
    const value = body.get(name);
    if (value === undefined) continue;
    const isInput = members.has(name) || resource.dto.update?.shape.fields.some((field) => field.name === name);
    // What a hook adds may differ from one read to the next.
    if (!isInput || masking.some(({ hooked }) => isSentBack(value, hooked[key]))) body.delete(name);
    else body.set(name, edited(member, value, masking[0]!.plain[key], masking[0]!.hooked[key]));
  }
  return { body: Object.fromEntries(body), masked };
}

/** The members that a hook left out of a relation are only named, in the way that the body names the others. */
function edited(member: Member | undefined, given: unknown, plain: unknown, hooked: unknown): unknown {
  const value = unmasked(given, plain, hooked);
  if (member?.kind !== 'relation' || !Array.isArray(given) || !Array.isArray(value)) return value;
  const kept = (value.slice(given.length) as Row[]).map(({ id }) => (isObject(given[0]) ? { id } : id));
  return [...(value.slice(0, given.length) as unknown[]), ...kept];
}
