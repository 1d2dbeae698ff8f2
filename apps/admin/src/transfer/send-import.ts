import { formDataOf, requestJson } from '../api/providers.js';

export interface ImportChoices {
  file: File;
  /** What a row does that matches a stored record. It is an error by default. */
  onConflict?: 'ignore' | 'update';
  key?: string;
}

export interface RowError {
  row: number;
  column?: string | null;
  message: string;
}

export interface ImportReport {
  summary: { total: number; succeeded: number; failed: number };
  errors: RowError[];
  /** The first rows as the server read them, before any check. */
  preview?: unknown[];
  ignoredColumns?: string[];
  /** Whether there are more errors than these. */
  truncated?: boolean;
}

/** An import that is refused for its rows is a report too, of nothing imported. */
export async function sendImport(
  resource: string,
  { file, onConflict, key }: ImportChoices,
  mode: { dryRun?: boolean; atomic: boolean },
): Promise<ImportReport> {
  const query = { ...mode, onConflict, key: onConflict && key };
  try {
    return await requestJson<ImportReport>(`${resource}/import`, { method: 'POST', query, body: formDataOf(file) });
  } catch (error) {
    const { summary, rows } = error as { summary?: ImportReport['summary']; rows?: RowError[] };
    if (!summary || !rows) throw error;
    return { summary: { ...summary, succeeded: 0 }, errors: rows };
  }
}
