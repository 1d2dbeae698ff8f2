import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { operatorsFor } from '../list/operators.js';
import { paths } from '../shell/paths.js';
import { formatNumber, formatValue, textOf } from '../values/format.js';
import { Chart, type ChartProps, type Count } from './chart.js';

const SHOWN = 8;

/** How the records divide over a field's values. Each leads to its records. */
export function BreakdownChart({ resource, field }: ChartProps): ReactNode {
  const parameter = `filter[${field.name}][${operatorsFor(field)[0]?.value ?? 'eq'}]`;

  function draw(counts: Count[]): ReactNode {
    const total = counts.reduce((sum, { count }) => sum + count, 0);
    const largest = counts.toSorted((left, right) => right.count - left.count).slice(0, SHOWN);
    return (
      <ol className="bars-chart">
        {largest.map(({ value, count }) => (
          <li key={textOf(value)}>
            <Link to={`${paths.list(resource.name)}?${new URLSearchParams({ [parameter]: textOf(value) })}`}>
              {formatValue(field, value)}
            </Link>
            <span>
              {formatNumber(count)} <span className="muted">· {Math.round((count / total) * 100)}%</span>
            </span>
            <div className="track">
              <div className="bar" style={{ width: `${(count / total) * 100}%` }} />
            </div>
          </li>
        ))}
      </ol>
    );
  }

  return (
    <Chart resource={resource} field={field} title={`${resource.label} by ${field.label.toLowerCase()}`} draw={draw} />
  );
}
