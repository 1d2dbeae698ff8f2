import { RefineException } from '../../../contract/errors.js';
import { ConstraintViolation } from '../../../contract/store.js';
import { fieldRefusal, pathTo } from '../../records/faults.js';
import { REQUIRED } from '../../../resource/checks.js';
import type { Draft, Drafting } from './draft.js';
import { NO_SUCH_RECORD } from './links.js';
import { errorName } from './read-body.js';

const REASONS = {
  unique: 'is already taken',
  reference: NO_SUCH_RECORD,
  required: REQUIRED,
  capacity: 'does not fit its column',
  check: 'is not allowed',
};

/** Puts a broken constraint on the fields, and on the item of the batch, that broke it. */
export function onFields(
  error: unknown,
  drafting: Pick<Drafting, 'call' | 'resource'>,
  drafts: readonly Draft[],
): unknown {
  if (!(error instanceof ConstraintViolation)) return error;
  const { call, resource } = drafting;
  const { kind, fields, values } = error;
  const members = fields
    .map(({ property }) => resource.byProperty.get(property)!)
    .filter((member) => member.writeOnly || call.access.sees(member));
  // The owner is part of many unique keys, and never what the caller should change.
  const chosen = members.filter(({ property }) => !resource.owners.some(({ field }) => field.property === property));
  const textOf = (draft: Draft): string =>
    fields.map(({ property }) => String(draft.values[property] ?? draft.previous?.[property])).join(', ');
  const violating =
    drafts.length === 1 ? drafts[0] : drafts.findLast((draft) => textOf(draft).toLowerCase() === values?.toLowerCase());
  const paths = (chosen.length > 0 ? chosen : members).map((member) =>
    pathTo(violating?.path ?? '', errorName(drafting, member)),
  );
  if (paths.length === 0) return error;
  const refusal = fieldRefusal(
    kind === 'unique' ? 'unique_violation' : 'validation_failed',
    Object.fromEntries(paths.map((path) => [path, [REASONS[kind]]])),
  );
  return new RefineException(refusal.code, refusal.message, { errors: refusal.errors, cause: error });
}
