import { RefineException } from '../../../contract/errors.js';

/** The most that the documents of one request may hold together. Large values belong in variables. */
export const DOCUMENT_LIMITS = {
  characters: 1024 * 1024,
  tokens: 20_000,
  /** Fields and fragments, each counted wherever it is spread. */
  selections: 5_000,
} as const;

export type DocumentSize = Record<keyof typeof DOCUMENT_LIMITS, number>;

export function checkSize(measure: keyof DocumentSize, amount: number): void {
  if (amount <= DOCUMENT_LIMITS[measure]) return;
  const fix = measure === 'selections' ? 'Select fewer fields' : 'Send large values as variables';
  throw new RefineException(
    'limit_exceeded',
    `The document is too large: at most ${DOCUMENT_LIMITS[measure]} ${measure}. ${fix}`,
  );
}

/** The documents of a batch count together. */
export function checkTotalSize(sizes: readonly DocumentSize[]): void {
  for (const measure of Object.keys(DOCUMENT_LIMITS) as (keyof DocumentSize)[])
    checkSize(
      measure,
      sizes.reduce((total, size) => total + size[measure], 0),
    );
}
