import type { Row } from '../../contract/values.js';

/** A whole row, and where in the body it was named. */
export interface Subject {
  path: string;
  row: Row;
}
