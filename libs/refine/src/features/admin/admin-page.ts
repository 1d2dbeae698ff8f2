import { randomBytes } from 'node:crypto';
import type { ApiAddress, Page } from '../http-api.js';

/** The app's one page, told where the API is. Ant Design writes its styles as it runs, and so needs the nonce. */
export function adminPage(html: string, address: ApiAddress): Page {
  const nonce = randomBytes(16).toString('base64');
  const settings = JSON.stringify({ ...address, nonce }).replace(
    /[&"<>]/g,
    (character) => `&#${character.charCodeAt(0)};`,
  );
  const policy = [
    "default-src 'none'",
    "script-src 'self'",
    `style-src 'self' 'nonce-${nonce}'`,
    "img-src 'self' data:",
    "font-src 'self'",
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
