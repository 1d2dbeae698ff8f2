import { failureOf } from '../api/errors.js';
import { labelOf, type Row } from '../api/metadata.js';
import { counted } from '../values/format.js';

const NAMED = 5;

/** The server refuses the records of a batch by their indexes. This gives the same error, with their names. */
export function nameRefused(error: unknown, rows: readonly Row[], labelField: string): unknown {
  const { errors = {}, statusCode, code } = failureOf(error);
  const sentences = rows.flatMap((row, index) =>
    [errors[index] ?? []]
      .flat()
      .map(
        (reason) => `“${labelOf(row, labelField)}”${/^\p{Ll}/u.test(reason) ? '' : ':'} ${reason.replace(/\.$/, '')}.`,
      ),
  );
  if (sentences.length === 0) return error;
  const more = sentences.length > NAMED ? [`And ${counted(sentences.length - NAMED, 'other')}.`] : [];
  const message = ['Nothing was changed.', ...sentences.slice(0, NAMED), ...more].join(' ');
  return Object.assign(new Error(message), { statusCode, code });
}
