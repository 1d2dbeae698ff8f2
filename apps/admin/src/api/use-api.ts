import { useOnError, useSubscription } from '@refinedev/core';
import { useQuery, useQueryClient, type UseQueryResult } from '@tanstack/react-query';
import { useMetadata } from './metadata.js';
import { type Query, requestJson } from './providers.js';

/** Reads a route that Refine has no hook for, and reads it again whenever `resource` changes. */
export function useApi<T>(resource: string, path: string, query: Query = {}, enabled = true): UseQueryResult<T> {
  const { mutate: onError } = useOnError();
  const client = useQueryClient();
  // Filed beside the resource's lists, so that Refine's mutations refresh it too.
  const prefix = ['data', 'default', resource, 'list', path];
  useSubscription({
    channel: `resources/${resource}`,
    types: ['*'],
    params: { resource },
    enabled: useMetadata().features.live && enabled,
    onLiveEvent: () => void client.invalidateQueries({ queryKey: prefix }),
  });
  return useQuery({
    queryKey: [...prefix, query],
    enabled,
    queryFn: ({ signal }) =>
      requestJson<T>(path, { query, signal }).catch((error: unknown) => {
        if (!signal.aborted) onError(error);
        throw error;
      }),
  });
}
