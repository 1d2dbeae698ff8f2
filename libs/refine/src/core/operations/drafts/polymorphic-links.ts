import { listChoices } from '../../../contract/suggest.js';
import type { Field, Member, Relation } from '../../../contract/resource.js';
import { isObject, type Row } from '../../../contract/values.js';
import { REQUIRED } from '../../../resource/checks.js';
import { classOf } from '../../../resource/declarations.js';
import { pathTo } from '../../records/faults.js';
import { type Draft, type DraftContext, type Mention, NEW_PARENT } from './draft.js';
import { nameFor } from '../../../query/resolver.js';

/** The variant that a link names, and the value for it. */
interface Choice {
  variant?: Relation;
  value: unknown;
}

/**
 * Replaces a body's `{ resource, id }` by a value for each variant. `stored` is the row, if the caller can read the link
 * in it. A record that is sent back has the link in both forms, and then the one that was changed counts.
 */
export function withVariantValues(context: DraftContext, field: Field, body: Row, path: string, stored?: Row): Row {
  const keyOf = ({ name, property }: Member): string => (context.byProperty ? property : name);
  const { [keyOf(field)]: given, ...rest } = body;
  const at = pathTo(path, nameFor(context.call.access, field));
  const choice = choiceIn(context, field.variants!, given, at);
  if (!choice) return rest;
  const wanted = (variant: Relation): unknown => (variant === choice.variant ? choice.value : null);
  const isStored = (variant: Relation, value: unknown): boolean =>
    stored !== undefined && isSameLink(value, stored[variant.property]);
  const isUnchanged = field.variants!.every((variant) => isStored(variant, wanted(variant)));
  for (const variant of field.variants!) {
    const own = rest[keyOf(variant)];
    if (own !== undefined && (isUnchanged || (own !== null && isSameLink(own, wanted(variant))))) continue;
    if (own === undefined || own === null || own === '' || isStored(variant, own))
      rest[keyOf(variant)] = wanted(variant);
    else context.faults.add(at, `names another record than ${nameFor(context.call.access, variant)} does`);
  }
  return rest;
}

function choiceIn(
  { faults }: DraftContext,
  variants: readonly Relation[],
  given: unknown,
  path: string,
): Choice | undefined {
  if (given === null || given === '') return { value: null };
  if (!isObject(given)) return faults.add(path, 'must be an object with `resource` and `id`');
  // The app's own code may pass an entity.
  const ofEntity = variants.find(({ target }) => given instanceof classOf(target.entity));
  if (ofEntity) return { variant: ofEntity, value: given };
  const { resource, ...value } = given;
  const variant = variants.find(({ target }) => target.name === resource);
  if (variant) return { variant, value };
  return faults.add(path, `must name its \`resource\`.${listChoices(variants.map(({ target }) => target.name))}`);
}

function isSameLink(one: unknown, other: unknown): boolean {
  const idIn = (value: unknown): string => JSON.stringify(isObject(value) ? value.id : value)?.replace(/^"|"$/g, '');
  return idIn(one) === idIn(other);
}

/** A link has one target. The variant that a draft sets empties the others, and emptying one empties the link. */
export function settleVariants(context: DraftContext, field: Field, draft: Draft, mentions: readonly Mention[]): void {
  const { faults, call } = context;
  const { values, targets, previous } = draft;
  const variants = field.variants!;
  const isSet = (variant: Relation): boolean =>
    (values[variant.property] ?? null) !== null ||
    (targets?.has(variant) === true && !targets.get(variant)!.previous) ||
    mentions.some(({ relation, value }) => relation === variant && value === NEW_PARENT);
  const chosen = variants.filter(isSet);
  if (chosen.length === 0 && !variants.some(({ property }) => property in values)) return;
  const path = pathTo(draft.path, nameFor(call.access, field));
  const hasFault = variants.some((variant) => faults.has(pathTo(draft.path, nameFor(call.access, variant))));
  if (chosen.length > 1)
    faults.add(path, `takes one record, but ${chosen.map((one) => nameFor(call.access, one)).join(' and ')} are given`);
  else if (chosen.length === 0 && (field.required || !field.nullable) && !hasFault) faults.add(path, REQUIRED);
  for (const variant of variants)
    if (!chosen.includes(variant) && previous && previous[variant.property] !== null) values[variant.property] = null;
}
