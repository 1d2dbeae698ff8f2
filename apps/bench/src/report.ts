import type { Result } from './comparison.js';
import { SCENARIOS } from './scenarios.js';

export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const widths = header.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column]!.length)));
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column]!)).join(' | ')} |`;
  return [header, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n');
}

export const whole = (value: number): string => Math.round(value).toLocaleString('en');
export const times = (value: number): string => (Number.isFinite(value) ? `${value.toFixed(2)}×` : '');
export const mebibytes = (bytes: number): string => `${(bytes / 2 ** 20).toFixed(1)} MiB`;

/** The ratios first, then every contender's figures, as Markdown. */
export function reportComparison(results: readonly Result[]): string {
  const cheapest = (role: string, { scenario }: Result, adapter?: string): number =>
    Math.min(
      ...results
        .filter((other) => other.scenario === scenario && other.contender.role === role)
        .filter((other) => !adapter || other.adapter === adapter)
        .map((other) => other.sample.cpu),
    );
  const ofFloor = (result: Result): string => times(result.sample.cpu / cheapest('floor', result));

  const summary = table(
    ['nestjs-refine', 'Adapter', 'CPU, of the floor', 'Cheaper than the best peer'],
    results
      .filter(({ contender }) => contender.role === 'ours')
      .map((result) => [
        SCENARIOS[result.scenario],
        result.adapter,
        ofFloor(result),
        times(cheapest('peer', result, result.adapter) / result.sample.cpu),
      ]),
  );
  const ours = results.filter(({ contender }) => contender.role === 'our-graphql');
  const graphql = table(
    ['GraphQL', 'Adapter', 'CPU, of our REST route', 'Cheaper than PostGraphile'],
    ours.map((result) => [
      SCENARIOS[result.scenario],
      result.adapter,
      times(result.sample.cpu / cheapest('ours', result, result.adapter)),
      times(cheapest('graphql-peer', result) / result.sample.cpu),
    ]),
  );
  const details = [...new Set(results.map(({ scenario }) => scenario))].map((scenario) =>
    table(
      [SCENARIOS[scenario], 'Adapter', 'Requests/s', 'p99 ms', 'Node µs', 'PostgreSQL µs', 'CPU µs', 'Of the floor'],
      results
        .filter((result) => result.scenario === scenario)
        .map((result) => [
          result.contender.name,
          result.contender.role === 'graphql-peer' ? 'node:http' : result.adapter,
          whole(result.sample.perSecond),
          result.sample.p99Ms.toFixed(1),
          ...[result.sample.nodeCpu, result.sample.postgresCpu, result.sample.cpu].map(whole),
          ofFloor(result),
        ]),
    ),
  );
  return [summary, ...(ours.length > 0 ? [graphql] : []), ...details].join('\n\n');
}
