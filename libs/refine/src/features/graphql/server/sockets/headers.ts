import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { Owner } from '../../../../contract/resource.js';
import { isPlainObject } from '../../../../contract/values.js';
import type { ResourceRegistry } from '../../../core-api.js';
import type { Loopback } from './loopback.js';

/** These are about the handshake itself, or about one request. */
const NOT_INHERITED =
  /^(sec-websocket-.*|upgrade|connection|content-.*|transfer-encoding|expect|accept(-encoding)?|idempotency-key)$/;
const CREDENTIALS = ['authorization', 'x-api-key', 'x-csrf-token', 'x-xsrf-token'];

/** The headers of the handshake that go with each operation. */
export function inheritedHeaders({ headers }: IncomingMessage): IncomingHttpHeaders {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !NOT_INHERITED.test(name)));
}

/**
 * A browser opens a WebSocket to any site, with the user's cookies and with no preflight. So this asks the app's CORS
 * in its place, and gives the headers that a `fetch` from that page could send, or nothing if it could not call at all.
 */
export async function headersUnderCors(
  upgrade: IncomingMessage,
  loopback: Loopback,
): Promise<IncomingHttpHeaders | undefined> {
  const all = inheritedHeaders(upgrade);
  const { cookie: _cookie, authorization: _authorization, ...anonymous } = all;
  const headers = { ...anonymous, 'access-control-request-method': 'POST' };
  const answer = (await loopback.send(upgrade, { method: 'OPTIONS', headers })).resume();
  const { 'access-control-allow-origin': allowed, 'access-control-allow-credentials': credentials } = answer.headers;
  if (allowed === undefined || (allowed !== '*' && allowed !== all.origin)) return undefined;
  return allowed !== '*' && credentials === 'true' ? all : anonymous;
}

/** The headers that `connectionParams` may give. They reach the app past its proxy, which cannot remove a forged one. */
export function connectionHeaderNames(registry: ResourceRegistry, more: readonly string[] = []): Set<string> {
  const owners = registry.compiled().flatMap((resource) => resource.owners);
  const ofGateway = owners.filter(({ trusted }) => trusted).flatMap(headersOf);
  const ofCaller = [...CREDENTIALS, ...owners.flatMap(headersOf)].filter((name) => !ofGateway.includes(name));
  return new Set([...ofCaller, ...more.map((name) => name.toLowerCase())]);
}

function headersOf({ sources }: Owner): string[] {
  return sources.flatMap(({ chosenBy }) => (chosenBy?.in === 'header' ? chosenBy.name.toLowerCase() : []));
}

/** Clients write `{ Authorization }`, `{ headers: { Authorization } }` or `{ token }`. */
export function headersIn(params: unknown, names: ReadonlySet<string>): IncomingHttpHeaders {
  if (!isPlainObject(params)) return {};
  const { token, headers } = params;
  const given = {
    authorization: typeof token === 'string' && token && `Bearer ${token}`,
    ...params,
    ...(isPlainObject(headers) && headers),
  };
  return Object.fromEntries(
    Object.entries<unknown>(given).flatMap(([name, value]) => {
      const isValue = typeof value === 'number' || (typeof value === 'string' && value !== '');
      return isValue && names.has(name.toLowerCase()) ? [[name.toLowerCase(), String(value)]] : [];
    }),
  );
}
