import { createGraphiQLFetcher, type Fetcher } from '@graphiql/toolkit';
import { type DocumentNode, parse } from 'graphql';
import { createClient } from 'graphql-ws';
import { settings } from './settings.js';

const url = new URL(`${settings.apiUrl}/${settings.path}`, location.href).href;

/** The token of whoever is signed in to the admin in this browser. */
function sessionHeaders(): Record<string, string> {
  try {
    const { token } = JSON.parse(localStorage.getItem(`nestjs-refine:${settings.apiUrl}`)!) as { token: string };
    return { authorization: `Bearer ${token}` };
  } catch {
    return {};
  }
}

/** GraphiQL's own lags behind the editor, and a subscription that was just pasted would be sent as a query. */
function documentIn(query: string): DocumentNode | undefined {
  try {
    return parse(query);
  } catch {
    return undefined;
  }
}

/** What is typed under "Headers" wins over the admin's session. */
export const fetcher: Fetcher = (request, options) => {
  const all = Object.entries({ ...settings.headers, ...sessionHeaders(), ...options?.headers });
  const headers = Object.fromEntries(all.map(([name, value]) => [name.toLowerCase(), String(value)]));
  // It connects only if the operation is a subscription.
  const wsClient = createClient({ url: url.replace(/^http/, 'ws'), connectionParams: headers, retryAttempts: 0 });
  return createGraphiQLFetcher({ url, wsClient, enableIncrementalDelivery: false })(request, {
    headers,
    documentAST: documentIn(request.query),
  });
};
