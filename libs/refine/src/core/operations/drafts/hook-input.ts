import { isDeepStrictEqual } from 'node:util';
import type { KeyedResource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import { linkFieldsOf, linkIn, namesOfLink } from '../../../resource/polymorphic.js';
import { codeValue } from '../../records/record.js';
import { idOf } from '../../../resource/ids.js';
import type { Draft, DraftContext } from './draft.js';
import { prepareDrafts } from './prepare.js';

/** A draft as hooks see it: the entity's own value types, with related records as ids or as their own inputs. */
export function inputOf(resource: KeyedResource, draft: Draft): Row {
  const input: Row = {};
  for (const [property, value] of Object.entries(draft.values)) {
    const member = resource.byProperty.get(property)!;
    input[property] = member.kind === 'field' ? codeValue(member, value) : value;
  }
  for (const field of linkFieldsOf(resource))
    if (field.variants!.some(({ property }) => property in input)) input[field.property] = linkIn(field, input);
  const nested = (target: KeyedResource, child: Draft): Row => ({
    ...(child.previous && { id: idOf(target, child.previous) }),
    ...inputOf(target, child),
  });
  for (const [{ property, target }, child] of draft.targets ?? []) input[property] = nested(target, child);
  for (const [{ property, target, toMany }, { given, edit }] of draft.members ?? []) {
    // An attach or a detach names only some members, which would read as the whole set.
    if (edit) continue;
    const items = given.map((item) => (typeof item === 'object' ? nested(target, item) : item));
    input[property] = toMany ? items : (items[0] ?? null);
  }
  return input;
}

/** Takes what hooks have changed in the inputs back into the drafts, with the app's own privileges. */
export async function absorbInputs(context: DraftContext, drafts: readonly Draft[]): Promise<void> {
  const { resource, faults } = context;
  const edits = drafts.flatMap((draft) => {
    if (!draft.input) return [];
    const original = inputOf(resource, draft);
    const properties = [...new Set([...Object.keys(original), ...Object.keys(draft.input)])].filter(
      (property) => !isDeepStrictEqual(original[property], draft.input![property]),
    );
    return properties.length > 0
      ? {
          draft,
          properties,
          body: Object.fromEntries(properties.map((property) => [property, draft.input![property]])),
        }
      : [];
  });
  const amending = {
    ...context,
    byProperty: true,
    privileged: true,
    amending: true,
    replacing: false,
    entry: undefined,
    postponed: undefined,
  };
  const amendments = await prepareDrafts(
    amending,
    edits.map(({ draft, body }) => ({ body, path: draft.path, previous: draft.previous })),
  );
  await faults.settle();
  faults.throwIfAny();
  edits.forEach(({ draft, properties }, index) => {
    const { values, targets = [], members = [] } = amendments[index]!;
    for (const property of properties) {
      const named = resource.byProperty.get(property);
      // A polymorphic link is replaced as a whole, whichever of its names the hook has used.
      for (const member of named ? namesOfLink(resource, named) : []) {
        delete draft.values[member.property];
        if (member.kind === 'relation') [draft.targets, draft.members].forEach((nested) => nested?.delete(member));
      }
    }
    draft.amended = [...(draft.amended ?? []), ...properties];
    Object.assign(draft.values, values);
    draft.targets = new Map([...(draft.targets ?? []), ...targets]);
    draft.members = new Map([...(draft.members ?? []), ...members]);
  });
}
