import type { QueryInput } from '../../../contract/query-input.js';
import type { Resource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import type { ListResult } from '../../core-api.js';
import { fieldsNamed, type SelectedField } from '../documents/prepared.js';
import type { Step } from '../step.js';
import { narrowingOf, sortArgumentOf } from './arguments.js';
import { addExtras, queriesOf } from './extra-queries.js';
import { onlyIdsIn } from './filters.js';
import { offsetCursorOf, pagingOf, pagingSourcesOf } from './paging.js';
import { RecordSelection } from './selection.js';

/** Which parts of a connection are selected. */
interface Wanted {
  readonly rows: boolean;
  readonly edges: boolean;
  readonly pageInfo: boolean;
  readonly cursors: boolean;
}

export function planList(resource: Resource, field: SelectedField): Step {
  const [nodes, edges, pageInfo] = ['nodes', 'edges', 'pageInfo'].map((name) => fieldsNamed([field], name)) as [
    SelectedField[],
    SelectedField[],
    SelectedField[],
  ];
  const inPageInfo = (name: string): boolean => fieldsNamed(pageInfo, name).length > 0;
  const wanted: Wanted = {
    rows: nodes.length + edges.length + pageInfo.length > 0,
    edges: edges.length > 0,
    pageInfo: pageInfo.length > 0,
    cursors: fieldsNamed(edges, 'cursor').length > 0 || inPageInfo('startCursor') || inPageInfo('endCursor'),
  };
  const query = narrowingOf(field);
  Object.assign(query, pagingOf(resource, field) ?? usualPaging(resource, query, wanted));
  if (!wanted.rows && !query.unpaged && query.cursor === undefined && resource.options.pagination !== false)
    query.limit = 0;
  query.sources = { ...query.sources, ...pagingSourcesOf(field) };
  query.sort = sortArgumentOf(field);
  query.rowCursors = wanted.cursors;
  // Only a page that is found by a cursor knows by itself whether another follows.
  const counts =
    fieldsNamed([field], 'totalCount').length > 0 || (query.cursor === undefined && inPageInfo('hasNextPage'));
  query.total = counts ? 'exact' : 'none';
  const selection = new RecordSelection(query, [...nodes, ...fieldsNamed(edges, 'node')]);
  if (resource.id) query.fields ??= ['id'];

  return {
    resource,
    queries: queriesOf(selection, 'list'),
    slots: selection.slots,
    async run(unit) {
      const result = await unit.execute({ resource, operation: 'list', input: { query } });
      if (selection.extras.length > 0) await addExtras(unit, resource, selection, result.data);
      return connectionOf(result, query, wanted);
    },
  };
}

function usualPaging({ id, options }: Resource, { filters }: QueryInput, wanted: Wanted): Partial<QueryInput> {
  if (options.pagination === false) return {};
  // This is how Refine's providers ask for many records, all of which they expect.
  if (onlyIdsIn(filters) && !wanted.cursors) return { unpaged: true };
  return wanted.cursors && id ? { cursor: '' } : {};
}

function connectionOf({ data, total, meta, cursorOf }: ListResult, { offset = 0 }: QueryInput, wanted: Wanted): Row {
  const cursorAt = (index: number): string | undefined =>
    wanted.cursors && data[index] ? (cursorOf?.(data[index].id) ?? offsetCursorOf(offset + index)) : undefined;
  const { cursor, pageSize = data.length } = meta;
  return {
    nodes: data,
    totalCount: total,
    edges: wanted.edges && data.map((node, index) => ({ node, cursor: cursorAt(index) })),
    pageInfo: wanted.pageInfo && {
      hasNextPage: cursor ? cursor.next !== null : offset + pageSize < (total ?? 0),
      hasPreviousPage: cursor ? cursor.prev !== null : offset > 0,
      startCursor: cursorAt(0),
      endCursor: cursorAt(data.length - 1),
    },
  };
}
