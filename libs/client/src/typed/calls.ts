import { stringifyJson } from '../json.js';
import type { ResourceMetadata } from '../metadata.js';
import { parametersOf, pathOf, splitIds } from '../query.js';
import type { Change, Page } from './options.js';
import { type CallOptions, formOf, type Method, type Requests, urlOf } from './requests.js';
import type { ResourceCalls } from './resource-client.js';

type Id = string | number;
type Call = (...args: never[]) => unknown;
type ActionOptions = CallOptions & { id?: Id; method?: string; input?: object };

/** Large enough to need few requests, and small enough for wide records. */
const ITERATED_PAGE_SIZE = 200;

/** What `ResourceCalls` describes, for the resource at `path`. */
export function callsOf(requests: Requests, path: string): Record<keyof ResourceCalls<never>, Call> {
  const list = ({ cursor, total, ...options }: CallOptions = {}): Promise<Page<unknown>> =>
    requests.json('get', path, { ...options, cursor, total: total ?? (cursor === undefined ? undefined : 'exact') });
  const update = (method: Method) => (id: Id, values: object, options?: CallOptions) =>
    requests.data(method, pathOf(path, id), options, values);
  const batch =
    (method: Method, key: 'items' | 'ids', route = 'batch') =>
    (items: unknown[], options?: CallOptions) =>
      requests.json(method, `${path}/${route}`, options, { [key]: items });
  const link = (verb: string) => (id: Id, relation: string, ids: Id[], options?: CallOptions) =>
    requests.data('post', `${pathOf(path, id)}/actions/${verb}-${encodeURIComponent(relation)}`, options, { ids });

  return {
    list,
    iterate: (options: CallOptions = {}) => iterate(requests, path, options),
    get: (id: Id, options?: CallOptions) => requests.data('get', pathOf(path, id), options),
    async getMany(ids: Id[], options?: CallOptions) {
      const reads = splitIds(ids).map((some) => requests.data<unknown[]>('get', urlOf(`${path}/batch`, some), options));
      return (await Promise.all(reads)).flat();
    },
    count: async (options?: CallOptions) =>
      (await requests.json<{ count: number }>('get', `${path}/count`, options)).count,
    aggregate: (options?: CallOptions) => requests.data('get', `${path}/aggregate`, options),
    create: (values: object, options?: CallOptions) => requests.data('post', path, options, values),
    createMany: batch('post', 'items'),
    update: update('patch'),
    replace: update('put'),
    updateMany: batch('patch', 'items'),
    replaceMany: batch('put', 'items'),
    async delete(id: Id, options?: CallOptions) {
      await requests.json('delete', pathOf(path, id), options);
    },
    deleteMany: batch('delete', 'ids'),
    restore: (id: Id, options?: CallOptions) => requests.data('post', `${pathOf(path, id)}/restore`, options, {}),
    restoreMany: batch('post', 'ids', 'batch/restore'),
    attach: link('attach'),
    detach: link('detach'),
    related: (id: Id, relation: string) => callsOf(requests, `${pathOf(path, id)}/${encodeURIComponent(relation)}`),
    action: (name: string, options: ActionOptions = {}) => requests.data(...actionRequest(path, name, options)),
    download(name: string, given: ActionOptions = {}) {
      const [method, url, options, input] = actionRequest(path, name, given);
      return requests.file(method, url, options, input && stringifyJson(input));
    },
    export: (options?: CallOptions) => requests.file('get', `${path}/export`, options),
    import: (file: Blob, options?: CallOptions) => requests.json('post', `${path}/import`, options, formOf(file)),
    subscribe(listener: (change: Change<Id>) => void) {
      const { liveProvider } = requests.providers;
      const subscription: unknown = liveProvider.subscribe({
        channel: `resources/${path}`,
        types: ['*'],
        callback: ({ type, payload: { ids = [] }, date }) =>
          listener({ type: type === '*' ? 'reconnected' : (type as Change<Id>['type']), ids, date }),
      });
      return () => liveProvider.unsubscribe(subscription);
    },
  };
}

/** A `GET` has its input in the query. */
function actionRequest(
  path: string,
  name: string,
  { id, method = 'POST', input = {}, ...options }: ActionOptions,
): [method: Method, url: string, options: CallOptions, input?: object] {
  const url = `${id === undefined ? path : pathOf(path, id)}/actions/${name}`;
  if (method === 'GET') return ['get', urlOf(url, parametersOf(input)), options];
  return [method.toLowerCase() as Method, url, options, input];
}

/** A cursor keeps its place when records come and go, so pages are numbered only where there can be none. */
async function* iterate(requests: Requests, path: string, options: CallOptions): AsyncGenerator<unknown, void> {
  const { headers, signal } = options;
  const described = await requests
    .json<Partial<ResourceMetadata>>('get', `_meta/${path}`, { headers, signal })
    // A nested route has no description, and nor has a resource that only its own guards protect.
    .catch((): Partial<ResourceMetadata> => ({}));
  const { cursor: mayUseCursor = described.idField !== null, pageSize: asked, ...query } = options;
  if (described.pagination === false) return yield* await requests.data<unknown[]>('get', path, query);

  const pageSize = asked ?? (described.maxPageSize && Math.min(described.maxPageSize, ITERATED_PAGE_SIZE));
  let position: { cursor: string } | { page: number } = mayUseCursor ? { cursor: '' } : { page: 1 };
  for (;;) {
    const { data, meta }: Page<unknown> = await requests.json('get', path, {
      ...query,
      ...position,
      pageSize,
      total: 'none',
    });
    yield* data;
    if (meta.cursor?.next) position = { cursor: meta.cursor.next };
    else if (!meta.cursor && data.length === meta.pageSize) position = { page: meta.page! + 1 };
    else return;
  }
}
