import type { ImportError, ImportQuestion, ImportReport } from 'nestjs-refine/client';
import { formDataOf, requestJson } from '../api/providers.js';
import { browserConventions } from './conventions.js';
import type { PickedFile } from './picked-file.js';

/** What a row does that matches a stored record. Without one, it is refused. */
export const CONFLICT_LABELS = {
  ignore: 'Skip records that exist',
  update: 'Update records that exist',
  overwrite: 'Update, and overwrite newer changes',
  copy: 'Add every row as a copy',
};

export type OnConflict = keyof typeof CONFLICT_LABELS;

/** A parameter that the user has given, and how to say so. */
export interface Answer {
  parameter: ImportQuestion['parameter'];
  value: string;
  label: string;
}

export interface ImportChoices {
  file: PickedFile;
  onConflict?: OnConflict;
  key?: string;
  answers: Answer[];
}

export interface ImportMode {
  importId: string;
  atomic: boolean;
  dryRun?: boolean;
}

export const matchesRecords = ({ onConflict }: ImportChoices): boolean => Boolean(onConflict) && onConflict !== 'copy';

/** How many records an import writes. */
export const writtenBy = ({ summary }: ImportReport): number => summary.created + summary.updated;

/** A later answer replaces an earlier one, except about columns. Another sheet has other columns. */
export function withAnswer(choices: ImportChoices, answer: Answer): ImportChoices {
  const { parameter, value } = answer;
  if (parameter === 'onConflict') return { ...choices, onConflict: value as OnConflict };
  const kept = choices.answers.filter((other) => parameter === 'columns' || other.parameter !== parameter);
  return { ...choices, answers: parameter === 'sheet' ? [answer] : [...kept, answer] };
}

/** An import that is refused for its rows is a report too, of nothing imported. */
export async function sendImport(
  resource: string,
  choices: ImportChoices,
  mode: ImportMode,
  signal: AbortSignal,
): Promise<ImportReport> {
  const { file, onConflict, key, answers } = choices;
  const [columns, others] = [true, false].map((is) =>
    answers.filter(({ parameter }) => (parameter === 'columns') === is),
  );
  const query = {
    ...mode,
    ...browserConventions(),
    ...Object.fromEntries(others!.map(({ parameter, value }) => [parameter, value])),
    'columns[]': columns!.map(({ value }) => value),
    onConflict,
    key: matchesRecords(choices) ? key : undefined,
    refusedRows: true,
  };
  const body = formDataOf(await file.copy());
  try {
    return await requestJson<ImportReport>(`${resource}/import`, { method: 'POST', query, body, signal });
  } catch (error) {
    const refusal = error as Partial<ImportReport> & { rows?: ImportError[] };
    if (!refusal.summary || !refusal.rows) throw error;
    return { ...refusal, summary: refusal.summary, errors: refusal.rows };
  }
}
