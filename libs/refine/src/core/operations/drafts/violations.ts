import { RefineException, sentenceOf } from '../../../contract/errors.js';
import type { Field } from '../../../contract/resource.js';
import { ConstraintViolation } from '../../../contract/store.js';
import { fieldRefusal, pathTo } from '../../records/faults.js';
import { REQUIRED } from '../../../resource/checks.js';
import type { Draft, DraftContext } from './draft.js';
import { NO_SUCH_RECORD } from './links.js';
import { errorName } from './read-body.js';

const REASONS = {
  unique: 'is already taken',
  reference: NO_SUCH_RECORD,
  required: REQUIRED,
  capacity: 'does not fit its column',
  'zero-date': "needs a real date: the database's sql_mode refuses a zero date, even as the column's default",
  check: 'is not allowed',
};

/** Puts a broken constraint on the fields, and on the item of the batch, that broke it. */
export function onFields(
  error: unknown,
  context: Pick<DraftContext, 'call' | 'resource' | 'entry'>,
  drafts: readonly Draft[],
): unknown {
  if (!(error instanceof ConstraintViolation)) return error;
  const { call, resource, entry } = context;
  const { kind, values, isOneOf } = error;
  const isWritten = ({ property }: Field): boolean =>
    drafts.some((draft) => property in draft.values && draft.values[property] !== draft.previous?.[property]);
  const fields = isOneOf && error.fields.some(isWritten) ? error.fields.filter(isWritten) : error.fields;
  const members = fields
    .map(({ property }) => resource.byProperty.get(property)!)
    .filter((member) => member.writeOnly || call.access.sees(member));
  // The owner and the parent are part of many unique keys, and never what the caller should change.
  const given = [...resource.owners.map(({ field }) => field.property), entry?.inverse?.property];
  const chosen = members.filter(({ property }) => !given.includes(property));
  const textOf = (draft: Draft): string =>
    fields.map(({ property }) => String(draft.values[property] ?? draft.previous?.[property])).join(', ');
  const violating =
    drafts.length === 1 ? drafts[0] : drafts.findLast((draft) => textOf(draft).toLowerCase() === values?.toLowerCase());
  const names = (chosen.length > 0 ? chosen : members).map((member) => errorName(context, member));
  if (names.length === 0) return error;
  const pathOf = (name: string): string => pathTo(violating?.path ?? '', name);
  const reasonOf = (name: string): string => {
    const others = names.filter((other) => other !== name);
    if (others.length === 0) return REASONS[kind];
    return isOneOf
      ? `or ${others.join(' or ')} ${REASONS[kind]}`
      : `${REASONS[kind]} together with ${others.join(' and ')}`;
  };
  const code = kind === 'unique' ? 'unique_violation' : 'validation_failed';
  const { errors } = fieldRefusal(code, Object.fromEntries(names.map((name) => [pathOf(name), [reasonOf(name)]])));
  // It is one fault, however many fields show it.
  return new RefineException(code, sentenceOf(pathOf(names[0]!), reasonOf(names[0]!)), { errors, cause: error });
}
