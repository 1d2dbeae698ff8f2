import type { CrudOperators, CrudSort, LogicalFilter } from '@refinedev/core';

export interface Filter {
  field: string;
  operator: string;
  values: string[];
}

/** What a table shows. All of it lives in the URL, so a view can be shared, and Back undoes a step. */
export interface View {
  search: string;
  filters: Filter[];
  scope?: string;
  /** As the API spells it: `-views`. */
  sort?: string;
  page: number;
  pageSize?: number;
  columns?: string[];
  trash: boolean;
}

export const LIST_OPERATORS: ReadonlySet<string> = new Set(['in', 'nin', 'ina', 'nina', 'between']);

export const TIME_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

const positive = (text: string | null): number | undefined =>
  /^[1-9]\d{0,8}$/.test(text ?? '') ? Number(text) : undefined;

export function readView(params: URLSearchParams): View {
  const filters = [...new Set(params.keys())].flatMap((key): Filter[] => {
    const [, field, operator] = /^filter\[(.+)\]\[([a-z]+)\](?:\[\d+\])?$/i.exec(key) ?? [];
    return field && operator ? [{ field, operator, values: params.getAll(key) }] : [];
  });
  return {
    search: params.get('q') ?? '',
    filters,
    scope: params.get('scope') || undefined,
    sort: params.get('sort') || undefined,
    page: positive(params.get('page')) ?? 1,
    pageSize: positive(params.get('pageSize')),
    columns: params.get('columns')?.split(','),
    trash: params.get('deleted') === 'only',
  };
}

export function writeView({ search, filters, scope, sort, page, pageSize, columns, trash }: View): URLSearchParams {
  const plain = {
    q: search,
    scope,
    sort,
    page: page > 1 && page,
    pageSize,
    columns: columns?.join(','),
    deleted: trash && 'only',
  };
  return new URLSearchParams([
    ...filters.flatMap(({ field, operator, values }, index) => {
      // A field may have the same condition twice, and the later ones are numbered.
      const twins = filters.slice(0, index).filter((other) => other.field === field && other.operator === operator);
      const name = `filter[${field}][${operator}]${twins.length > 0 ? `[${twins.length + 1}]` : ''}`;
      return values.map((value) => [name, value]);
    }),
    ...Object.entries(plain).flatMap(([name, value]) => (value ? [[name, String(value)]] : [])),
  ]);
}

export function filtersOf({ filters }: View): LogicalFilter[] {
  return filters.map(({ field, operator, values }) => ({
    field,
    operator: operator as Exclude<CrudOperators, 'or' | 'and'>,
    value: LIST_OPERATORS.has(operator) ? values : values[0],
  }));
}

export function sortersOf({ sort }: View): CrudSort[] {
  return sort ? [{ field: sort.replace(/^-/, ''), order: sort.startsWith('-') ? 'desc' : 'asc' }] : [];
}

/** The API's parameters that choose the rows, besides filters. */
export function selectionOf({ search, scope, trash }: View): Record<string, string | undefined> {
  return {
    q: search || undefined,
    scope,
    deleted: trash ? 'only' : undefined,
    // A filter by day means the user's day.
    tz: TIME_ZONE,
  };
}

export const isNarrowed = ({ search, filters, scope }: View): boolean => Boolean(search || scope) || filters.length > 0;
