import { hash } from 'node:crypto';
import type { Exchange } from './exchange.js';
import { parametersOf } from './parameters.js';

export function digestOf(payload: string | Buffer): string {
  return hash('sha1', payload, 'base64url');
}

/** The tags in an `If-Match` or `If-None-Match` header. A proxy that compresses may have weakened them. */
export function tagsIn(header: string): string[] {
  return header.split(',').map((tag) => tag.trim().replace(/^(?:W\/)?"(.*)"$/, '$1'));
}

/** Whether a replica or the cache may answer: it is a read, and does not ask for the newest. */
export function toleratesDelay(exchange: Exchange): boolean {
  const { bound, url } = exchange;
  if (bound.route.method !== 'GET' || /\bno-(cache|store)\b/i.test(exchange.header('cache-control') ?? ''))
    return false;
  return (
    !url.includes('nocache') || !parametersOf(url).some(({ name, value }) => name === '_nocache' && value !== 'false')
  );
}
