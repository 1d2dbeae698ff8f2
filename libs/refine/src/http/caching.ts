import { hash } from 'node:crypto';
import { guardedFrom } from '../access/field-access.js';
import { anyone } from '../access/rules.js';
import type { Resource } from '../contract/resource.js';
import { remember } from '../contract/values.js';
import { reachedFrom } from '../resource/reach.js';
import type { Exchange } from './exchange.js';
import { parametersOf } from './parameters.js';

const DEFAULT_POLICY = 'private, no-cache';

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

/** The resource's own policy, made private if another caller could get another answer. */
export function cacheControlOf(exchange: Exchange): string {
  const { bound, call } = exchange;
  const policy = bound.resource && exchange.resource.options.cacheControl;
  if (!policy) return DEFAULT_POLICY;
  const identified = call.actor.caller.user !== undefined || exchange.header('authorization') !== undefined;
  if (!identified && isSameForAll(bound.resource, exchange)) return policy;
  const kept = policy
    .split(',')
    .map((directive) => directive.trim())
    .filter((directive) => !/^(public|private|s-maxage)/i.test(directive));
  return ['private', ...kept].join(', ');
}

const sameForAll = new WeakMap<Resource, boolean>();

function isSameForAll(root: Resource, { call }: Exchange): boolean {
  return remember(sameForAll, root, () => {
    const isOpen = (resource: Resource): boolean =>
      resource.owners.length === 0 &&
      !resource.options.decorators &&
      (['read', 'list', 'count', 'aggregate', 'export'] as const).every(
        (read) => call.access.rule(resource, read) === anyone && !resource.operations.get(read)?.decorators?.length,
      );
    return guardedFrom(root).length === 0 && reachedFrom(root).every(isOpen);
  });
}
