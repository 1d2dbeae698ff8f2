import type { FormatContext } from '../../../contract/format.js';
import { isObject, type Row } from '../../../contract/values.js';
import type { Exchange } from '../exchange.js';
import { parametersOf } from '../parameters.js';
import type { ListPage, Reply } from '../route.js';
import type { EncodingContext } from './codec.js';

/** Every spelling of a position in a list, and of its length. */
const PAGING = new Set(
  'page current _page offset _offset skip _start _end cursor _page_token pageSize per_page itemsPerPage limit _limit take _size'.split(
    ' ',
  ),
);

/** `sent` is the body after the app's interceptors. If they gave it another shape, it is taken to hold no records. */
export function contextOf(exchange: Exchange, { holds, headers, page }: Reply, sent: object): EncodingContext {
  const resource = exchange.bound.resource && exchange.resource;
  const isBare = Array.isArray(sent) || (holds === 'record' && exchange.style.bare);
  const data = isBare ? sent : (sent as Row).data;
  const total = headers?.['X-Total-Count'] === undefined ? undefined : Number(headers['X-Total-Count']);
  const records = holds === 'list' && Array.isArray(data) && data.every(isObject) ? data : undefined;
  return {
    resource,
    record: holds === 'record' && isObject(data) ? data : undefined,
    records,
    total,
    url: exchange.url,
    base: baseOf(exchange),
    links: page && records ? linksOf(exchange, page, records.length, total) : {},
    expectedNames: () => expectedNames(exchange, page?.fields),
  };
}

/** Taken from the path, as the app may have put a global prefix or a version in front of the mount's. */
function baseOf({ path, bound: { mount, resource, route } }: Exchange): string {
  const prefix = mount.prefix ? `/${mount.prefix}` : '';
  const start = `${path}/`
    .toLowerCase()
    .indexOf(`${prefix}/${resource?.name ?? route.path.split('/')[0]}/`.toLowerCase());
  return path.slice(0, Math.max(start, 0)) + prefix;
}

function linksOf(
  exchange: Exchange,
  { meta, offset: given }: ListPage,
  count: number,
  total: number | undefined,
): FormatContext['links'] {
  const { pageSize: size, cursor } = meta;
  if (!size) return {};
  const parameters = parametersOf(exchange.url);
  const kept = parameters
    .filter(({ name }) => !PAGING.has(name) || isField(exchange, name))
    .map(({ source, value }) => encodeURIComponent(source) + (value === null ? '' : `=${encodeURIComponent(value)}`));
  const link = (paging: string): string => `${exchange.path}?${[...kept, paging].join('&')}`;
  if (cursor) {
    const at = (token: string | null): string | undefined =>
      token === null ? undefined : link(`pageSize=${size}&cursor=${token}`);
    return { first: at(''), prev: at(cursor.prev), next: at(cursor.next) };
  }
  const offset = given ?? ((meta.page ?? 1) - 1) * size;
  const from = (start: number): string => {
    const { dialect } = exchange.bound.mount;
    if (dialect === 'simple-rest') return link(`_start=${start}&_end=${start + size}`);
    const byPage = dialect === 'native' && start % size === 0;
    return link(byPage ? `page=${start / size + 1}&pageSize=${size}` : `offset=${start}&limit=${size}`);
  };
  const hasMore = total === undefined || meta.estimated ? count === size : offset + size < total;
  return {
    first: from(0),
    prev: offset > 0 ? from(Math.max(0, offset - size)) : undefined,
    next: hasMore ? from(offset + size) : undefined,
    last: total === undefined ? undefined : from(Math.max(0, Math.ceil(total / size) - 1) * size),
  };
}

/** A field wins over the other libraries' spellings. */
function isField({ resource, call }: Exchange, name: string): boolean {
  const member = resource.byName.get(name);
  return (
    !['page', 'offset', 'limit', 'cursor', 'pageSize'].includes(name) &&
    member !== undefined &&
    Boolean(call.access.sees(member))
  );
}

function expectedNames({ resource, scope, call }: Exchange, fields: readonly string[] | undefined): string[] {
  const id = resource.id ? ['id'] : [];
  if (fields) return [...id, ...fields];
  const shows = scope.parent?.relation.shows;
  const members =
    resource.dto.list?.shape.fields.filter(({ hidden, writeOnly }) => !hidden && !writeOnly) ??
    [...resource.fields.filter(({ lazy }) => !lazy), ...resource.relations.filter(({ toMany }) => !toMany)].filter(
      (member) => call.access.sees(member) && (shows?.has(member) ?? true),
    );
  return [...id, ...members.map(({ name }) => name)];
}
