import { Pool, request } from 'undici';
import type { Postgres } from './database.js';
import type { ServerProcess } from './server-process.js';

export const CONNECTIONS = 10;

export interface Call {
  path: string;
  /** By default a POST if there is a body, and else a GET. */
  method?: Method;
  body?: unknown;
  token?: string;
  headers?: Record<string, string>;
}

type Method = 'GET' | 'POST' | 'PATCH' | 'DELETE';

export interface Connection {
  /** From 0. */
  number: number;
  /** Of its last answer. */
  etag?: string;
}

/** A load ends at whichever bound it meets first. */
export interface Bounds {
  seconds: number;
  requests?: number;
  connections?: number;
}

export interface Sample {
  requests: number;
  perSecond: number;
  p99Ms: number;
  /** Microseconds for each request. */
  nodeCpu: number;
  postgresCpu: number;
  cpu: number;
}

function toRequest({ path, method, body, token, headers: given }: Call): {
  path: string;
  method: Method;
  headers: Record<string, string>;
  body?: string;
} {
  const headers: Record<string, string> = { ...given, ...(token && { authorization: `Bearer ${token}` }) };
  if (body === undefined) return { path, method: method ?? 'GET', headers };
  const text = typeof body === 'string' ? body : JSON.stringify(body);
  return { path, method: method ?? 'POST', headers: { ...headers, 'content-type': 'application/json' }, body: text };
}

/** Sends one request, and gives the JSON of its answer, or null for an empty one. */
export async function send<T>(server: ServerProcess, call: Call): Promise<T> {
  const { path, ...options } = toRequest(call);
  const { statusCode, body } = await request(server.origin + path, options);
  if (statusCode >= 300) throw new Error(`${path} answered ${statusCode}: ${await body.text()}`);
  return JSON.parse((await body.text()) || 'null') as T;
}

/** Keeps every connection busy with `next(0)`, `next(1)` and so on. Any answer but a success ends the benchmark. */
export async function load(
  server: ServerProcess,
  postgres: Postgres,
  next: (index: number, connection: Connection) => Call,
  { seconds, requests = 1_000_000, connections = CONNECTIONS }: Bounds,
): Promise<Sample> {
  const pool = new Pool(server.origin, { connections });
  const latencies: number[] = [];
  const [nodeBefore, postgresBefore] = [await server.cpu(), postgres.cpu()];
  const start = performance.now();
  let sent = 0;

  const keepBusy = async (connection: Connection): Promise<void> => {
    while (sent < requests && performance.now() - start < seconds * 1000) {
      const options = toRequest(next(sent++, connection));
      const sentAt = performance.now();
      const { statusCode, headers, body } = await pool.request(options);
      connection.etag = headers.etag as string | undefined;
      if (statusCode >= 300) throw new Error(`${options.path} answered ${statusCode}: ${await body.text()}`);
      await body.dump({ limit: Number.MAX_SAFE_INTEGER });
      latencies.push(performance.now() - sentAt);
    }
  };
  try {
    await Promise.all(Array.from({ length: connections }, (_, number) => keepBusy({ number })));
    const elapsed = (performance.now() - start) / 1000;
    const nodeCpu = ((await server.cpu()) - nodeBefore) / sent;
    const postgresCpu = (postgres.cpu() - postgresBefore) / sent;
    const p99Ms = latencies.sort((a, b) => a - b)[Math.ceil(sent * 0.99) - 1]!;
    return { requests: sent, perSecond: sent / elapsed, p99Ms, nodeCpu, postgresCpu, cpu: nodeCpu + postgresCpu };
  } finally {
    await pool.destroy();
  }
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}
