import { useOnError } from '@refinedev/core';
import { useQuery, type UseQueryResult } from '@tanstack/react-query';

/** Loads once for each visit. A form must not change under the user's hands. */
export function useSnapshot<T>(key: unknown[], load: () => Promise<T>): UseQueryResult<T> {
  const { mutate: onError } = useOnError();
  return useQuery({
    queryKey: ['snapshot', ...key],
    queryFn: () =>
      load().catch((error: unknown) => {
        onError(error);
        throw error;
      }),
    gcTime: 0,
    staleTime: Infinity,
    placeholderData: undefined,
  });
}
