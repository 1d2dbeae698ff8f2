import type { IncomingHttpHeaders } from 'node:http';

const HIDDEN = 'x-refine-content-type';

/**
 * Takes `Content-Type` off a request, so that the app's body parsers leave its stream alone.
 *
 * Uploads and imports are streamed once the guards have admitted the caller. On Express, the parsers that Nest and the
 * app install run before every route, and pass over only a body that has been read to its end or that has no type.
 *
 * Tried on: Express 5.3.0.
 */
export function hideContentType(headers: IncomingHttpHeaders): void {
  headers[HIDDEN] = headers['content-type'] ?? '';
  delete headers['content-type'];
}

export function restoreContentType(headers: IncomingHttpHeaders): void {
  if (headers[HIDDEN] && !headers['content-type']) headers['content-type'] = headers[HIDDEN] as string;
}
