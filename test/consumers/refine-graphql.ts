// Refine's two GraphQL providers, set up as their own documentation does it.
import { createRequire } from 'node:module';
import type { DataProvider, LiveProvider } from '@refinedev/core';
import { WebSocket } from 'ws';

// Their builds for ES modules are meant for a bundler.
const require = createRequire(import.meta.url);
const refineGraphql = require('@refinedev/graphql');
const nestjsQuery = require('@refinedev/nestjs-query');
const urql = require('@urql/core');

export const gql: (text: string) => unknown = require('graphql-tag').gql;

export interface Providers {
  data: Required<DataProvider>;
  live: LiveProvider;
  /** Resolves once all that was sent on the socket has begun. */
  settled(): Promise<unknown>;
  close(): void;
}

export const PROVIDERS = ['@refinedev/graphql', '@refinedev/nestjs-query'] as const;

export function providersOf(name: (typeof PROVIDERS)[number], url: string, token: string): Providers {
  const headers = { Authorization: `Bearer ${token}` };
  // This is version 5 of graphql-ws.
  const socket = nestjsQuery.graphqlWS.createClient({
    url: url.replace(/^http/, 'ws'),
    webSocketImpl: WebSocket,
    connectionParams: { headers },
  });
  const shared = {
    settled: () => socket.iterate({ query: '{ __typename }' }).next(),
    close: () => void socket.dispose(),
  };
  if (name === '@refinedev/nestjs-query')
    return {
      ...shared,
      data: nestjsQuery.default(new nestjsQuery.GraphQLClient(url, { headers })),
      live: nestjsQuery.liveProvider(socket),
    };
  const client = new urql.Client({ url, exchanges: [urql.fetchExchange], fetchOptions: { headers } });
  return { ...shared, data: refineGraphql.default(client), live: refineGraphql.createLiveProvider(socket) };
}
