import { ApiError } from './api-error.js';
import { stringifyJson } from './json.js';
import type { FieldMetadata, JsonPropertyMetadata, RelationMetadata } from './metadata.js';

/** Something that two editors have changed in different ways. */
export interface Conflict {
  key: string;
  /** Several where one depends on another, as a time zone does on its region. They are decided together. */
  fields: ConflictingField[];
  /** Set this, and pass the conflict back in `meta.resolved`. */
  keep?: 'mine' | 'theirs';
}

/** Both values of a field. For a nested child that one editor has removed, they are `null` and the child. */
export interface ConflictingField {
  /** Dotted, in the values that were saved. */
  path: string;
  /** For people: `Lines › Paper › Quantity`. */
  label: string;
  member?: FieldMetadata | RelationMetadata | JsonPropertyMetadata;
  mine: unknown;
  theirs: unknown;
}

/** An update that was not sent, as it would overwrite what somebody else has saved. */
export class ConflictError extends ApiError {
  override readonly name = 'ConflictError';

  constructor(readonly conflicts: Conflict[]) {
    const fields = conflicts.flatMap((conflict) => conflict.fields);
    super(
      `Somebody else has changed ${fields.map(({ label }) => label).join(', ')}. Nothing of yours is saved yet`,
      409,
      'edit_conflict',
      Object.fromEntries(
        fields.map(({ path, theirs }) => [
          path,
          [theirs == null ? 'Somebody else removed this' : `Somebody else changed this to ${stringifyJson(theirs)}`],
        ]),
      ),
    );
  }
}
