import { keepPreviousData, QueryClient } from '@tanstack/react-query';
import { isTransient } from './errors.js';

export const METADATA_KEY = ['metadata'];

export const queryClient = new QueryClient({
  defaultOptions: {
    queries: {
      placeholderData: keepPreviousData,
      refetchOnWindowFocus: false,
      retry: (failures, error) => failures < 2 && isTransient(error),
    },
    // Without a network a save fails at once, rather than waiting unseen.
    mutations: { networkMode: 'always' },
  },
});

/** Leaves nothing of one user's records for the next. */
export function forgetRecords(): void {
  queryClient.removeQueries({ predicate: ({ queryKey }) => queryKey[0] !== METADATA_KEY[0] });
}
