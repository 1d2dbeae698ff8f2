import dayjs from 'dayjs';
import type { ReactNode } from 'react';
import { TIME_ZONE } from '../list/view.js';
import { formatNumber, textOf } from '../values/format.js';
import { Chart, type ChartProps, type Count } from './chart.js';

const MONTHS = 12;

/** Up to twelve months, ending with the latest that has records. */
export function MonthChart(props: ChartProps): ReactNode {
  const title = `${props.resource.label} by month (${props.field.label.toLowerCase()})`;
  return (
    <Chart
      {...props}
      title={title}
      bucket="month"
      draw={(counts) => <Columns counts={counts} isZoned={props.field.type === 'timestamp'} />}
    />
  );
}

function Columns({ counts, isZoned }: { counts: Count[]; isZoned: boolean }): ReactNode {
  const byMonth = new Map(counts.map(({ value, count }) => [textOf(value).slice(0, 7), count]));
  const known = [...byMonth.keys()].toSorted();
  const latest = dayjs(known.at(-1));
  const length = Math.min(MONTHS, latest.diff(known[0], 'month') + 1);
  const months = Array.from({ length }, (_, index) => {
    const month = latest.subtract(length - 1 - index, 'month');
    return { month, count: byMonth.get(month.format('YYYY-MM')) ?? 0 };
  });
  const highest = Math.max(...months.map(({ count }) => count));
  const period = [...new Set([months[0]!.month, latest].map((month) => month.format('MMMM YYYY')))].join(' to ');

  return (
    <>
      <p className="muted chart-period">
        {period}
        {isZoned && `, in your time zone (${TIME_ZONE.replaceAll('_', ' ')})`}
      </p>
      <ol className="columns-chart">
        {months.map(({ month, count }, index) => (
          <li key={index} title={`${month.format('MMMM YYYY')}: ${formatNumber(count)}`}>
            <div className="column">
              <span>{count.toLocaleString(undefined, { notation: 'compact' })}</span>
              <div className="bar" style={{ height: `${(count / highest) * 88}%` }} />
            </div>
            <span className="muted">{month.format('MMM')}</span>
            <span className="muted">{index === 0 || month.month() === 0 ? month.year() : '\u00a0'}</span>
          </li>
        ))}
      </ol>
    </>
  );
}
