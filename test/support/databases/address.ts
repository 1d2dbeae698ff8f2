import { randomBytes } from 'node:crypto';

/** A random name and its URL, so that several runs can share one server. */
export function newDatabaseOn(serverUrl: string): { name: string; url: string } {
  const name = `refine_test_${randomBytes(8).toString('hex')}`;
  const url = new URL(serverUrl);
  url.pathname = `/${name}`;
  return { name, url: url.href };
}
