import type { IncomingMessage, ServerResponse } from 'node:http';
import { BlockList, isIP } from 'node:net';

/** Where a Refine app in development runs. */
export const LOOPBACK_ORIGIN = /^https?:\/\/(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/;

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

export function isLoopback(address: string): boolean {
  const version = isIP(address);
  return version !== 0 && LOOPBACK.check(address, version === 4 ? 'ipv4' : 'ipv6');
}

/**
 * A middleware for an API that is open because only this machine reaches it. Any site can point its own name at
 * 127.0.0.1, and a tunnel can forward strangers, but both leave their name in `Host`.
 */
export function refuseForeignHosts(
  ownName: string,
): (request: IncomingMessage, response: ServerResponse, next: () => void) => void {
  return ({ headers: { host = '' } }, response, next) => {
    const name = host.toLowerCase().replace(/:\d+$/, '');
    if (name === ownName.toLowerCase() || /^([\w-]+\.)*localhost\.?$/.test(name)) return next();
    if (isLoopback(name.replace(/^\[(.*)\]$/, '$1'))) return next();
    const message =
      'This API has no `auth`, so it answers only to localhost. Give `auth`, or `auth: false`, in the file of --config';
    response.writeHead(403, { 'Content-Type': 'application/json; charset=utf-8' });
    response.end(JSON.stringify({ statusCode: 403, code: 'forbidden', message }));
  };
}
