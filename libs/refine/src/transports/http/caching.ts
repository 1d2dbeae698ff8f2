import { hash } from 'node:crypto';

export function digestOf(payload: string | Buffer): string {
  return hash('sha1', payload, 'base64url');
}

/** What Apache, Caddy and Jetty add to a tag when they compress. No digest of ours can end like this. */
const ENCODING_SUFFIX = /(?:--?|;)(?:gzip|br|deflate|zstd)$/;

/** The tags in an `If-Match` or `If-None-Match` header, as we sent them. A proxy may also have made them weak. */
export function tagsIn(header: string): string[] {
  return header.split(',').map((tag) =>
    tag
      .trim()
      .replace(/^W\/|"/g, '')
      .replace(ENCODING_SUFFIX, ''),
  );
}
