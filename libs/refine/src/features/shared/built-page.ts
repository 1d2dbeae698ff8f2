import { randomBytes } from 'node:crypto';
import type { Page } from '../http-api.js';

/** An app's one page, with its settings. Some styles are written as it runs, and so need the nonce. */
export function builtPage(html: string, given: object, hasInlineFonts = false): Page {
  const nonce = randomBytes(16).toString('base64');
  const settings = JSON.stringify({ ...given, nonce }).replace(
    /[&"<>]/g,
    (character) => `&#${character.charCodeAt(0)};`,
  );
  const policy = [
    "default-src 'none'",
    "script-src 'self'",
    `style-src 'self' 'nonce-${nonce}'`,
    "img-src 'self' data:",
    `font-src 'self'${hasInlineFonts ? ' data:' : ''}`,
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ];
  return {
    type: 'text/html; charset=utf-8',
    body: html.replace('</head>', () => `<meta name="refine-settings" content="${settings}" /></head>`),
    headers: {
      'Content-Security-Policy': policy.join('; '),
      'Referrer-Policy': 'same-origin',
      'Cache-Control': 'no-store',
    },
  };
}
