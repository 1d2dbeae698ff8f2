import { Empty } from 'antd';
import type { FieldMetadata, ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { listableIn, may, useMetadata } from '../api/metadata.js';
import { Page } from '../shell/page.js';
import { BreakdownChart } from './breakdown-chart.js';
import type { ChartProps } from './chart.js';
import { CountCard } from './count-card.js';
import { MonthChart } from './month-chart.js';

/** The first field, of any resource, that can be grouped by and that passes a test. */
function firstToChart(resources: ResourceMetadata[], suits: (field: FieldMetadata) => boolean): ChartProps | undefined {
  return resources
    .filter((resource) => may(resource, 'aggregate'))
    .flatMap((resource) =>
      resource.fields
        .filter((field) => field.filterable && !field.array && suits(field))
        .map((field) => ({ resource, field })),
    )[0];
}

export function HomePage(): ReactNode {
  const resources = listableIn(useMetadata());
  const byMonth = firstToChart(resources, ({ type }) => type === 'timestamp' || type === 'date');
  const byChoice =
    firstToChart(resources, ({ options }) => options !== undefined) ??
    firstToChart(resources, ({ type }) => type === 'boolean');

  return (
    <Page title="Home">
      {resources.length === 0 && <Empty className="panel" description="Your account has no access to any records" />}
      <div className="counts">
        {resources.map((resource) => (
          <CountCard key={resource.name} resource={resource} />
        ))}
      </div>
      <div className="charts">
        {byMonth && <MonthChart {...byMonth} />}
        {byChoice && <BreakdownChart {...byChoice} />}
      </div>
    </Page>
  );
}
