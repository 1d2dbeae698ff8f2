import type { ImportProgress } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { counted, formatNumber } from '../values/format.js';

/** The bar has no share until the server has counted the rows. */
export function ImportProgressBar({ label, progress }: { label: string; progress?: ImportProgress }): ReactNode {
  const known = progress?.total ? progress : undefined;
  return (
    <label>
      {label}…{' '}
      {known && <span className="muted">{`${formatNumber(known.done)} of ${counted(known.total, 'row')}`}</span>}
      <progress className="wide" value={known?.done} max={known?.total} />
    </label>
  );
}
