import { keepPreviousData, MutationCache, QueryClient, type QueryKey } from '@tanstack/react-query';
import { failureOf, isTransient } from './errors.js';

export const METADATA_KEY = ['metadata'];

export const queryClient: QueryClient = new QueryClient({
  // A write may change other resources too, as a line does the totals of its invoice.
  mutationCache: new MutationCache({
    onSuccess(_data, variables) {
      const { resource } = (variables ?? {}) as { resource?: string };
      if (resource)
        void queryClient.invalidateQueries({
          queryKey: ['data'],
          predicate: ({ queryKey }) => !isOf(resource, queryKey),
        });
    },
  }),
  defaultOptions: {
    queries: {
      placeholderData: keepPreviousData,
      refetchOnWindowFocus: true,
      // Without a network a request fails at once, rather than waiting unseen.
      networkMode: 'always',
      refetchOnReconnect: true,
      retry: shouldRetry,
      retryDelay: 1_000,
    },
    mutations: { networkMode: 'always' },
  },
});

/** Refine refreshes a resource's own queries. Those below one of its records may have just lost that record. */
function isOf(resource: string, [, , name, , path]: QueryKey): boolean {
  return name === resource || (typeof path === 'string' && path.startsWith(`${resource}/`));
}

/** A read waits out an ended session, so that its page is as it was when the user is back. */
function shouldRetry(failures: number, error: unknown): boolean {
  const { statusCode, code } = failureOf(error);
  if (statusCode === 401) return failures === 0 || code === 'session_ended';
  return failures < 2 && isTransient(error) && navigator.onLine;
}

export function rereadMetadata(): Promise<void> {
  return queryClient.refetchQueries({ queryKey: METADATA_KEY }, { cancelRefetch: false });
}
